"""The file `contributions.parquet`, written a day at a time."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from epfgraph.common.files import replacing
from epfgraph.explain.attributions import Attributions, DayAttribution
from epfgraph.explain.players import EVERYWHERE, Player
from epfgraph.market.calendar import DAY, HOURS, grid_positions, intervals

FORMAT_VERSION = 1
BASE = Player("base", "base", None)


def write_contributions(file: Path, found: Attributions, facts: Mapping[str, Any]) -> None:
    """`facts` become the table's `attrs`."""
    attrs = {**facts, "explainer": found.explainer, "format_version": FORMAT_VERSION}
    attrs["estimated_error"] = {zone: found.errors(zone) for zone in found.zones}
    first = _arrow(_rows(found.days[0], 0))
    schema = first.schema.with_metadata(
        {**first.schema.metadata, "PANDAS_ATTRS": json.dumps(attrs)}
    )
    with replacing(file) as scratch, pq.ParquetWriter(scratch, schema) as writer:
        for day in found.days:
            for zone in range(len(day.zones)):
                writer.write_table(_arrow(_rows(day, zone)))


def _arrow(rows: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(rows, preserve_index=False)


def _rows(day: DayAttribution, zone: int) -> pd.DataFrame:
    """Contributions of zero are left out."""
    players: list[Player] = [BASE]
    input_times: list[pd.Timestamp | None] = [None]
    values = [day.base[zone]]
    for player, whole in zip(day.outcome.players, day.outcome.values[:, zone], strict=True):
        parts: Mapping[Any, np.ndarray] = {None: whole}
        if player in day.by_period:
            parts = _by_input_time(day, player, day.by_period[player][:, zone])
        players += [player] * len(parts)
        input_times += parts
        values += parts.values()
    labels = pd.DataFrame(players).astype({"lag": "Int64"})
    # The format knows only zones and edges, and such a table is an input of every zone.
    labels.loc[labels["source"] == EVERYWHERE, "source"] = day.zones[zone]
    labels["input_time"] = pd.DatetimeIndex(input_times, dtype=day.times.dtype)
    by_time = np.array(values)[:, day.periods].T
    time, column = np.nonzero((by_time != 0) | (np.arange(len(players)) == 0))
    rows = labels.take(column).assign(contribution=by_time[time, column])
    rows.insert(0, "time", day.times[time])
    rows.insert(1, "zone", day.zones[zone])
    return rows


def _by_input_time(
    day: DayAttribution, player: Player, parts: np.ndarray
) -> dict[pd.Timestamp, np.ndarray]:
    """The hour that spring skips repeats the one before it, and counts as that."""
    input_day = day.day - (player.lag or 0) * DAY
    times = intervals(input_day, input_day, day.resolution)
    periods, firsts = np.unique(grid_positions(times, input_day, day.resolution)[1], True)
    skipped = np.setdiff1d(np.arange(len(parts)), periods)
    parts = parts.copy()
    parts[skipped - len(parts) // HOURS] += parts[skipped]
    return dict(zip(times[firsts], parts[periods], strict=True))
