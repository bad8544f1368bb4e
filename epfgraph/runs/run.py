"""The run folder.

config.yaml         settings, format version, package versions, digests of the data and the code
state/DAY.npz       the fit that forecasts from DAY on
state/record.npz    the latest forecasts and errors, for calibration; record_0830.npz
                    and the like hold those of an earlier stage of the morning
windows/DAY.npz     while a backtest is under way: the forecasts of each finished window
forecasts.parquet, naive.parquet, flows.parquet, outlook.parquet, report.html
extras/NAME.parquet what else a model gives, such as spike probabilities
metrics.json        written last, so it marks the run as finished
"""

import logging
import shutil
from collections.abc import Mapping
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from epfgraph.common.errors import RunError, SettingsError
from epfgraph.common.files import read_arrays, write_arrays
from epfgraph.evaluation.probabilities import MEAN, with_summaries
from epfgraph.runs.code_digest import edited_modules
from epfgraph.runs.folder import (
    CONFIG,
    EXTRAS,
    FLOWS,
    FORECASTS,
    METRICS,
    NAIVE,
    OUTLOOK,
    damaged,
    read_metrics,
    write_metrics,
    write_table,
    written_config,
)
from epfgraph.runs.forecaster import Forecaster, stored_scope
from epfgraph.runs.labels import information_label
from epfgraph.runs.migrations.upgrade import upgraded
from epfgraph.runs.scope import Scope
from epfgraph.runs.settings import TrainSettings
from epfgraph.settings.plugins import Modules, check_imports, module_names, modules_to_allow
from epfgraph.uncertainty.record import Record, record_name

log = logging.getLogger(__name__)

_LIGHTNING = "pytorch_lightning"
_FORMAT_OF_THE_DIGEST = 3  # earlier releases read the code otherwise


class Run:
    """A run folder, which may have been moved or copied.

    Reading its settings, scores and tables imports nothing that the folder names.

    Args:
        path: A folder that `train` wrote.
        allow_import: The modules or packages from which its model may be rebuilt, if its classes
            are neither built in nor installed entry points.
    """

    def __init__(self, path: str | Path, allow_import: Modules = None) -> None:
        self.path = Path(path).expanduser()
        self.allow_import = module_names(allow_import)

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    @cached_property
    def config(self) -> dict[str, Any]:
        """The content of `config.yaml`, with any settings that later releases have added."""
        return upgraded(self.config_as_written)

    @cached_property
    def config_as_written(self) -> dict[str, Any]:
        """The same without those additions. A forecast store knows the run by it."""
        return written_config(self.path)

    @cached_property
    def settings(self) -> TrainSettings:
        """The resolved settings of `config.yaml` as attributes, such as `settings.information`."""
        try:
            fields = TrainSettings.model_fields
            return TrainSettings.parse({k: v for k, v in self.config.items() if k in fields})
        except SettingsError as error:
            raise RunError(f"{self.path / CONFIG} is not that of a trained run. {error}") from None

    @property
    def simulated(self) -> bool:
        return bool(self.config["dataset"]["simulated"])

    @property
    def information_label(self) -> str:
        """The information set, with any tables that were made after the fact."""
        return information_label(self.metrics)

    @property
    def is_finished(self) -> bool:
        return (self.path / METRICS).exists()

    @cached_property
    def metrics(self) -> dict[str, Any]:
        """The scores of `metrics.json`, such as `metrics["overall"]["mae"]`."""
        return read_metrics(self._finished_file(METRICS).parent)

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """The test period: `time` in UTC, `zone`, `forecast`, `actual`, and the distribution."""
        return self._forecast_table(FORECASTS)

    @property
    def naive(self) -> pd.Series:
        """Yesterday's price, for each row of `forecasts`."""
        return self._table(NAIVE)["naive"]

    @property
    def flows(self) -> pd.DataFrame | None:
        """The flow estimates of the test period in MW, by time and edge, if there are any."""
        return self._table(FLOWS) if (self.path / FLOWS).exists() else None

    @property
    def outlook(self) -> pd.DataFrame | None:
        """Under a horizon: the columns of `forecasts` for every lead, with `days_ahead`."""
        return self._forecast_table(OUTLOOK) if (self.path / OUTLOOK).exists() else None

    def extra(self, name: str) -> pd.DataFrame | None:
        """A table of the folder `extras/`, or None if the run has none of that name.

        Args:
            name: Such as `"spikes"`, `"curves"` or `"estimates"`.
        """
        file = f"{EXTRAS}/{name}.parquet"
        return self._table(file) if (self.path / file).exists() else None

    def fit_days(self) -> list[pd.Timestamp]:
        """The first delivery day of each fit that the folder keeps, ascending."""
        return sorted(pd.Timestamp(f.stem) for f in (self.path / "state").glob("????-??-??.npz"))

    def latest_fit(self, day: date | str | None = None) -> pd.Timestamp | None:
        """The cut-off of the latest fit that has not seen `day`; without a day, of any."""
        fits = map(pd.Timestamp, self.metrics["fits"])
        return max((fit for fit in fits if day is None or fit <= pd.Timestamp(day)), default=None)

    def forecaster(self, day: date | str | None = None) -> Forecaster:
        """The latest fit that has not seen `day`; by default the latest of all."""
        if (cutoff := self.latest_fit(day)) is None:
            first = self.metrics["fits"][0]
            raise RunError(
                f"Every fit that {self.path} keeps has seen the prices of "
                f"{pd.Timestamp(day):%Y-%m-%d}. Choose {first} or a later day, or train "
                "with an earlier test.start and a larger recalibration.keep_fits."
            )
        self.check_imports(fitting=False)
        trainer = {
            key: value
            for key, value in self.settings.trainer.items()
            if not modules_to_allow({key: value}, self.allow_import)
        }
        settings = self.settings.model_copy(update={"trainer": trainer})
        return Forecaster.from_state(settings, read_arrays(self._state_file(cutoff)))

    def scope(self) -> Scope:
        """The zones, axes and information rule of its fits, without rebuilding a model."""
        return stored_scope(read_arrays(self._state_file(pd.Timestamp(self.metrics["fits"][-1]))))

    def check_imports(self, fitting: bool) -> None:
        """Only a fit builds Lightning's own callbacks and loggers, which may write or send."""
        sections = self.settings.model_dump(mode="json")
        trainer = sections.pop("trainer")
        if fitting or modules_to_allow(trainer, [*self.allow_import, _LIGHTNING]):
            sections["trainer"] = trainer
        check_imports(sections, self.allow_import, f"The run {self.path}")

    @cached_property
    def code_notices(self) -> list[str]:
        """A sentence if the user's classes have been edited since. It imports the allowed ones."""
        sections = self.settings.model_dump(mode="json")
        is_comparable = self.config_as_written["format_version"] >= _FORMAT_OF_THE_DIGEST
        if not is_comparable or modules_to_allow(sections, [*self.allow_import, _LIGHTNING]):
            return []
        if not (modules := edited_modules(sections, str(self.config.get("code", "")))):
            return []
        return [
            f"Changed code: {', '.join(modules)} or a module that it imports has changed since "
            f"{self.path} was trained. The old fit runs through the new code, so the backtest no "
            "longer speaks for it. Undo the edit, or train again."
        ]

    def record(self, days_ahead: int = 1, stage: str | None = None) -> Record | None:
        name = record_name(days_ahead, stage)
        if not self.metrics["has_record"] or name not in self.metrics.get("records", [name]):
            return None
        return Record(**read_arrays(self._record_file(name)))

    def _record_file(self, name: str) -> Path:
        return self.path / "state" / f"{name}.npz"

    def _state_file(self, cutoff: pd.Timestamp) -> Path:
        return self.path / "state" / f"{cutoff:%Y-%m-%d}.npz"

    def _finished_file(self, name: str) -> Path:
        if self.config and not self.is_finished:
            raise RunError(f"The run {self.path} is not finished. Run its command again to resume.")
        return self.path / name

    def _forecast_table(self, name: str) -> pd.DataFrame:
        table = self._table(name)
        return table if MEAN in table else with_summaries(table)  # as in formats 1 and 2

    def _table(self, name: str) -> pd.DataFrame:
        file = self._finished_file(name)
        try:
            return pd.read_parquet(file)
        except (OSError, pa.ArrowException) as error:
            raise damaged(file, error) from None


