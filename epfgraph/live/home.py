"""A home: the one folder in which `epfgraph start` keeps its choices, data, model and site."""

import os
import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Literal

import yaml
from pydantic import Field, field_validator

from epfgraph.common.errors import SettingsError, check_format
from epfgraph.common.files import write_text
from epfgraph.live.alert_targets import check_target
from epfgraph.market.zones import resolve_zone
from epfgraph.settings.options import Options
from epfgraph.settings.yaml_file import read_mapping

FORMAT = 1
HOME_VARIABLE = "EPFGRAPH_HOME"
DEFAULT_HOME = "~/epfgraph-home"
CHOICES = "epfgraph.yaml"
JOB = "start"  # the command that keeps a home up to date

_HEADING = "# The choices of `epfgraph start`. You may edit them: its next run follows them.\n"


class Choices(Options):
    """What `epfgraph.yaml` records. Each description becomes the comment above its key."""

    format: int = Field(default=FORMAT, description="The version of this file's layout.")
    zones: list[str] = Field(min_length=1, description="The bidding zones to forecast.")
    neighbours: list[str] = Field(default=[], description="Further zones, which are only inputs.")
    source: str = Field(description="The source of the prices: energy-charts or entsoe.")
    base_urls: dict[str, str] = Field(default={}, description="Other addresses, by source.")
    history_from: date = Field(description="The first delivery day to learn from.")
    tariff: str | None = Field(default=None, description="The file of your tariff, if any.")
    settings: dict[str, Any] = Field(default={}, description="The settings of `epfgraph train`.")
    schedule: list[str] = Field(
        default=["00:05", "08:35", "11:35", "13:20", "15:00"],
        min_length=1,
        description="When `epfgraph serve` brings the home up to date, in Brussels time.",
    )
    alerts: list[str] = Field(
        default=[], description="Webhooks and commands that are told when something goes wrong."
    )

    @field_validator("schedule", mode="before")
    @classmethod
    def _are_times(cls, given: Any) -> list[str]:
        """YAML reads 11:35 as 695."""
        texts = [
            f"{own // 60}:{own % 60:02}" if isinstance(own, int) and own >= 60 else str(own)
            for own in (given if isinstance(given, list) else [given])
        ]
        if not all(re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d", text, re.ASCII) for text in texts):
            raise ValueError("give times such as [08:35, 15:00]")
        return [text.zfill(5) for text in texts]

    @field_validator("alerts", mode="before")
    @classmethod
    def _are_targets(cls, given: Any) -> list[str]:
        targets = given if isinstance(given, list | tuple) else [given]
        return [check_target(target) for target in targets if target]

    upgrade: list[Literal["source", "model"]] = Field(
        default=[],
        description="The defaults that give way once there is an ENTSO-E token or `pretrained`.",
    )

    @field_validator("zones", "neighbours")
    @classmethod
    def _are_zones(cls, given: list[str]) -> list[str]:
        try:
            return list(dict.fromkeys(map(resolve_zone, given)))
        except SettingsError as error:
            raise ValueError(str(error)) from None


@dataclass(frozen=True)
class Home:
    """Where the parts of a home are. None of them need exist yet."""

    path: Path

    @classmethod
    def at(cls, given: str | Path | None = None) -> "Home":
        """The `given` folder, else that of the environment variable, else the default."""
        path = Path(given or os.environ.get(HOME_VARIABLE) or DEFAULT_HOME)
        return cls(path.expanduser().absolute())

    @property
    def file(self) -> Path:
        return self.path / CHOICES

    @property
    def data(self) -> Path:
        return self.path / "data"

    @property
    def run(self) -> Path:
        return self.path / "run"

    @property
    def store(self) -> Path:
        return self.path / "store.sqlite"

    @property
    def site(self) -> Path:
        return self.path / "site"

    def tariff(self, choices: Choices) -> Path | None:
        """A relative path starts in the home."""
        return self.path / Path(choices.tariff).expanduser() if choices.tariff else None

    def read(self) -> Choices:
        if not self.file.is_file():
            raise SettingsError(
                f"{self.path} is not a home yet: it has no {CHOICES}. Name your bidding zone, as "
                f"in `epfgraph start --zones NL --home {self.path}`."
            )
        content = read_mapping(self.file, "choices")
        check_format(self.file, content.get("format"), FORMAT)
        try:
            return Choices.parse(content)
        except SettingsError as error:
            raise SettingsError(f"Cannot use {self.file}. {error}") from None

    def write(self, choices: Choices) -> None:
        entries = [
            f"# {Choices.model_fields[key].description}\n"
            + yaml.safe_dump({key: value}, sort_keys=False, allow_unicode=True)
            for key, value in choices.model_dump(mode="json").items()
        ]
        write_text(self.file, "\n".join([_HEADING, *entries]))
