"""Forecasts as public services hand them out."""

import json

import pandas as pd
import pytest

from epfgraph.common.errors import DataError, SettingsError
from epfgraph.data.dataset import Dataset
from epfgraph.evaluation.comparison import compare
from epfgraph.evaluation.forecast_file import read_forecast_file
from epfgraph.evaluation.forecast_units import Unsaid, with_doubts_of_units
from epfgraph.workflows.report import make_report

TIMES = pd.date_range("2025-10-20", periods=4, freq="h", tz="Europe/Brussels")
SECONDS = [int(time.timestamp()) for time in TIMES]
PRICES = [90.0, 80.0, -10.0, 60.0]
DATASET = Dataset({"price": pd.DataFrame({"BE": PRICES, "FI": 1.0}, TIMES)})


def records(factor):
    return [
        {"startsAt": t.isoformat(), "total": p * factor} for t, p in zip(TIMES, PRICES, strict=True)
    ]


def table(header, factor):
    return "".join(
        [f"time,{header}\n", *(f"{t},{p * factor}\n" for t, p in zip(TIMES, PRICES, strict=True))]
    )


def read(tmp_path, name, content, **flags):
    (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
    (entry,) = read_forecast_file(tmp_path / name, None, ["BE", "FI"], Unsaid(**flags))
    return entry


@pytest.mark.parametrize(
    ("name", "content", "flags"),
    [
        ("service_BE.json", {"prices": records(0.001)}, {"unit": "EUR/kWh"}),
        ("FI.json", {"prices": records(0.1)}, {"unit": "CT_PER_KWH", "zone": "be"}),
        ("BE.json", {"s": SECONDS, "t": PRICES}, {"unit": "EUR/MWh"}),
        (
            "prediction.json",
            [[s * 1000.0, p * 0.1255] for s, p in zip(SECONDS, PRICES, strict=True)],
            {"unit": "c/kWh", "zone": "BE", "vat": 25.5},
        ),
        ("BE.csv", table("forecast (EUR/kWh)", 0.001), {"unit": "ct/kWh"}),
        ("a.csv", table("BE [ct/kWh]", 0.1), {}),
        ("BE.json", [r | {"low": 0} for r in records(1)], {"unit": "EUR/MWh", "column": "total"}),
    ],
)
def test_a_services_forecast_is_read_in_euros_for_a_mwh(tmp_path, name, content, flags):
    found = read(tmp_path, name, content, **flags).forecasts
    assert found["forecast"].tolist() == pytest.approx(PRICES)
    assert (found["time"] == TIMES).all() and set(found["zone"]) == {"BE"}


def test_prices_that_a_service_already_knew_are_not_scored(tmp_path):
    reply = {"prices": records(1), "knownUntil": TIMES[1].isoformat()}
    assert read(tmp_path, "BE.json", reply, unit="EUR/MWh").forecasts["forecast"].tolist() == [
        -10,
        60,
    ]
    with pytest.raises(DataError, match="published prices only"):
        read(tmp_path, "BE.json", reply | {"knownUntil": TIMES[3].isoformat()}, unit="EUR/MWh")


def test_the_zones_are_offered(tmp_path):
    with pytest.raises(DataError, match="--zone BE or --zone FI"):
        read(tmp_path, "a.json", {"prices": records(1)}, unit="EUR/MWh")


@pytest.mark.parametrize("flags", [{"unit": "MW"}, {"unit": "EUR/t"}, {"vat": -1}])
def test_a_senseless_flag_is_refused(flags):
    with pytest.raises(SettingsError):
        Unsaid(**flags)


@pytest.mark.parametrize(
    ("factor", "doubts"), [(0.001, ["--unit EUR/kWh."]), (0.1, ["--unit ct/kWh."]), (0.6, [])]
)
def test_forecasts_of_another_size_than_the_prices_are_doubted(tmp_path, factor, doubts):
    plain = compare([read(tmp_path, "BE.csv", table("forecast", factor))], None, DATASET)
    added = with_doubts_of_units(plain).warnings[len(plain.warnings) :]
    assert [warning.partition("give ")[2] for warning in added] == doubts


@pytest.mark.slow
def test_report_scores_a_service(tmp_path):
    (file := tmp_path / "a.json").write_text(json.dumps({"prices": records(0.0011)}))
    report = make_report(
        file, tmp_path / "out", data=DATASET, zone="BE", unit="EUR/kWh", figures="none"
    )
    assert report.leaderboard.set_index("run").loc["a", "MAE"] == pytest.approx(6)
