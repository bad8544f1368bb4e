"""The daily job's warnings of errors far above the backtest's."""

import numpy as np
import pandas as pd
import pytest

from epfgraph import Dataset, daily, save_dataset
from epfgraph.market.calendar import delivery_days, intervals
from tests.desk import train_without_page
from tests.servers.webhook import Webhook
from tests.support import quick

HOURS = intervals("2024-09-01", "2024-10-20", "1h")
DAYS = delivery_days(HOURS)


def job_after(folder, steps, alert=None):
    """Yesterday's price misses by 2, and in FR on the last days by `steps`. Gives the last job."""
    sizes = np.append(np.full(DAYS.nunique() - len(steps), 2.0), steps)
    moves = {"BE": np.full(len(sizes), 2.0), "FR": sizes}
    signs = np.resize([1, -1], len(sizes))
    levels = {zone: (own * signs).cumsum().repeat(24) for zone, own in moves.items()}
    prices = pd.DataFrame(levels, HOURS).add(
        100 + np.sin(np.arange(len(HOURS)) * np.pi / 12), axis=0
    )
    dataset = Dataset({"price": prices})
    settings = quick("naive", {"test": "none", "validation": ("2024-09-20", "2024-09-30")})
    run = train_without_page(
        dataset.through("2024-09-30"), settings | {"information": "strict"}, folder / "run"
    )
    save_dataset(dataset, folder / "data")
    for morning in DAYS.unique()[-len(steps) - 1 :]:
        result = daily(
            *(run, folder / "data", folder / "f.sqlite", folder / "site"),
            fetch=False,
            alert=alert,
            now=f"{morning:%Y-%m-%d} 11:30",
        )
    return result


@pytest.mark.slow
def test_one_very_bad_day_is_named_in_the_log_the_result_and_the_dashboard(tmp_path, caplog):
    result = job_after(tmp_path, [30])
    (notice,) = result.forecast.attrs["notices"]
    assert notice.startswith(
        "Poor forecast for 2024-10-20: the MAE in EUR/MWh was 30.0 in FR (validation period: 2.0; "
        "repeating yesterday: 30.0). Unless"
    )
    assert notice in caplog.messages
    assert "Poor forecast for 2024-10-20" in result.dashboard.read_text()


def test_a_day_that_surprised_the_market_too_is_no_warning(tmp_path, no_dashboard):
    assert job_after(tmp_path, [12]).forecast.attrs["notices"] == []


@pytest.mark.slow
def test_a_lasting_drift_is_named(tmp_path, no_dashboard):
    with Webhook() as hook:
        (notice,) = job_after(tmp_path, [6] * 7, hook.url).forecast.attrs["notices"]
    assert [(alert["event"], alert["message"]) for alert in hook.alerts] == [("drift", notice)]
    assert (
        "over the last 7 scored days, the MAE in EUR/MWh was 6.0 in FR (validation period: 2.0;"
        in notice
    )
