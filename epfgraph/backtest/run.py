"""The run folder.

config.yaml         settings, format version, package versions, fingerprint of the data
state/DAY.npz       the fit that forecasts from DAY on
state/record.npz    the latest forecasts and errors, which calibrate later bands
windows/DAY.npz     while a backtest is under way: the forecasts of each finished window
forecasts.parquet, naive.parquet, flows.parquet, report.html
extras/NAME.parquet what else a model gives, such as spike probabilities
metrics.json        written last, so it marks the run as finished
"""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import yaml
from filelock import FileLock, Timeout

from epfgraph.backtest.calibration import Record
from epfgraph.backtest.forecaster import Forecaster
from epfgraph.backtest.settings import TrainSettings
from epfgraph.common.errors import RunError, SettingsError
from epfgraph.common.files import PARTIAL_SUFFIX, read_arrays, replacing, write_arrays, write_text
from epfgraph.common.presets import flatten
from epfgraph.data.dataset import Dataset

FORMAT_VERSION = 1

CONFIG, METRICS, REPORT = "config.yaml", "metrics.json", "report.html"
FORECASTS, NAIVE, FLOWS = "forecasts.parquet", "naive.parquet", "flows.parquet"
EXTRAS = "extras"

_PACKAGES = (
    "epfgraph",
    "numpy",
    "pandas",
    "numba",
    "torch",
    "torch-geometric",
    "pytorch-lightning",
    "scikit-learn",
    "lightgbm",
    "statsmodels",
)
# These change no forecast, so a run may resume although they differ.
_INCIDENTAL = ("output_dir", "logger.", "data.path", "packages.", "dataset.name", "dataset.path")


class Run:
    """A run folder, which may have been moved or copied."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).expanduser()

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    @cached_property
    def config(self) -> dict[str, Any]:
        return read_config(self.path)

    @cached_property
    def settings(self) -> TrainSettings:
        try:
            fields = TrainSettings.model_fields
            return TrainSettings.parse({k: v for k, v in self.config.items() if k in fields})
        except SettingsError as error:
            raise RunError(f"{self.path / CONFIG} is not that of a trained run. {error}") from None

    @property
    def simulated(self) -> bool:
        return bool(self.config["dataset"]["simulated"])

    @property
    def is_finished(self) -> bool:
        return (self.path / METRICS).exists()

    @cached_property
    def metrics(self) -> dict[str, Any]:
        file = self._finished_file(METRICS)
        try:
            return json.loads(file.read_text(encoding="utf-8"))
        except ValueError as error:
            raise _damaged(file, error) from None

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        return self._table(FORECASTS)

    @property
    def naive(self) -> pd.Series:
        """Yesterday's price, for each row of `forecasts`."""
        return self._table(NAIVE)["naive"]

    @property
    def flows(self) -> pd.DataFrame | None:
        return self._table(FLOWS) if (self.path / FLOWS).exists() else None

    def extra(self, name: str) -> pd.DataFrame | None:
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
        return Forecaster.from_state(self.settings, read_arrays(self._state_file(cutoff)))

    def record(self) -> Record | None:
        if not self.metrics["has_record"]:
            return None
        return Record(**read_arrays(self.path / "state" / "record.npz"))

    def _state_file(self, cutoff: pd.Timestamp) -> Path:
        return self.path / "state" / f"{cutoff:%Y-%m-%d}.npz"

    def _finished_file(self, name: str) -> Path:
        if self.config and not self.is_finished:
            raise RunError(f"The run {self.path} is not finished. Run its command again to resume.")
        return self.path / name

    def _table(self, name: str) -> pd.DataFrame:
        file = self._finished_file(name)
        try:
            return pd.read_parquet(file)
        except (OSError, pa.ArrowException) as error:
            raise _damaged(file, error) from None


