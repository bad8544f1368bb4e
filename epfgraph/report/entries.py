"""From run folders and files to the entries of a report, each with a name of its own."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from epfgraph.common.errors import RunError, SettingsError
from epfgraph.evaluation.comparison import NAIVE, Entry
from epfgraph.evaluation.forecast_file import read_forecast_file
from epfgraph.evaluation.forecast_units import Unsaid
from epfgraph.ingest.tabular.raw_table import Spelling
from epfgraph.runs.folder import essentials
from epfgraph.runs.run import Run

_MOST_SETTINGS = 4  # in a name; beyond that the folder's name reads better
_LONGEST_VALUE = 24
_NOT_IN_NAMES = ("dataset.", "test.", "validation.", "code", "format_version")


def open_entries(
    sources: Sequence[Run | str | Path],
    spelling: Spelling,
    zones: Sequence[str],
    unsaid: Unsaid | None = None,
) -> list[Entry]:
    """A file that names no zone may be of one of `zones`, or of one that a run forecasts."""
    paths = [s.path if isinstance(s, Run) else Path(s).expanduser() for s in sources]
    for path in paths:
        if not path.exists():
            raise RunError(f"{path} does not exist. Give a run folder, or a file of forecasts.")
    runs = {path: _open_run(path) for path in paths if path.is_dir()}
    zones = sorted(
        {*zones, *(zone for run in runs.values() for zone in run.forecasts["zone"].unique())}
    )
    return [
        entry
        for path in paths
        for entry in (
            [runs[path]] if path in runs else read_forecast_file(path, spelling, zones, unsaid)
        )
    ]


def _open_run(path: Path) -> Entry:
    run = Run(path)
    if run.settings.test is None:
        raise RunError(f"{path} was fitted with test=none and has no forecasts. Leave it out.")
    return run_entry(run)


def run_entry(run: Run) -> Entry:
    return Entry(
        run.metrics["model"],
        run.forecasts.assign(naive=run.naive),
        run.path,
        information=run.information_label,
        simulated=run.simulated,
        config=run.config,
        metrics=run.metrics,
    )


def named(entries: Sequence[Entry], names: Sequence[str] | None = None) -> list[Entry]:
    """Runs of one model are told apart by the settings that differ, and else by their paths."""
    if names is None:
        names = _distinct(entries, [_unless_long(entry, entries) for entry in entries])
    elif len(names) != len(entries) or len({*names} - {NAIVE, ""}) != len(names):
        raise SettingsError(f"Give {len(entries)} different names, one for each run, in order.")
    return [replace(entry, name=name) for entry, name in zip(entries, names, strict=True)]


def description(entry: Entry, entries: Sequence[Entry], ignoring: Collection[str] = ()) -> str:
    """A run's model, and its settings that differ among the runs of that model."""
    return " ".join([entry.metrics["model"], *_differences(entry, entries, ignoring)])


def _unless_long(entry: Entry, entries: Sequence[Entry]) -> str:
    if not entry.is_run:
        return entry.name
    if len(_differences(entry, entries)) > _MOST_SETTINGS:
        return f"{entry.name} ({_tail(entry, 1)})"
    return description(entry, entries)


def _differences(
    entry: Entry, entries: Sequence[Entry], ignoring: Collection[str] = ()
) -> list[str]:
    own = essentials(entry.config)
    peers = [
        essentials(other.config)
        for other in entries
        if other.is_run and other.metrics["model"] == entry.metrics["model"]
    ]
    found = []
    for key, value in own.items():
        group = key.partition(".")[0]
        if key.startswith(_NOT_IN_NAMES) or group in ignoring:
            continue
        # `flows=fos` says it all, unless another run has `fos` with other options.
        choice = f"{group}.name"
        alike = [p for p in peers if key == choice or p.get(choice) == own.get(choice)]
        if any(peer.get(key) != value for peer in alike):
            found.append(f"{key.removesuffix('.name').removeprefix('model.')}={_short(value)}")
    return found


def _short(value: Any) -> str:
    text = spelled(value)
    too_long = isinstance(value, list) and len(text) > _LONGEST_VALUE
    return f"[{len(value)} items]" if too_long else text


def spelled(value: Any, separator: str = ",") -> str:
    """A setting's value as on the command line."""
    if isinstance(value, list):
        return f"[{separator.join(map(spelled, value))}]"
    if value is None:
        return "null"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _distinct(entries: Sequence[Entry], names: list[str]) -> list[str]:
    uses = Counter([*names, NAIVE])
    for depth in range(1, 1 + max(len(_parts(entry)) for entry in entries)):
        longer = [
            name if uses[name] == 1 else f"{name} ({_tail(entry, depth)})"
            for entry, name in zip(entries, names, strict=True)
        ]
        if len(set(longer)) == len(longer):
            return longer
    twice = entries[longer.index(Counter(longer).most_common(1)[0][0])]
    raise SettingsError(f"{twice.path} is given twice. Name each run once.")


def _parts(entry: Entry) -> tuple[str, ...]:
    return entry.path.resolve().parts if entry.path else (entry.name,)


def _tail(entry: Entry, depth: int) -> str:
    return Path(*_parts(entry)[-depth:]).as_posix()
