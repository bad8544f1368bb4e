"""Names for the runs that share a store: the model, and whatever sets each apart."""

from collections.abc import Mapping
from typing import Any

Settings = Mapping[str, Any]  # by dotted key

_SHORT = 6  # characters of a digest


def track_names(model: str, runs: Mapping[str, Settings | None]) -> dict[str, str]:
    """By digest, the names of one model's runs. A run whose settings are unknown shows its digest.

    >>> runs = {"a": {"flows.name": "fos", "flows.bins": 9}, "b": {"flows.name": "atc"}, "c": None}
    >>> track_names("gnn", runs)
    {'a': 'gnn flows=fos', 'b': 'gnn flows=atc', 'c': 'gnn #c'}
    >>> track_names("gnn", {"c": None})
    {'c': 'gnn'}
    """
    known = {run: settings for run, settings in runs.items() if settings is not None}
    words: dict[str, tuple[str, ...]] = dict.fromkeys(known, ())
    for key in sorted({key for settings in known.values() for key in settings}, key=_rank):
        longer = {run: (*words[run], _word(key, known[run].get(key))) for run in known}
        if len(set(longer.values())) > len(set(words.values())):
            words = longer
    names = {run: " ".join([model, *filter(None, words.get(run, ()))]) for run in runs}
    return {
        run: name
        if len(runs) == 1 or (run in known and list(words.values()).count(words[run]) == 1)
        else f"{name} #{run[:_SHORT]}"
        for run, name in names.items()
    }


def _rank(key: str) -> tuple[bool, bool, bool, str]:
    """Presets first, as they bring other settings with them. Digests say least to a reader."""
    return _is_digest(key), not key.endswith(".name"), not key.startswith("model."), key


def _is_digest(key: str) -> bool:
    return key.startswith(("dataset.", "code", "format_version"))


def _word(key: str, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, list):
        value = ",".join(map(str, value))
    label = key.removesuffix(".name").removeprefix("model.").removesuffix(".fingerprint")
    return f"{label}={str(value)[:_SHORT] if _is_digest(key) else value}"
