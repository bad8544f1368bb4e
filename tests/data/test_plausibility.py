from functools import cache

import numpy as np
import pandas as pd
import pytest

from epfgraph import Dataset, fit, forecast, import_files, inspect_dataset, save_dataset, train
from epfgraph.backtest.walk import backtest
from epfgraph.common.errors import DataError
from epfgraph.data.plausibility import judge
from epfgraph.data.resolution import resample
from epfgraph.ingest.storage.folder import load_dataset
from epfgraph.market.calendar import intervals
from tests.support import brussels, on_inputs, plan_of, quick, with_tables

DAY, EVE = "2024-10-09", "2024-10-08"
ZONES = ["AT", "DE_LU", "FR", "NL"]
SITES = [f"{zone}/centre" for zone in ZONES]
MISSING, DOUBTFUL = "Cannot be true, and counts as missing: ", "Doubtful, but used: "


@cache
def sound(resolution="1h"):
    """Made-up tables from 2024-08-20 to 2024-11-20."""
    times, rng = intervals("2024-08-20", "2024-11-20", resolution), np.random.default_rng(0)
    wave = np.cos((times.hour.to_numpy()[:, None] - 12) * np.pi / 12)

    def table(level, columns=ZONES):
        values = level * rng.uniform(0.9, 1.1, (len(times), len(columns)))
        return pd.DataFrame(values.round(2), times, columns)

    return Dataset(
        {
            "price": table(90 + 20 * wave),
            "early_price": table(90 + 20 * wave, ZONES[:2]),
            "load_forecast": table(9000 + 1000 * wave),
            "wind_forecast": table(3500),
            "wind_speed_forecast": table(7, SITES),
            "wind_speed_forecast_3d": table(7, SITES),
            "radiation_forecast": table(400 * wave.clip(0), SITES),
            "temperature_forecast": table(12 + 3 * wave, SITES),
            "gas_price": table(35, ["TTF"]).iloc[:: 24 if resolution == "1h" else 96],
        }
    )


def changed(dataset, name, change, first, last=None, columns=None):
    """`first` and `last` are days, or hours such as "2024-10-09 18"."""
    table = dataset.tables[name].tz_convert("Europe/Brussels").copy()
    where = slice(first, last or first), columns or list(table)
    table.loc[where] = change(table.loc[where]) if callable(change) else change
    return with_tables(dataset, **{name: table})


def times(factor):
    return lambda values: values * factor


def first_day_again(values):
    return np.resize(values.to_numpy()[:24], values.shape)


# The table, the change, its first and last day or hour, its columns, and the reason given.
CASES = {
    "one early hour times 10": ("early_price", times(10), f"{DAY} 18", None, ["DE_LU"], "contrad"),
    "one early hour times 100": ("early_price", times(100), f"{DAY} 18", None, ["DE_LU"], "limits"),
    "one early hour of -9999": ("early_price", -9999, f"{DAY} 18", None, ["DE_LU"], "limits"),
    "early zeros": ("early_price", 0, DAY, None, None, "zero all day"),
    "early in ct/kWh": ("early_price", times(0.1), DAY, None, None, "another unit"),
    "early in EUR/kWh": ("early_price", times(0.001), DAY, None, None, "another unit"),
    "early zeros for days": ("early_price", 0, "2024-09-30", DAY, None, "zero all day"),
    "early in ct/kWh for days": ("early_price", times(0.1), "2024-09-30", DAY, None, "unit"),
    "price of 99999": ("price", 99999, f"{EVE} 18", None, ["FR"], "limits"),
    "price of 999999": ("price", 999999, f"{EVE} 18", None, ["FR"], "limits"),
    "price of 99999 weeks ago": ("price", 99999, "2024-09-12 18", None, ["FR"], "limits"),
    "price of -9999 weeks ago": ("price", -9999, "2024-09-12 18", None, ["FR"], "limits"),
    "price of zero all day": ("price", 0, EVE, None, ["FR"], "zero all day"),
    "price in EUR/kWh": ("price", times(0.001), EVE, None, ["FR"], "another unit"),
    "radiation in J/m2": ("radiation_forecast", times(3600), DAY, None, None, "physical range"),
    "wind in km/h": ("wind_speed_forecast", times(3.6), DAY, None, None, "another unit"),
    "day 3 in km/h": ("wind_speed_forecast_3d", times(3.6), "2024-10-11", None, None, "unit"),
    "kelvin": ("temperature_forecast", lambda v: v + 273.15, DAY, None, None, "physical range"),
    "fahrenheit": ("temperature_forecast", lambda v: v * 1.8 + 32, DAY, None, None, "(range|unit)"),
    "no wind for five days": ("wind_speed_forecast", 0, "2024-10-05", DAY, None, "zero all day"),
    "wind power in kW": ("wind_forecast", times(1000), EVE, None, ["NL"], "(range|unit)"),
    "load in GW": ("load_forecast", times(0.001), DAY, None, ["NL"], "another unit"),
    "stuck load": ("load_forecast", 9000, DAY, None, ["NL"], "stuck"),
    "gas in ct/kWh": ("gas_price", times(0.1), "2024-10-07", None, None, "another unit"),
}  # fmt: skip


