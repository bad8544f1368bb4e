"""When a fit reads the fresher weather runs that were fetched beside a table.

They come from another weather model than the table, and are filled in over days. A fit reads them
only if it can learn from them, so that it meets the kind of forecast that it knows.
"""

import logging
from collections.abc import Iterator

import pandas as pd

from epfgraph.data.dataset import Dataset
from epfgraph.data.variables import ISSUED_AT, WEATHER
from epfgraph.market.calendar import DAY, delivery_days

log = logging.getLogger(__name__)

_RECENT_DAYS = 365
_LEAST_SHARE = 0.9  # the archive has holes


def has_runs_and_table(dataset: Dataset, name: str) -> bool:
    has_both = name in dataset.tables and name in dataset.issues
    return has_both and name in WEATHER and bool(dataset.metadata.weather_runs)


def too_few_runs(dataset: Dataset) -> Iterator[str]:
    """The weather that a new fit takes from its table alone."""
    for name in WEATHER:
        if has_runs_and_table(dataset, name) and (share := _share(dataset, name)) < _LEAST_SHARE:
            log.warning(
                "The fresher runs of %s are not read yet: they cover %d %% of its last year, and "
                "a model needs %d %% to learn from. Go on fetching them.",
                *(name, 100 * share, 100 * _LEAST_SHARE),
            )
            yield name


def _share(dataset: Dataset, name: str) -> float:
    """Of the sites' recent days that have any forecast."""
    table, runs = dataset.tables[name], dataset.issues[name][["zone", ISSUED_AT]].drop_duplicates()
    in_table = table.notna().groupby(delivery_days(table.index)).any()
    in_runs = pd.crosstab(delivery_days(runs[ISSUED_AT]) + DAY, runs["zone"].to_numpy(str)) > 0
    in_table, in_runs = (
        held.tail(_RECENT_DAYS).to_numpy(bool) for held in in_table.align(in_runs, fill_value=False)
    )
    return float(in_runs.sum() / max((in_runs | in_table).sum(), 1))
