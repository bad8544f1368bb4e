"""Fit, forecast, save and load from Python."""

import shutil
import uuid
import weakref
from collections.abc import Mapping
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from epfgraph.common.errors import RunError, SettingsError
from epfgraph.common.files import PARTIAL_SUFFIX
from epfgraph.runs.folder import CONFIG, METRICS, SUPERSEDED, claim, difference, write_metrics
from epfgraph.runs.run import Run
from epfgraph.settings.plugins import Modules
from epfgraph.workflows.experiment import Data
from epfgraph.workflows.forecast import LoadedRun
from epfgraph.workflows.train import train


class FittedModel(LoadedRun):
    """What `fit` and `load_model` return: a model that stays in memory between forecasts.

    Attributes:
        run: The folder that holds it, with its settings and scores.
    """

    def __repr__(self) -> str:
        settings = self.run.settings
        return (
            f"<{settings.model['name']} for {len(settings.zones or ())} zone(s), information="
            f"{self.run.information_label}, fitted on the days before "
            f"{self.run.metrics['fits'][-1]}"
            f"{' of a SIMULATED market' if self.run.simulated else ''}>"
        )

    def save(self, path: str | Path) -> None:
        """Write a run folder, which the commands `forecast`, `daily` and `explain` also take.

        Args:
            path: A folder that is new or empty, or that holds this same model.
        """
        folder = Path(path).expanduser().resolve()
        if folder.is_file() or (folder.exists() and any(folder.iterdir())):
            there = Run(folder)
            is_run = (folder / CONFIG).is_file() and there.is_finished
            if not is_run or difference(there.config, self.run.config):
                raise RunError(
                    f"{path} holds something else. Give a new folder, or delete that one."
                )
            with claim(folder, self.run.config_as_written, keep_format_1=False):
                if not there.is_finished:  # other code had made it
                    self._copy_into(folder)
            return
        scratch = folder.with_name(f".{folder.name}.{uuid.uuid4().hex[:8]}{PARTIAL_SUFFIX}")
        try:
            shutil.copytree(self.run.path, scratch)
            scratch.replace(folder)
        except OSError as error:
            raise RunError(f"Cannot write {path}: {error.strerror or error}.") from error
        finally:
            shutil.rmtree(scratch, ignore_errors=True)

    def _copy_into(self, folder: Path) -> None:
        others = shutil.ignore_patterns(".*", CONFIG, METRICS, SUPERSEDED)
        shutil.copytree(self.run.path, folder, ignore=others, dirs_exist_ok=True)
        write_metrics(folder, self.run.metrics)


def fit(
    data: Data = None, overrides: Mapping[str, Any] | None = None, **settings: Any
) -> FittedModel:
    """Fit a model on all of `data`. Nothing is tracked, and nothing is kept until `save`.

    Args:
        data: A dataset or its folder; by default the simulated market.
        overrides: Settings of `train` by dotted key, such as `{"model.steps": 500}`.
        **settings: Those without a dot, such as `model="gnn"` or `horizon=7`.

    Returns:
        A model with the methods `forecast`, `scenarios` and `save`.

    Examples:
        >>> from epfgraph import simulate
        >>> market = simulate(start="2024-06-01", days=30, zones=["FR"])
        >>> model = fit(market, model="naive", information="strict")
        >>> len(model.forecast(market, "2024-07-01"))
        24
    """
    given = {**(overrides or {}), **settings}
    if "output_dir" in given:
        raise SettingsError("fit takes no output_dir. Call `save` on the model, or use `train`.")
    defaults = {"logger": "none"}
    if not any(key.startswith("test.") for key in given):
        defaults["test"] = "none"
    scratch = mkdtemp(prefix="epfgraph-")
    try:
        model = FittedModel(train(data, defaults | given, output_dir=Path(scratch) / "model"))
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    weakref.finalize(model.run, shutil.rmtree, scratch, ignore_errors=True)
    return model


def load_model(path: str | Path, *, allow_import: Modules = None) -> FittedModel:
    """The model of a folder that `save` or `train` wrote.

    Args:
        path: The run folder.
        allow_import: The modules of the run's classes, if they are your own.

    Returns:
        The model with its latest fit loaded, as `fit` returns it.
    """
    model = FittedModel(path, allow_import)
    model.forecaster()
    return model
