"""Typed settings, and the look-up of the class that a group of settings names."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from epfgraph.common.errors import SettingsError, suggest


class Options(BaseModel):
    """Checked settings. Their defaults live in `conf/`, not in the subclasses."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def parse(cls, values: Mapping[str, Any], prefix: str = "") -> Self:
        """Check `values`; `prefix` is where they stand in the settings, such as "model"."""
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            problems = error.errors()
            problem = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
            raise SettingsError(cls._describe(problem, prefix)) from None

    @classmethod
    def _describe(cls, problem: Mapping[str, Any], prefix: str) -> str:
        # Pydantic adds the names of a union's members, such as "list[str]", to the location.
        path = [str(part) for part in problem["loc"] if str(part).isidentifier()]
        key = ".".join(filter(None, [prefix, *path]))
        if problem["type"] == "extra_forbidden":
            hint = suggest(path[0], cls.model_fields) if len(path) == 1 else ""
            return f"Unknown setting {key}. {hint}".strip()
        if problem["type"] == "missing":
            return f"The setting {key} is missing."
        reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
        reason = reason[:1].lower() + reason[1:]
        if isinstance(problem["input"], Mapping):
            return f"Bad settings{f' in {key}' if key else ''}: {reason}."
        return f"Bad setting {key}={problem['input']}: {reason}."


def plugin(package: str, kind: str, attribute: str) -> Any:
    """The `attribute` of module `kind` in one of our packages.

    Stored settings name a kind and never an import path, so opening them runs no foreign code.
    """
    root = Path(import_module(package).__path__[0])
    homes = {
        file.stem: ".".join([package, *file.relative_to(root).with_suffix("").parts])
        for file in root.rglob("[!_]*.py")
    }
    found = getattr(import_module(homes[kind]), attribute, None) if kind in homes else None
    if found is None:
        raise SettingsError(f"Unknown kind {kind!r} of {attribute.lower()}. {suggest(kind, homes)}")
    return found
