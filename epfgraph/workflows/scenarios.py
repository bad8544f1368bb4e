"""Joint price paths of a delivery day, or of up to a week, from a trained model."""

from datetime import date, time
from pathlib import Path

import pandas as pd

from epfgraph.runs.run import Run
from epfgraph.settings.plugins import Modules
from epfgraph.uncertainty.scenarios import COUNT
from epfgraph.workflows.experiment import Data
from epfgraph.workflows.forecast import LoadedRun, table_writer


def scenarios(
    run: Run | str | Path,
    data: Data = None,
    day: date | str | None = None,
    out: str | Path | None = None,
    *,
    count: int = COUNT,
    days: int | None = None,
    seed: int = 0,
    issue_time: time | str | None = None,
    allow_import: Modules = None,
) -> pd.DataFrame:
    """Equally likely paths of all zones' prices, each interval with its forecast's distribution.

    Args:
        run: A folder that `train` wrote, or the `Run` that it returned.
        data: A dataset or its folder; by default the one that the run was trained on.
        day: The delivery day, such as "2025-01-01"; by default that of the next auction.
        out: A file that ends in .parquet or .csv, which gets the table too.
        count: The number of paths.
        days: So many days from `day` on, at most the run's `horizon`.
        seed: The same seed gives the same paths.
        issue_time: For a `strict` run, the Brussels time of the forecast, such as "10:30".
        allow_import: The modules of the run's classes, if they are your own.

    Returns:
        The columns `time` in UTC, `zone`, `scenario` from 0 on, and `price` in EUR/MWh. Its `attrs`
        are those of `forecast`.

    Raises:
        EpfgraphError: Where `forecast` does, and if the run has no quantiles.

    Examples:
        >>> from epfgraph import fit, simulate
        >>> market = simulate(start="2024-06-01", days=30, zones=["FR"])
        >>> model = fit(market, model="naive")
        >>> paths = scenarios(model.run, market, "2024-07-01", count=50)
        >>> paths.pivot(index="time", columns="scenario", values="price").shape
        (24, 50)
    """
    write, model = table_writer(out), LoadedRun(run, allow_import)
    table = model.scenarios(data, day, count=count, days=days, seed=seed, issue_time=issue_time)
    write(table)
    return table
