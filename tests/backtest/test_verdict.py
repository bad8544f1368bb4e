"""What a run says of itself: poor scores, a short history, and tables that it does not read."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from epfgraph import Dataset, Model, Prediction, forecast
from epfgraph.backtest.verdict import narrow_intervals, poor_scores
from epfgraph.cli.results import print_run
from epfgraph.market.calendar import intervals
from epfgraph.runs.run import Run
from tests.desk import train_without_page
from tests.support import market, noon_market, quick

HOURS = intervals("2024-06-01", "2024-10-30", "1h")


def rising():
    """Yesterday's price misses by 2 in BE, and by 4 in FR."""
    rise = np.arange(len(HOURS)) / 12
    return Dataset({"price": pd.DataFrame({"BE": 50 + rise, "FR": 50 + 2 * rise}, HOURS)})


class Adds(Model):
    """Yesterday's price plus 5, which misses `rising` by 3 in BE and by 1 in FR."""

    step = 5

    def fit(self, history, context):
        self.learnt = np.array(self.step)

    def predict(self, inputs):
        return Prediction(inputs.read("price", 1) + self.learnt)


class AddsMore(Adds):
    step = 10


class AddsLittle(Adds):
    step = 3


class WithFlows(Adds):
    uses = frozenset({"flows"})


class Reads(Adds):
    def fit(self, history, context):
        super().fit(history, context)
        history.outcome("carbon_price")

    def predict(self, inputs):
        inputs.read("wind_forecast", 0)
        return super().predict(inputs)


def run_of(folder, model, dataset, **more):
    settings = quick("naive", {"test": ("2024-10-20", "2024-10-24")})
    if model != "naive":
        del settings["model"]
        settings["model._target_"] = f"{__name__}.{model}"
    del settings["validation"]
    return train_without_page(dataset, settings | more, folder)


def test_a_run_that_loses_to_yesterdays_price_says_so_wherever_it_is_used(tmp_path, capsys, caplog):
    run = run_of(tmp_path, "AddsMore", rising())
    (notice,) = run.metrics["notices"]
    assert notice.startswith("Poor forecast: in its backtest, ")
    assert "an MAE of 7.00 against 3.00 EUR/MWh. It lost in BE, FR. Do not rely" in notice
    print_run(run)
    assert notice in capsys.readouterr().out
    caplog.clear()
    assert forecast(run, rising(), "2024-10-25").attrs["notices"] == caplog.messages == [notice]


def test_a_fit_on_all_data_is_judged_by_its_validation_days_zone_by_zone(tmp_path):
    (notice,) = run_of(tmp_path, "Adds", rising().through("2024-10-24"), test="none").metrics[
        "notices"
    ]
    assert "in its validation period, " in notice
    assert "yesterday's price in BE (3.00 against 2.00), by the MAE" in notice


def test_a_sound_run_and_the_naive_model_get_no_warning(tmp_path):
    assert run_of(tmp_path / "a", "AddsLittle", rising()).metrics["notices"] == []
    short = Dataset({"price": rising().prices["2024-10-01":]})
    assert run_of(tmp_path / "b", "naive", short).metrics["notices"] == []
    assert not list(poor_scores({"model": "m", "zones": {}, "validation": None}))


def test_a_short_history_is_named_by_zone(tmp_path):
    prices = rising().prices.copy()
    prices.loc[:"2024-08-20 21:00", "FR"] = np.nan
    (notice,) = run_of(tmp_path / "a", "AddsLittle", Dataset({"price": prices})).metrics["notices"]
    assert "has learnt from few days of prices in FR (60)." in notice
    (notice,) = run_of(tmp_path / "b", "AddsLittle", Dataset({"price": prices[["FR"]]})).metrics[
        "notices"
    ]
    assert "has learnt from only 60 days of prices." in notice


def unread(run: Run):
    named = [notice for notice in run.metrics["notices"] if notice.startswith("Not read by")]
    return set(named[0].partition(": ")[2].rstrip(".").split(", ")) if named else set()


@pytest.mark.slow
def test_a_model_of_ones_own_is_watched_in_fit_and_forecast_whatever_is_cached(tmp_path):
    dataset = noon_market()
    settings = {"information": "strict", "cache_dir": str(tmp_path / "cache")}
    run = partial(run_of, dataset=dataset, **settings, **{"data.without": ["gas_price"]})
    wind = {name for name in dataset.tables if name.startswith("wind")}
    assert "wind_speed_forecast" in wind
    expected = dataset.tables.keys() - {"price", "carbon_price", "gas_price"} - wind
    assert unread(run(tmp_path / "a", "Reads")) == unread(run(tmp_path / "b", "Reads")) == expected


def test_what_only_the_flow_estimator_reads_counts_as_read(tmp_path):
    assert "capacity" in unread(run_of(tmp_path / "a", "WithFlows", market(), flows="none"))
    assert "capacity" not in unread(run_of(tmp_path / "b", "WithFlows", market(), flows="atc"))


def test_a_prediction_interval_that_holds_far_too_few_prices_is_named():
    held = {"1": 78.0, "4": 50.0, "7": 42.0}
    metrics = {"outlook": {ahead: {"overall": {"coverage_10_90": held[ahead]}} for ahead in held}}
    (notice,) = narrow_intervals(metrics, test_days=12)
    assert "interval of day 7 held only 42 %" in notice
    assert not list(narrow_intervals(metrics, test_days=3))
    assert not list(narrow_intervals({"overall": {"coverage_10_90": 70.0}}, test_days=12))
