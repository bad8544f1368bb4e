"""What `dataset.yaml` holds."""

import re
from datetime import date, datetime, time
from pathlib import Path
from typing import Literal, NamedTuple

import yaml
from pydantic import field_validator

from epfgraph.common.errors import DataError, SettingsError
from epfgraph.common.options import Options
from epfgraph.data.tabular.text import as_utf8

FORMAT_VERSION = 1

# Most beginnings of a YAML file are valid YAML, so only a last line shows that it is whole.
_FIRST_LINE = "# An epfgraph dataset. Edit freely, but keep the line that marks the end.\n"
_LAST_LINE = "# end"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)

# The auction's own results: declaring them known for day D would put the answer in the input.
_AUCTION_RESULTS = ("price", "scheduled_exchange", "external_export", "orders")


class Availability(NamedTuple):
    """When the values of a delivery day D become known, in Brussels time."""

    day_offset: int
    clock: time

    @classmethod
    def parse(cls, text: str) -> "Availability":
        """
        >>> Availability.parse("D-1 07:00")
        Availability(day_offset=-1, clock=datetime.time(7, 0))
        """
        pattern = r"D\s*(?:([+-])\s*(\d{1,3}))?\s+([01]?\d|2[0-3]):([0-5]\d)"
        match = re.fullmatch(pattern, text.strip().upper().replace("−", "-"))
        if not match:
            raise ValueError(f"write a time such as 'D-1 07:00' or 'D+1 09:00', not {text!r}")
        sign, days, hour, minute = match.groups()
        return cls(int(f"{sign}{days}") if days else 0, time(int(hour), int(minute)))


class Span(Options):
    """A stretch of one series with one origin. Both days are included.

    `retrieved` is the latest time at which any of it was downloaded.
    """

    start: date
    end: date
    resolution: Literal["15min", "30min", "1h", "1d"] | None = None
    source: str | None = None
    retrieved: datetime | None = None


class Metadata(Options):
    format_version: int = FORMAT_VERSION
    simulated: bool = False
    availability: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    series: dict[str, dict[str, list[Span]]] = {}  # noqa: RUF012
    # Where a service had nothing at all of a series, so that `fetch` does not ask again at once.
    absent: dict[str, dict[str, list[Span]]] = {}  # noqa: RUF012

    @field_validator("availability")
    @classmethod
    def _check_availability(cls, declared: dict[str, str]) -> dict[str, str]:
        for table, text in declared.items():
            if Availability.parse(text).day_offset < 0 and table in _AUCTION_RESULTS:
                raise ValueError(
                    f"{table} is a result of the auction and cannot be declared known before day D"
                )
        return declared


def read_metadata(file: Path) -> Metadata:
    text = as_utf8(str(file), file.read_bytes()).decode().replace("\r\n", "\n")
    ours = _FIRST_LINE.startswith(text[: len(_FIRST_LINE)])
    if ours and _LAST_LINE not in text.splitlines():
        raise DataError(f"{file} is cut short: its line `{_LAST_LINE}` is missing. Restore it.")
    try:
        content = yaml.load(text, _LOADER) or {}
        if not isinstance(content, dict):
            raise DataError(f"{file} must hold keys and values, such as `format_version: 1`.")
        version = content.get("format_version", FORMAT_VERSION)
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise DataError(f"{file} has format {version}, which needs a newer epfgraph.")
        return Metadata.parse(content)
    except (yaml.YAMLError, ValueError, SettingsError) as error:
        raise DataError(f"{file}: {error}") from None


def write_metadata(metadata: Metadata, file: Path) -> None:
    content = {k: v for k, v in metadata.model_dump(exclude_none=True).items() if v != {}}
    text = yaml.dump(content, Dumper=_WithoutAliases, sort_keys=False, allow_unicode=True)
    file.write_text(f"{_FIRST_LINE}{text}{_LAST_LINE}\n", encoding="utf-8")


class _WithoutAliases(_DUMPER):  # type: ignore[misc, valid-type]
    def ignore_aliases(self, data: object) -> bool:
        return True
