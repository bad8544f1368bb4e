import numpy as np
import pandas as pd
import pytest

from epfgraph import Dataset
from epfgraph.common.errors import DataError
from epfgraph.data.metadata import Metadata, Span
from epfgraph.data.panel import fold, unfold
from epfgraph.data.resolution import latest_resolution, resample
from epfgraph.market.calendar import day_range, intervals
from tests.support import brussels

DAY = pd.Timestamp("2025-06-02")


def counting(day, resolution, column="FR"):
    times = intervals(day, day, resolution)
    return pd.DataFrame({column: np.arange(len(times), dtype=float)}, index=times)


def resampled(table, resolution, variable="price", last=DAY, **metadata):
    dataset = Dataset({variable: table}, metadata=Metadata(**metadata))
    return resample(dataset, variable, DAY, last, resolution).iloc[:, 0].tolist()


def test_the_repeated_hour_is_averaged_on_the_grid_and_comes_back_twice():
    days = day_range("2024-10-27", "2024-10-27")
    grid = fold(counting(days[0], "1h"), days, "1h")
    assert grid[0, 0, :5].tolist() == [0, 1, 2.5, 4, 5]
    times, values = unfold(grid, days, "1h")
    assert len(times) == 25 and times.is_unique
    assert values[:5, 0].tolist() == [0, 1, 2.5, 2.5, 4]


def test_the_skipped_hour_repeats_the_one_before_and_does_not_come_back():
    days = day_range("2024-03-31", "2024-03-31")
    grid = fold(counting(days[0], "15min"), days, "15min")
    assert grid[0, 0, 4:13].tolist() == [4, 5, 6, 7, 4, 5, 6, 7, 8]
    assert unfold(grid, days, "15min")[1][:, 0].tolist() == list(range(92))


def test_resolution_is_told_day_by_day():
    after = DAY + pd.Timedelta(days=1)
    table = pd.concat([counting(DAY, "1h"), counting(after, "15min")])
    assert resampled(table, "15min", last=after)[92:99] == [23, 23, 23, 23, 0, 1, 2]
    assert resampled(table, "1h", last=after)[23:26] == [23, 1.5, 5.5]
    assert latest_resolution(Dataset({"price": table})) == "15min"


def test_half_hours_and_equal_quarters():
    assert resampled(counting(DAY, "30min"), "15min")[:4] == [0, 0, 1, 1]
    assert latest_resolution(Dataset({"price": counting(DAY, "15min") // 4})) == "1h"


def test_one_empty_quarter_is_a_gap_and_so_is_its_hour():
    table = counting(DAY, "15min").drop(index=brussels("2025-06-02 00:15").tz_convert("UTC"))
    np.testing.assert_array_equal(resampled(table, "15min")[:3], [0, np.nan, 2])
    np.testing.assert_array_equal(resampled(table, "1h")[:2], [np.nan, 5.5])


def test_a_declared_resolution_beats_the_inferred_one():
    span = Span(start=DAY.date(), end=DAY.date(), resolution="15min")
    values = resampled(counting(DAY, "1h"), "15min", series={"price": {"FR": [span]}})
    np.testing.assert_array_equal(values[:5], [0, np.nan, np.nan, np.nan, 1])


def test_fuel_prices_hold_over_the_weekend_and_own_daily_tables_over_their_day():
    friday = pd.DataFrame({"TTF": [30.0]}, index=[brussels("2025-05-30")])
    assert resampled(friday, "1h", "gas_price") == [30] * 24
    daily = pd.DataFrame({"FR": [7.0]}, index=[brussels("2025-06-02")])
    assert resampled(daily, "1h", "reservoirs") == [7] * 24


def test_wind_parts_add_up_and_a_gap_in_one_is_a_gap():
    offshore = counting(DAY, "1h") * 0 + 100
    offshore.iloc[[0, 2]] = np.nan
    parts = {"wind_onshore_forecast": counting(DAY, "1h"), "wind_offshore_forecast": offshore}
    total = resample(Dataset(parts), "wind_forecast", DAY, DAY, "1h")["FR"]
    np.testing.assert_array_equal(total[:4], [0, 101, np.nan, 103])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.tz_localize(None), "no time zone"),
        (lambda t: pd.concat([t, t[:1]]), "two rows for 2025-06-01 22:00"),
        (lambda t: t.shift(5, freq="min"), "full quarter-hour"),
        (lambda t: t.rename(columns={"FR": "DK"}), "country and not a bidding zone"),
        (lambda t: t.assign(France=1.0), "two columns for FR"),
        (lambda t: t.rename(columns={"FR": "FR>BE"}), "its columns are zones"),
        (lambda t: t + np.inf, "infinite value for FR"),
        (lambda t: t.assign(FR="high"), "not a number"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(change, message):
    with pytest.raises(DataError, match=message):
        Dataset({"price": change(counting(DAY, "1h"))})
