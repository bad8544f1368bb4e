"""Forecast a delivery day, or up to a week, with a trained model."""

import logging
from collections.abc import Callable
from dataclasses import replace
from datetime import date, time
from functools import partial
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from epfgraph.backtest.verdict import run_warnings
from epfgraph.common.errors import SettingsError
from epfgraph.common.files import write_text
from epfgraph.common.process import sharing_cores
from epfgraph.data.dataset import Dataset
from epfgraph.data.information import InformationSet
from epfgraph.data.rule import clock_of
from epfgraph.data.variables import RESERVED_SINCE_FORMAT_2
from epfgraph.evaluation.probabilities import COLUMNS, MEAN, with_probabilities
from epfgraph.evaluation.threshold import check_threshold
from epfgraph.ingest.storage.folder import as_dataset, load_dataset
from epfgraph.live.day import DayForecast, check_days, delivery_day, first_days, forecast_day
from epfgraph.live.tracks import Version
from epfgraph.report.table import spreadsheet_text
from epfgraph.runs.folder import write_table
from epfgraph.runs.forecaster import Forecaster
from epfgraph.runs.run import Run, as_run
from epfgraph.settings.plugins import Modules
from epfgraph.uncertainty.paths import Paths
from epfgraph.uncertainty.record import Record
from epfgraph.uncertainty.scenarios import COUNT, check_draw
from epfgraph.workflows.experiment import SIMULATED, Data, built_in_market

log = logging.getLogger(__name__)


def forecast(
    run: Run | str | Path,
    data: Data = None,
    day: date | str | None = None,
    out: str | Path | None = None,
    *,
    days: int | None = None,
    threshold: float | None = None,
    issue_time: time | str | None = None,
    allow_import: Modules = None,
) -> pd.DataFrame:
    """The forecast of a delivery day, or of up to a week, from a run folder.

    Args:
        run: A folder that `train` wrote, or the `Run` that it returned.
        data: A dataset or its folder; by default the one that the run was trained on.
        day: The delivery day, such as "2025-01-01"; by default that of the next auction.
        out: A file that ends in .parquet or .csv, which gets the table too.
        days: So many days from `day` on, at most the run's `horizon`. All are forecast from what
            is known on the morning before `day`.
        threshold: A price in EUR/MWh, such as 200, to get the probabilities too.
        issue_time: For a `strict` run, the Brussels time on that morning, such as "10:30". By
            default it is the run's own `issue_time`, or else gate closure.
        allow_import: The modules of the run's classes, if they are your own.

    Returns:
        A row for each interval and zone, with the columns of `forecasts.parquet`, and with `days`
        also `days_ahead`. A `threshold` adds `p_above`, the probability of a price above it,
        and itself. Its `attrs` hold `day`, `information`,
        `simulated`, and `notices` on late or missing inputs and on a poor run.

    Raises:
        EpfgraphError: If the prices are too stale, every fit has seen the day, or `days` is beyond
            the run's horizon.

    Examples:
        >>> from epfgraph import fit, simulate
        >>> market = simulate(start="2024-06-01", days=30, zones=["FR"])
        >>> model = fit(market, model="naive", horizon=3)
        >>> table = forecast(model.run, market, "2024-07-01", days=3)
        >>> table.groupby("days_ahead").size().tolist()
        [24, 24, 24]
    """
    write, model = table_writer(out), LoadedRun(run, allow_import)
    table = model.forecast(data, day, days=days, threshold=threshold, issue_time=issue_time)
    write(table)
    return table


def table_writer(out: str | Path | None) -> Callable[[pd.DataFrame], None]:
    """What writes a table to `out`, if that is given. A bad name is refused before any work."""
    if out is None:
        return lambda _: None
    file = Path(out).expanduser()
    if file.suffix.lower() not in _WRITERS:
        raise SettingsError(f"Cannot tell the format of {file}. End its name in .parquet or .csv.")
    return partial(_WRITERS[file.suffix.lower()], file)