class RunWriter(Run):
    """A run folder that a backtest is filling."""

    def finished_window(self, start: pd.Timestamp) -> dict[str, Any] | None:
        file = self._window_file(start)
        return read_arrays(file) if file.exists() else None

    def saved_state(self, cutoff: pd.Timestamp) -> dict[str, Any]:
        return read_arrays(self._state_file(cutoff))

    def save_fit(self, forecaster: Forecaster, window: Mapping[str, Any]) -> None:
        write_arrays(self._state_file(forecaster.cutoff), forecaster.state())
        write_arrays(self._window_file(forecaster.cutoff), window)
        for day in self.fit_days()[: -forecaster.settings.recalibration.keep_fits]:
            self._state_file(day).unlink()

    def finish(
        self, tables: Mapping[str, pd.DataFrame], record: Record | None, metrics: Mapping[str, Any]
    ) -> None:
        for name, table in tables.items():
            write_table(self.path / name, table)
        if record is not None:
            write_arrays(self.path / "state" / "record.npz", record.arrays())
        fits = [f"{day:%Y-%m-%d}" for day in self.fit_days()]
        write_metrics(self.path, {**metrics, "fits": fits, "has_record": record is not None})
        shutil.rmtree(self.path / "windows", ignore_errors=True)

    def _window_file(self, start: pd.Timestamp) -> Path:
        return self.path / "windows" / f"{start:%Y-%m-%d}.npz"


def describe(settings: Mapping[str, Any], dataset: Dataset) -> dict[str, Any]:
    """The content of `config.yaml`. The version stands last, so that a cut-off file lacks it."""
    path = settings["data"]["path"]
    return {
        **settings,
        "dataset": {
            "name": dataset.name,
            "path": path and str(Path(path).expanduser().resolve()),
            "simulated": dataset.simulated,
            "fingerprint": dataset.fingerprint(),
        },
        "packages": {name: version(name) for name in _PACKAGES},
        "format_version": FORMAT_VERSION,
    }


def essentials(config: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that decide a result, by dotted key."""
    return {k: v for k, v in flatten(config).items() if not k.startswith(_INCIDENTAL)}


@contextmanager
def claim(folder: Path, config: Mapping[str, Any]) -> Iterator[None]:
    """Hold a folder that is new, empty, or of an experiment with the same settings and data."""
    if folder.is_file():
        raise RunError(f"output_dir {folder} is a file. Give a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / CONFIG).exists():
        for name in (METRICS, FORECASTS, FLOWS, REPORT, "state", "windows"):
            if (folder / name).exists():
                raise RunError(f"{folder} holds {name} but no {CONFIG}. Give another output_dir.")
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise RunError(
            f"Another process is writing {folder}. Wait, or change output_dir."
        ) from None
    try:
        if (folder / CONFIG).exists():
            _check_same(folder, essentials(read_config(folder)), essentials(config))
        else:
            write_text(folder / CONFIG, yaml.safe_dump(dict(config), sort_keys=False))
        for leftover in folder.rglob(f".*{PARTIAL_SUFFIX}"):
            leftover.unlink()
        yield
    finally:
        lock.release()


def read_config(folder: Path) -> dict[str, Any]:
    file = folder / CONFIG
    if not file.is_file():
        raise RunError(
            f"{folder} is not a run folder: it has no {CONFIG}. `epfgraph train` makes one."
        )
    try:
        config = yaml.safe_load(file.read_bytes())
    except yaml.YAMLError as error:
        raise _damaged(file, error) from None
    if not isinstance(config, dict) or not isinstance(config.get("format_version"), int):
        raise _damaged(file, "it has no format_version")
    if config["format_version"] > FORMAT_VERSION:
        raise RunError(f"{file} has format {config['format_version']}: it needs a newer epfgraph.")
    return config


def write_table(file: Path, table: pd.DataFrame) -> None:
    with replacing(file) as scratch:
        table.to_parquet(scratch)


def write_metrics(folder: Path, metrics: Mapping[str, Any]) -> None:
    write_text(folder / METRICS, json.dumps(metrics, indent=2, allow_nan=False) + "\n")


def _check_same(folder: Path, old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    changed = [key for key in {**old, **new} if old.get(key) != new.get(key)]
    if changed:
        key = next((key for key in changed if key.endswith(".name")), changed[0])
        what = f"other settings: {key} is {old.get(key)} there and {new.get(key)} here"
        raise RunError(
            f"{folder} holds a run with {'other data' if key.startswith('dataset.') else what}. "
            "Give another output_dir, or delete that folder."
        )


def _damaged(file: Path, cause: object) -> RunError:
    return RunError(f"{file} is missing or damaged ({cause}). Restore it, or train again.")