def wrong_and_absent(dataset, case):
    name, change, *where, _ = CASES[case]
    return changed(dataset, name, change, *where), changed(dataset, name, np.nan, *where)


def assert_named_and_as_if_absent(model, dataset, case):
    wrong, absent = (model.forecast(d, DAY, days=3) for d in wrong_and_absent(dataset, case))
    name, *_, reason = CASES[case]
    assert pd.Series(wrong.attrs["notices"]).str.match(f"{MISSING}{name} of .*(?:{reason})").any()
    pd.testing.assert_frame_equal(wrong, absent, check_exact=True)


@pytest.fixture(scope="module")
def naive():
    return fit(sound().through("2024-09-30"), model="naive", information="strict", horizon=3)


def test_sound_data_has_no_findings(naive):
    assert sound().findings() == sound("15min").findings() == []
    assert not any(MISSING in notice for notice in naive.forecast(sound(), DAY).attrs["notices"])


@pytest.mark.parametrize("resolution", ["1h", "15min"])
@pytest.mark.parametrize("case", CASES)
def test_just_the_wrong_values_are_dropped_and_the_dataset_keeps_them(case, resolution):
    name = CASES[case][0]
    alone = Dataset({name: sound(resolution).tables[name]})
    wrong, absent = wrong_and_absent(alone, case)
    pd.testing.assert_frame_equal(wrong.trusted(name), absent.tables[name])
    assert wrong.tables[name].notna().all(axis=None)


@pytest.mark.parametrize(
    "case",
    [
        "one early hour times 10",
        "price of 99999 weeks ago",
        "price of zero all day",
        "day 3 in km/h",
    ],
)
def test_a_forecast_names_the_value_and_goes_without_it(naive, case):
    assert_named_and_as_if_absent(naive, sound(), case)


def test_a_morning_names_nothing_that_is_not_out_yet(naive):
    wrong = changed(changed(sound(), "price", 99999, DAY), "wind_forecast", 0, DAY)
    assert len(wrong.findings()) == 8
    assert naive.forecast(wrong, DAY).attrs == naive.forecast(sound(), DAY).attrs


def test_yesterdays_curve_counts_as_missing_however_long_it_is_repeated():
    wrong = changed(sound(), "early_price", first_day_again, "2024-09-01", "2024-10-20")
    absent = changed(sound(), "early_price", np.nan, "2024-09-02", "2024-10-20")
    pd.testing.assert_frame_equal(wrong.trusted("early_price"), absent.tables["early_price"])
    assert {finding.kind for finding in wrong.findings()} == {"repeated day"}