class LoadedRun:
    """A run folder that keeps its fit in memory from one forecast to the next."""

    def __init__(self, run: Run | str | Path, allow_import: Modules = None) -> None:
        self.run = as_run(run, allow_import, fitting=False)
        self._loaded: Forecaster | None = None
        self._records: dict[tuple[int, str | None], Record | None] = {}

    def __reduce__(self) -> tuple[type, tuple[Path, Modules]]:
        """A worker process gets the folder, and loads the fit itself."""
        return LoadedRun, (self.run.path.resolve(), self.run.allow_import)

    def forecast(
        self,
        data: Data = None,
        day: date | str | None = None,
        *,
        days: int | None = None,
        threshold: float | None = None,
        issue_time: time | str | None = None,
    ) -> pd.DataFrame:
        """The forecast of a delivery day, or of up to a week.

        Args:
            data: A dataset or its folder; by default the one that the model was trained on.
            day: The delivery day; by default that of the next auction.
            days: So many days from `day` on, at most the model's `horizon`.
            threshold: A price in EUR/MWh, such as 200, to get the probabilities too.
            issue_time: For a `strict` model, the Brussels time of the forecast, such as "10:30".

        Returns:
            The table that `epfgraph.forecast` returns.
        """
        if threshold is not None:
            check_threshold(threshold)
        issued, facts = self._issue(data, day, days, issue_time)
        table = first_days(issued.outlook, days)
        if threshold is not None:
            table = with_probabilities(table, threshold)
        table.attrs = facts
        return table

    def scenarios(
        self,
        data: Data = None,
        day: date | str | None = None,
        *,
        count: int = COUNT,
        days: int | None = None,
        seed: int = 0,
        issue_time: time | str | None = None,
    ) -> pd.DataFrame:
        """Joint price paths: the table that `epfgraph.scenarios` returns for these arguments."""
        paths, facts = self.paths(
            data, day, count=count, seed=seed, days=days, issue_time=issue_time
        )
        return paths.table(facts)

    def paths(
        self,
        data: Data = None,
        day: date | str | None = None,
        *,
        count: int = COUNT,
        seed: int = 0,
        days: int | None = None,
        issue_time: time | str | None = None,
    ) -> tuple[Paths, dict[str, Any]]:
        """The scenarios as an array, and what the `attrs` of a forecast hold."""
        check_draw(self.run.settings.levels, count, seed)
        issued, facts = self._issue(data, day, days, issue_time)
        for notice in issued.sampler.notices():
            log.warning(notice)
            facts["notices"].append(notice)
        return issued.sampler.draw(count, seed), facts

    def _issue(
        self, data: Data, day: date | str | None, days: int | None, issue_time: time | str | None
    ) -> tuple[DayForecast, dict[str, Any]]:
        check_days(self.run, days)
        when = delivery_day(day)
        dataset = dataset_for(self.run, data)
        forecaster = self.forecaster(when)
        issue_time = self.run.settings.issue_time if issue_time is None else issue_time
        minutes = forecaster.scope.issue_minutes(issue_time)
        stage = forecaster.scope.rule.stage_of(minutes)
        pasts = {ahead: self._record(ahead, stage) for ahead in range(1, (days or 1) + 1)}
        with sharing_cores():
            issued = forecast_day(forecaster, pasts, dataset, when, minutes)
        if any(notice.startswith("Late: price of") for notice in issued.notices):
            folder = data if isinstance(data, str | Path) else self.run.config["dataset"]["path"]
            log.warning("`epfgraph fetch --into %s` adds what is out by now.", folder or "DATASET")
        named_time = None if issue_time is None else clock_of(minutes)
        version = Version(self.run, self.run.settings.information, named_time)
        for warning in (warnings := run_warnings(self.run.metrics)):
            log.warning(warning)
        return issued, {
            "day": f"{when:%Y-%m-%d}",
            "information": version.label(forecaster.scope.hindsight(dataset)),
            "simulated": is_simulated(self.run, dataset),
            "notices": [*issued.notices, *warnings, *self.run.code_notices],
        }

    def forecaster(self, day: pd.Timestamp | None = None) -> Forecaster:
        """The latest fit that has not seen `day`."""
        if self._loaded is None or self._loaded.cutoff != self.run.latest_fit(day):
            self._loaded = self.run.forecaster(day)
        return self._loaded

    def _record(self, days_ahead: int, stage: str | None) -> Record | None:
        if (key := (days_ahead, stage)) not in self._records:
            self._records[key] = self.run.record(*key)
        return self._records[key]


def dataset_for(run: Run, data: Data) -> Dataset:
    """The dataset that was given, else the one that the run was trained on."""
    if data is not None:
        return as_dataset(data)
    trained_on = run.config["dataset"]
    if trained_on["path"] and Path(trained_on["path"]).is_dir():
        return load_dataset(trained_on["path"])
    if run.simulated:
        built_in = built_in_market(run.settings)
        if run.config["format_version"] == 1:  # the market had fewer tables
            older = {
                name: table
                for name, table in built_in.tables.items()
                if name not in RESERVED_SINCE_FORMAT_2
            }
            built_in = replace(built_in, tables=older)
        if built_in.fingerprint() == trained_on["fingerprint"]:
            return built_in
    raise SettingsError(
        f"The data that the model was trained on, {trained_on['path'] or trained_on['name']}, is "
        "not at hand. Give a dataset: --data on the command line, `data` in Python."
    )


def is_simulated(run: Run, dataset: Dataset) -> bool:
    """Whether the model or its inputs are simulated, with a warning if so."""
    if run.simulated != dataset.simulated:
        kinds = ("simulated", "real") if run.simulated else ("real", "simulated")
        log.warning("%s The model learnt from %s data, and its inputs are %s.", SIMULATED, *kinds)
    elif run.simulated:
        log.warning(SIMULATED)
    return run.simulated or dataset.simulated


def _write_csv(file: Path, table: pd.DataFrame) -> None:
    # A CSV file has no place for a label but a column.
    label: dict[str, Any] = {"simulated": True} if table.attrs["simulated"] else {}
    if table.attrs["information"] not in get_args(InformationSet):
        label["information"] = spreadsheet_text(table.attrs["information"])
    zones = {zone: spreadsheet_text(zone) for zone in table["zone"].unique()}
    rows = table.assign(zone=table["zone"].map(zones), **label)
    rows = rows[sorted(rows, key=lambda name: (name == MEAN, name in COLUMNS))]  # released places
    write_text(file, rows.to_csv(index=False, lineterminator="\n"))


_WRITERS = {".parquet": write_table, ".csv": _write_csv}
