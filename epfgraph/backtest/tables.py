"""From arrays on the wall-clock grid to tables of real intervals."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from epfgraph.common.files import Arrays, unnest
from epfgraph.data.dataset import Dataset
from epfgraph.data.layout import Layout
from epfgraph.data.panel import unfold
from epfgraph.data.resolution import resample
from epfgraph.evaluation.metrics import quantile_column
from epfgraph.evaluation.probabilities import NEGATIVE, with_summaries
from epfgraph.runs.settings import TrainSettings
from epfgraph.uncertainty.distribution import filled_in
from epfgraph.uncertainty.record import Record

_DECIMALS = 4  # hides the noise of single precision


def forecast_table(
    record: Record,
    settings: TrainSettings,
    layout: Layout,
    dataset: Dataset,
    more: Mapping[str, np.ndarray] | None = None,
) -> pd.DataFrame:
    """The columns of `forecasts.parquet` for consecutive days, then `more` [day, zone, period]."""
    days = pd.DatetimeIndex(record.days).as_unit("us")
    levels, quantiles = settings.reported_levels, record.issued
    if levels != settings.levels:
        quantiles = filled_in(quantiles, settings.levels, levels, days, record.negative)
    bands = {quantile_column(level): quantiles[..., i] for i, level in enumerate(levels)}
    columns = {}
    for name, values in {
        "forecast": record.point,
        **bands,
        NEGATIVE: record.negative,
        **(more or {}),
    }.items():
        times, by_time = unfold(values, days, layout.resolution)
        columns[name] = by_time.astype(float).round(_DECIMALS).ravel()
    # The two autumn hours share a forecast, but each is scored against its own price.
    prices = resample(dataset, "price", days[0], days[-1], layout.resolution)
    table = pd.DataFrame(
        {
            "time": times.repeat(len(layout.zones)),
            "zone": np.tile(layout.zones, len(times)),
            "forecast": columns.pop("forecast"),
            "actual": prices.reindex(columns=list(layout.zones)).to_numpy(float).ravel(),
            **columns,
        }
    )
    return with_summaries(table.dropna(subset="forecast", ignore_index=True))


def flow_table(flows: np.ndarray, days: pd.DatetimeIndex, layout: Layout) -> pd.DataFrame:
    """Laid out like a dataset's `capacity`."""
    times, by_time = unfold(flows, days, layout.resolution)
    return pd.DataFrame(by_time.astype(float), index=times, columns=list(layout.edge_names))


def extra_tables(
    windows: Sequence[Arrays], days: pd.DatetimeIndex, layout: Layout
) -> dict[str, pd.DataFrame]:
    """The models' extras on `days`, which end the windows: `time`, `zone` or `edge`, and values."""
    columns: dict[tuple[str, str], Arrays] = {}
    for key in unnest("extras", windows[-1]):
        name, per, column = key.split("/", 2)
        values = np.concatenate([window[f"extras/{key}"] for window in windows])[-len(days) :]
        times, by_time = unfold(values, days, layout.resolution)
        columns.setdefault((name, per), {})[column] = by_time.ravel()
    tables = {}
    for (name, per), arrays in columns.items():
        labels = layout.zones if per == "zone" else layout.edge_names
        keys = {"time": times.repeat(len(labels)), per: np.tile(labels, len(times))}
        table = pd.DataFrame(keys | arrays).dropna(subset=list(arrays), how="all")
        tables[name] = table.reset_index(drop=True)
    return tables


def observed_flow_table(dataset: Dataset, days: pd.DatetimeIndex, layout: Layout) -> pd.DataFrame:
    scheduled, physical = (
        resample(dataset, name, days[0], days[-1], layout.resolution)
        for name in ("scheduled_exchange", "physical_flow")
    )
    return scheduled.combine_first(physical)
