"""What a reader must know before trusting a comparison."""

from collections.abc import Callable, Iterator, Sequence

from epfgraph.backtest.verdict import UNREAD
from epfgraph.evaluation.comparison import Comparison, Entry, extent
from epfgraph.runs.labels import reservations

_MOST_LISTED = 9


def scope(comparison: Comparison) -> str:
    """The sentence that says what was scored."""
    which = "that all runs share and " if len(comparison.entries) > 1 else ""
    return (
        f"Only the intervals {which}that have a price are scored: {len(comparison.rows):,} at "
        f"{comparison.resolution} ({extent(comparison.rows)})."
    )


def caveats(comparison: Comparison) -> list[str]:
    """Those on late inputs and unread tables come last: real data has many, and they say least."""
    entries = comparison.entries
    of_runs = _reservations(entries)
    minor = [text for own, text in of_runs.items() if own.startswith(("Late:", "Missing:", UNREAD))]
    return [
        *_information(entries),
        *(text for text in of_runs.values() if text not in minor),
        *_versions(entries),
        *_data(comparison),
        *comparison.warnings,
        *_quantiles(comparison),
        *minor,
    ]


def _quantiles(comparison: Comparison) -> Iterator[str]:
    levels, shared = comparison.levels, comparison.shared_quantiles
    if any(len(own) > len(shared) for own in levels.values()):
        entries = [entry for entry in comparison.entries if entry.name in levels]
        which = _split(entries, lambda entry: spelled_quantiles(list(levels[entry.name])))
        used = f"use only {spelled_quantiles(shared)}" if len(shared) > 1 else "need two"
        yield (
            f"The runs have different quantiles: {which}. The pinball loss and the CRPS {used}, "
            "which all share."
        )


def spelled_quantiles(columns: Sequence[str]) -> str:
    """
    >>> spelled_quantiles([f"q{level:02d}" for level in range(1, 100)])
    '99 levels from q01 to q99'
    """
    many = f"{len(columns)} levels from {columns[0]} to {columns[-1]}"
    return many if len(columns) > _MOST_LISTED else ", ".join(columns)


def _reservations(entries: Sequence[Entry]) -> dict[str, str]:
    """Each sentence once, and as it is shown: with its runs, unless it holds for all."""
    concerned: dict[str, list[str]] = {}
    for run in (entry for entry in entries if entry.is_run):
        for sentence in reservations(run.metrics):
            concerned.setdefault(sentence, []).append(run.name)
    return {
        sentence: sentence if len(names) == len(entries) else f"{'; '.join(names)}: {sentence}"
        for sentence, names in concerned.items()
    }


def _versions(entries: Sequence[Entry]) -> Iterator[str]:
    if versions := _split([entry for entry in entries if entry.is_run], _our_code):
        yield f"The runs were made by different versions of epfgraph's code: {versions}."


def _our_code(run: Entry) -> str:
    return str(run.config.get("code", "not recorded")).partition("+")[0]


def _information(entries: Sequence[Entry]) -> Iterator[str]:
    stated = [entry for entry in entries if entry.information]
    if sets := _split(stated, lambda entry: str(entry.information)):
        yield f"The information sets differ, so the runs did not know the same things: {sets}."
    if unknown := [entry.name for entry in entries if not entry.information]:
        yield (
            f"The information set of {'; '.join(unknown)} is unknown: a file does not say what "
            "its maker knew, and may have used more than was known before the auction."
        )
    runs = [entry for entry in entries if entry.is_run]
    if zones := _split(runs, lambda run: ", ".join(run.metrics["known_zones"] or ["none"])):
        yield f"The runs knew the delivery day's prices of different zones: {zones}."


def _data(comparison: Comparison) -> Iterator[str]:
    runs = [entry for entry in comparison.entries if entry.is_run]
    if datasets := _split(runs, _dataset):
        yield f"The runs were made from different data, or versions of it: {datasets}."
    if lacking := int(comparison.rows["naive"].isna().sum()):
        yield (
            f"Yesterday's price is unknown in {lacking:,} intervals. The naive forecast, rMAE and "
            "the tests against it leave those out."
        )


def _dataset(run: Entry) -> str:
    dataset = run.config["dataset"]
    return f"{dataset['name']} {dataset['fingerprint'][:8]}"


def _split(entries: Sequence[Entry], feature: Callable[[Entry], str]) -> str:
    """Who has which value of a feature; empty where all agree."""
    groups: dict[str, list[str]] = {}
    for entry in entries:
        groups.setdefault(feature(entry), []).append(entry.name)
    parts = [f"{value} ({'; '.join(names)})" for value, names in groups.items()]
    return " against ".join(parts) if len(parts) > 1 else ""
