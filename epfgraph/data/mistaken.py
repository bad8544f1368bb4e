"""Series that earlier releases stored under a wrong meaning.

Version 0.3 took JAO's Nordic maximum exchanges for capacities, and named their source "JAO". Each
is the largest trade between two zones over all paths of the grid, not what their border can carry.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from epfgraph.common.wording import some
from epfgraph.data.dataset import Dataset
from epfgraph.data.metadata import Span
from epfgraph.market.borders import zones_in
from epfgraph.market.calendar import delivery_days
from epfgraph.market.zones import NORDIC

MISTAKE = "JAO's maximum exchanges, which are not what a Nordic border can carry"


def mistaken_spans(dataset: Dataset) -> dict[str, list[Span]]:
    """By the columns of `capacity`."""
    return {
        column: found
        for column, spans in dataset.metadata.series.get("capacity", {}).items()
        if (found := [span for span in spans if span.source == "JAO"])
        and set(zones_in(column)) <= NORDIC  # on the cables that leave it, the two series agree
        and dataset.has_series("capacity", column)
    }


def mistake_notices(dataset: Dataset) -> Iterator[str]:
    if mistaken := mistaken_spans(dataset):
        spans = [span for own in mistaken.values() for span in own]
        first, last = min(span.start for span in spans), max(span.end for span in spans)
        yield (
            f"The capacity of {some(mistaken)} in {dataset.name} holds {MISTAKE}. Replace them "
            f"with `epfgraph fetch --into FOLDER --source jao --start {first} --end {last}`, and "
            "train again."
        )


def without_mistaken(dataset: Dataset, received: dict[str, np.ndarray]) -> Dataset:
    """Without the mistaken values of the days that were `received` of each border."""
    mistaken = mistaken_spans(dataset)
    if not (columns := mistaken.keys() & received.keys()):
        return dataset
    table, series = dataset.tables["capacity"].copy(), dict(dataset.metadata.series["capacity"])
    days = delivery_days(pd.DatetimeIndex(table.index))
    for column in columns:
        spans = [span for span in series[column] if span not in mistaken[column]]
        for span in mistaken[column]:
            inside = (days >= pd.Timestamp(span.start)) & (days <= pd.Timestamp(span.end))
            is_replaced = inside & days.isin(received[column])
            table.loc[is_replaced, column] = np.nan
            left = inside & table[column].notna().to_numpy()
            spans += [
                span.model_copy(update={"start": part.min().date(), "end": part.max().date()})
                for part in days[left].groupby(is_replaced.cumsum()[left]).values()
            ]
        series[column] = sorted(spans, key=lambda span: span.start)
    notes = {"series": dataset.metadata.series | {"capacity": series}}
    tables = {**dataset.tables, "capacity": table}
    return replace(dataset, tables=tables, metadata=dataset.metadata.model_copy(update=notes))