@pytest.mark.parametrize(("factor", "verdict"), [(20, "doubtful"), (0.001, "impossible")])
def test_a_lasting_change_of_level_is_accepted_after_three_weeks(factor, verdict):
    hours = intervals("2024-01-01", "2024-08-31", "1h")
    solar = pd.DataFrame({"CH": np.random.default_rng(0).uniform(1000, 2000, len(hours))}, hours)
    solar.loc[brussels("2024-06-01") :] *= factor
    findings = judge("solar_forecast", solar).findings
    assert [finding.day for finding in findings] == list(pd.date_range("2024-06-01", periods=22))
    assert {finding.verdict for finding in findings} == {verdict}


@pytest.mark.parametrize(
    ("name", "change", "first", "last"),
    [
        ("price", 4000, f"{DAY} 18", None),
        ("price", -500, f"{DAY} 12", f"{DAY} 15"),
        ("price", times(10), DAY, None),
        ("price", times(0.02), DAY, None),
        ("price", 28.01, DAY, None),
        ("early_price", 900, f"{DAY} 18", None),
        ("early_price", 0, f"{DAY} 13", None),
    ],
)
def test_prices_that_can_be_real_are_kept(name, change, first, last):
    dataset = changed(sound(), name, change, first, last)
    assert dataset.trusted(name).notna().all(axis=None)


def test_a_day_of_zeros_after_prices_near_zero_is_only_doubtful():
    cheap = changed(sound(), "price", times(0.03), "2024-08-20", "2024-11-20")
    (finding,) = changed(cheap, "price", 0, DAY, None, ["FR"]).findings()
    assert (finding.column, finding.verdict) == ("FR", "doubtful")


def test_later_values_change_no_verdict():
    wrong, end = sound(), brussels("2024-10-10")
    for name, change, *where, _ in CASES.values():
        wrong = changed(wrong, name, change, *where)
    rng = np.random.default_rng(0)
    for name, table in wrong.tables.items():
        known = [f for f in judge(name, table).findings if f.time < end]
        other = table.copy()
        other.loc[end:] *= rng.choice([0, 0.001, 1, 30, np.nan], other.loc[end:].shape)
        for later in (other, table[table.index < end]):
            assert [f for f in judge(name, later).findings if f.time < end] == known
        assert known or name == "wind_speed_forecast_3d"


def test_the_range_of_days_that_is_read_changes_no_verdict():
    wrong, _ = wrong_and_absent(sound(), "early in ct/kWh for days")
    day = pd.Timestamp(DAY)
    assert resample(wrong, "early_price", day, day, "1h").isna().all(axis=None)


@pytest.mark.slow
def test_a_doubtful_value_doubles_its_zones_interval_in_a_backtest_and_on_the_morning(tmp_path):
    doubtful = changed(sound(), "early_price", 0, f"{DAY} 13", None, ["DE_LU"])
    periods = {"test": (EVE, "2024-10-10"), "validation": ("2024-10-01", "2024-10-07")}
    settings = quick("naive", periods | {"information": "strict"})
    run = train(doubtful, settings, output_dir=tmp_path)
    plain, wide = (
        table[table["time"] < brussels("2024-10-10")].set_index(["time", "zone"])
        for table in (backtest(plan_of(sound(), settings)).forecasts, run.forecasts)
    )
    ratio = ((wide["q90"] - wide["q10"]) / (plain["q90"] - plain["q10"])).unstack()
    assert ratio.pop("DE_LU").tolist() == pytest.approx([1] * 24 + [2] * 24, abs=1e-3)
    assert (ratio == 1).all(axis=None)
    assert wide["forecast"].equals(plain["forecast"])
    morning = forecast(run, doubtful, DAY)
    assert any(n.startswith(f"{DOUBTFUL}early_price of DE_LU") for n in morning.attrs["notices"])
    assert morning["q90"].tolist() == pytest.approx(wide["q90"][-96:].tolist(), abs=1e-3)