class RunWriter(Run):
    """A run folder that a backtest is filling."""

    def finished_window(self, start: pd.Timestamp) -> dict[str, Any] | None:
        file = self._window_file(start)
        return read_arrays(file) if file.exists() else None

    def saved_state(self, cutoff: pd.Timestamp) -> dict[str, Any]:
        return read_arrays(self._state_file(cutoff))

    def save_fit(self, forecaster: Forecaster, window: Mapping[str, Any]) -> None:
        write_arrays(self._state_file(forecaster.cutoff), forecaster.state())
        write_arrays(self._window_file(forecaster.cutoff), window, compress=False)  # short-lived
        for day in self.fit_days()[: -forecaster.settings.recalibration.keep_fits]:
            self._state_file(day).unlink()

    def finish(
        self,
        tables: Mapping[str, pd.DataFrame],
        records: Mapping[str, Record],
        metrics: Mapping[str, Any],
    ) -> None:
        for name, table in tables.items():
            write_table(self.path / name, table)
        for name, record in records.items():
            write_arrays(self._record_file(name), record.arrays())
        fits = [f"{day:%Y-%m-%d}" for day in self.fit_days()]
        kept = {"fits": fits, "has_record": bool(records), "records": list(records)}
        write_metrics(self.path, {**metrics, **kept})
        shutil.rmtree(self.path / "windows", ignore_errors=True)

    def _window_file(self, start: pd.Timestamp) -> Path:
        return self.path / "windows" / f"{start:%Y-%m-%d}.npz"


def as_run(run: Run | str | Path, allow_import: Modules = None, fitting: bool = True) -> Run:
    """A run whose model may be rebuilt and, with `fitting`, fitted again."""
    allowed = module_names(allow_import)
    if not isinstance(run, Run):
        run = Run(run, allowed)
    elif allowed:
        run = Run(run.path, [*run.allow_import, *allowed])
    run.check_imports(fitting)
    for notice in run.code_notices:
        log.warning(notice)
    return run
