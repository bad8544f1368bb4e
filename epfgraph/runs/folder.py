"""What the folders of runs, flow estimates and searches share: config.yaml, a lock, file names."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from filelock import FileLock, Timeout

from epfgraph.common.errors import RunError
from epfgraph.common.files import PARTIAL_SUFFIX, replacing, write_text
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
        raise damaged(file, error) from None
    if not isinstance(config, dict) or not isinstance(config.get("format_version"), int):
        raise damaged(file, "it has no format_version")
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


def damaged(file: Path, cause: object) -> RunError:
    return RunError(f"{file} is missing or damaged ({cause}). Restore it, or train again.")