def test_an_impossible_price_is_no_target_and_is_neither_scored_nor_calibrated_on():
    settings = quick(
        "naive", {"test": (EVE, "2024-10-10"), "validation": ("2024-10-01", "2024-10-07")}
    )
    wrong, absent = (
        backtest(plan_of(dataset, settings))
        for dataset in wrong_and_absent(sound(), "price of 99999")
    )
    pd.testing.assert_frame_equal(wrong.forecasts, absent.forecasts, check_exact=True)
    (record,) = wrong.records.values()
    assert wrong.forecasts["actual"].isna().sum() == np.isnan(record.actual).sum() == 1
    assert wrong.metrics["notices"][0] == (
        f"{MISSING}price of FR on {EVE}: outside the price limits (FR has 99999 at {EVE} 18:00)."
    )


def test_a_week_without_a_true_price_is_refused_with_the_cause(naive):
    with pytest.raises(DataError, match=r"no recent price .* zero all day"):
        naive.forecast(changed(sound(), "price", 0, "2024-10-01", EVE), DAY)


@pytest.mark.parametrize("year", [2034, 2014])
def test_a_row_with_a_mistyped_year_is_named_and_does_not_move_the_fit(year):
    prices = sound().through(EVE).prices.copy()
    prices.loc[pd.Timestamp(f"{year}-10-08 16:00Z"), "FR"] = 80
    dataset = Dataset({"price": prices})
    assert dataset.price_days == (pd.Timestamp("2024-08-20"), pd.Timestamp(EVE))
    metrics = fit(dataset, model="naive").run.metrics
    assert metrics["fits"][-1] == DAY
    assert f"price of FR on {year}-10-08: weeks away" in metrics["notices"][0]


def test_the_real_price_as_the_early_price_is_called_a_leak(caplog):
    past = sound().through("2024-09-10")
    leaking = Dataset({"price": past.prices, "early_price": past.prices[["DE_LU"]]})
    (notice,) = on_inputs(fit(leaking, model="naive", information="strict").run.metrics["notices"])
    assert "early_price of DE_LU equals its price on 22 days. That is a leak" in notice
    assert notice in caplog.text


@pytest.mark.parametrize(
    "case",
    [
        "one early hour times 10",
        "one early hour times 100",
        "price of zero all day",
        "wind power in kW",
    ],
)
def test_import_and_inspect_name_the_value_and_give_no_other_advice(case, tmp_path, caplog):
    name, _, first, _, (zone,), _ = CASES[case]
    wrong, _ = wrong_and_absent(sound(), case)
    day = first[:10]
    tables = {table: sound().tables[table].loc[: brussels(day)][:-1] for table in ("price", name)}
    save_dataset(Dataset(tables), tmp_path / "data")
    wrong.tables[name].tz_convert("Europe/Brussels").loc[day].to_csv(tmp_path / "day.csv")
    import_files(tmp_path / "day.csv", tmp_path / "data", variable=name)
    (warning,) = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert warning.startswith(f"{MISSING}{name} of {zone} on {day}")
    (found,) = inspect_dataset(tmp_path / "data").findings
    assert (found.variable, found.column, str(found.first)) == (name, zone, day)
    assert found.detail.endswith("counted as missing")


@pytest.fixture(scope="module")
def real_setup(real_data):
    dataset = load_dataset(real_data / "data/europe_noon").with_zones([*ZONES, "CH"]).through(DAY)
    tables = {name: table.loc["2024-06-01":] for name, table in dataset.tables.items()}
    dataset = Dataset(tables)
    settings = quick(
        "gbm",
        {
            "information": "strict",
            "horizon": 3,
            "flows": "none",
            "test": "none",
            "validation": ("2024-09-28", "2024-09-30"),
        },
    )
    return dataset, fit(dataset.through("2024-09-30"), settings)


@pytest.mark.slow
@pytest.mark.parametrize("case", [case for case in CASES if "day 3" not in case])
def test_on_real_data_a_trained_model_names_each_case_and_goes_without_it(real_setup, case):
    dataset, model = real_setup
    assert_named_and_as_if_absent(model, dataset, case)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["europe_2026", "europe_noon", "europe_2016_21"])
def test_no_real_price_is_dropped(real_data, name):
    findings = load_dataset(real_data / "data" / name).findings(["price", "early_price"])
    assert {finding.verdict for finding in findings} == {"doubtful"}
    assert len(findings) < 30
