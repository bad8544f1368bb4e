"""A home's model, which is trained anew when it is a month old or could use other inputs."""

import logging
from contextlib import suppress
from importlib import import_module
from typing import Any

import pandas as pd

from epfgraph.common.errors import EpfgraphError, FetchError, RunError, SettingsError
from epfgraph.data.dataset import Dataset
from epfgraph.data.variables import LONGEST_HORIZON
from epfgraph.live.freshness import STALE_AFTER_DAYS
from epfgraph.live.home import Choices, Home
from epfgraph.market.calendar import DAY, delivery_days
from epfgraph.runs.run import Run
from epfgraph.runs.settings import TrainSettings
from epfgraph.settings.presets import preset
from epfgraph.workflows.experiment import settings_tree
from epfgraph.workflows.home.choosing import COMBINED, OWN_MODEL
from epfgraph.workflows.train import train

log = logging.getLogger(__name__)

_FIXED = {"information": "strict", "horizon": LONGEST_HORIZON, "logger": "none"}
_NOT_THE_USERS = ("data", "zones", "test", "validation", "output_dir", "overwrite", "horizon")
_TESTED_SHARE = 0.2  # of a short history
# So that training takes no longer than the download. Chronos needs seconds for each morning.
_LIGHTER: dict[str, dict[str, Any]] = {
    OWN_MODEL: {"model.members": 2},
    COMBINED: {
        "model.members": [{"model": OWN_MODEL, "settings": {"members": 2}}, "chronos"],
        "recalibration.every_days": 14,
    },
}


def check_settings(choices: Choices) -> None:
    """So that a mistake shows before the download."""
    for key in choices.settings:
        if key != "data.without" and key.partition(".")[0] in _NOT_THE_USERS:
            raise SettingsError(f"A home sets {key} by itself. Remove it from `settings`.")
    TrainSettings.parse(settings_tree("train", None, _FIXED | choices.settings, {}))


def load_ahead(choices: Choices) -> None:
    """The libraries and the weights, which take a while and may have to be downloaded."""
    if choices.settings.get("model") in _LIGHTER:
        import_module("epfgraph.models.neural.training")
    if _needs_usual_weights(choices):
        _lack_of_weights()


def recipe(choices: Choices, dataset: Dataset) -> dict[str, Any]:
    """All that a model would be trained for. A zone without recent prices is left out."""
    prices = dataset.tables.get("price", pd.DataFrame())
    wanted = [zone for zone in (*choices.zones, *choices.neighbours) if zone in prices]
    ends = {zone: prices[zone].last_valid_index() for zone in wanted}
    ends = {zone: end for zone, end in ends.items() if end is not None}
    if not ends.keys() & set(choices.zones):
        raise FetchError(
            f"There are no prices of {', '.join(choices.zones)} to learn from. Run the same "
            "command again later, or give another --source or --base-url."
        )
    newest = max(ends[zone] for zone in choices.zones if zone in ends)
    zones = [zone for zone, end in ends.items() if end > newest - STALE_AFTER_DAYS * DAY]
    return {
        "zones": [zone for zone in choices.zones if zone in zones],
        "series": dataset.with_zones(zones).columns,
        "settings": _settings(choices),
    }


def _settings(choices: Choices) -> dict[str, Any]:
    settings = dict(choices.settings)
    if _needs_usual_weights(choices) and (problem := _lack_of_weights()):
        log.warning("%s forecasts without the pretrained model. %s", OWN_MODEL, problem)
        settings = {k: v for k, v in settings.items() if not k.startswith("model.")}
        settings["model"] = OWN_MODEL
    if choices.source != "entsoe":  # no other is known to give the Swiss price before noon
        settings.setdefault("known_zones", [])
    return _LIGHTER.get(str(settings.get("model", OWN_MODEL)), {}) | settings


def _needs_usual_weights(choices: Choices) -> bool:
    return choices.settings.get("model") == COMBINED and "model.members" not in choices.settings


def _lack_of_weights() -> str | None:
    from epfgraph.models.pretrained.weights import Weights, pipeline_of

    options = preset("model", "chronos")
    try:
        weights = Weights.pinned(options["weights"], options["revision"])
        pipeline_of(weights, options["precision"], "auto")
    except EpfgraphError as error:
        return str(error)
    return None


def is_due(run: Run, dataset: Dataset, day: pd.Timestamp) -> bool:
    """Whether there is no fit for the day, or so old a one that `daily` would make its own."""
    if not run.is_finished or (fit := run.latest_fit(day)) is None:
        return True
    every_days = run.settings.recalibration.every_days
    return bool(every_days and (min(dataset.last_auction + DAY, day) - fit).days >= every_days)


def train_home(home: Home, wanted: dict[str, Any], dataset: Dataset, day: pd.Timestamp) -> Run:
    """Backtest the last month, up to a day on which a fit is due: that one then serves."""
    own = dataset.prices[wanted["zones"]].dropna(how="all")
    days = delivery_days(pd.DatetimeIndex(own.index)).unique()
    days = days[days < day] if days[0] < day else days
    settings = _FIXED | wanted["settings"]
    every_days = settings_tree("train", None, settings, {})["recalibration"]["every_days"] or 30
    tested = min(max(28 // every_days, 1) * every_days, int(_TESTED_SHARE * len(days)))
    if settings.get("model") == COMBINED:
        tested = min(tested, every_days)
        settings["validation.start"] = (days[-1] - (tested + LONGEST_HORIZON) * DAY).date()
    settings |= {
        "data.zones": sorted(wanted["series"]["price"]),
        "zones": wanted["zones"],
        "test": ((days[-1] - tested * DAY).date(), days[-1].date()),
    }
    backtest_log = logging.getLogger("epfgraph.backtest.outcome")
    backtest_log.addFilter(_is_news)
    try:
        if not Run(home.run).is_finished:
            with suppress(RunError):  # it resumes, unless the data has changed meanwhile
                return train(home.data, settings, output_dir=home.run)
        return train(home.data, settings, output_dir=home.run, overwrite=True)
    finally:
        backtest_log.removeFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    """The archives that are left for later have gaps, which the run's report lists."""
    return not record.getMessage().startswith(("Missing: ", "Late: "))
