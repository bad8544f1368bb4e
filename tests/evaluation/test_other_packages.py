"""Forecasts of other packages, and forecasts with holes, from the file to the leaderboard."""

import pandas as pd
import pytest

from epfgraph.cli.main import main
from epfgraph.common.errors import DataError
from epfgraph.data.dataset import Dataset
from epfgraph.evaluation.comparison import compare
from epfgraph.evaluation.forecast_file import read_forecast_file
from epfgraph.ingest.storage.folder import load_dataset
from epfgraph.ingest.tabular.raw_table import Spelling
from epfgraph.report.sections.leaderboard import leaderboard
from tests.forecast_tables import entry, forecast_table
from tests.ingest.cases import FOLDER, cases

PARIS = Spelling("Europe/Paris")


@pytest.mark.parametrize(
    "case", [rows[0] for rows in cases("report").values()], ids=lambda c: c["file"]
)
def test_a_packages_file_gets_its_score(case):
    dataset = load_dataset(FOLDER / "report_prices")
    entries = read_forecast_file(FOLDER / case["file"], PARIS)
    board = leaderboard(compare(entries, dataset=dataset)).frame.set_index("run")
    assert board.loc[case["column"], "MAE"] == pytest.approx(float(case["value"]), abs=0.001)
    assert board.loc[case["column"], "missing"] == 0


def test_days_of_24_hours_become_real_ones_and_the_zone_may_come_from_the_data(tmp_path):
    hours = ",".join(map(str, range(24)))
    header = ",".join(f"h{hour}" for hour in range(24))
    (file := tmp_path / "a.csv").write_text(f",{header}\n2024-03-31,{hours}\n2024-10-27,{hours}\n")
    with pytest.raises(DataError, match="names no zone"):
        read_forecast_file(file, PARIS, ["BE", "FR"])
    table = read_forecast_file(file, PARIS, ["BE"])[0].forecasts.sort_values("time")
    assert set(table["zone"]) == {"BE"}
    assert table["forecast"].tolist() == [0, 1, *range(3, 24), 0, 1, 2, 2, *range(3, 24)]


def test_nixtlas_bands_and_overlapping_windows(tmp_path, caplog):
    (file := tmp_path / "a.csv").write_text(
        "unique_id,ds,cutoff,y,M,M-lo-80,M-hi-80\n"
        "FR,2024-06-18 12:00,2024-06-16 23:00,5,1,0,9\n"
        "FR,2024-06-18 12:00,2024-06-17 23:00,5,2,1,8\n"
        "FR,2024-06-18 12:00,2024-06-18 11:00,5,3,2,7\n"
        "BE,2024-06-18 12:00,2024-06-18 11:00,5,4,3,6\n"
    )
    (found,) = read_forecast_file(file, PARIS)
    assert found.name == "M"
    columns = found.forecasts[["zone", "forecast", "q10", "q90"]]
    assert columns.to_numpy().tolist() == [["FR", 2, 1, 8], ["BE", 4, 3, 6]]
    assert "1 forecasts have a cutoff within their delivery day" in caplog.text


TABLE = forecast_table(1.0, days=("2024-10-20", "2024-10-22"))
HOLES = (TABLE["zone"] == "FR") & TABLE["time"].between("2024-10-21 10:00Z", "2024-10-21 15:00Z")


def test_absent_rows_are_counted_by_whoever_knows_their_price():
    prices = Dataset({"price": TABLE.pivot(index="time", columns="zone", values="actual")})
    holed, whole = entry("holed", TABLE[~HOLES]), entry("whole", TABLE)
    for comparison in (compare([holed], dataset=prices), compare([holed, whole])):
        assert comparison.missed("holed").to_dict() == {"FR": 6, "BE": 0}
    assert comparison.missed("whole").sum() == 0
    assert "neither a forecast nor a price for 6 intervals" in compare([holed]).warnings[0]


def test_empty_forecasts_stand_beside_the_score(tmp_path, capsys):
    holed = TABLE.assign(forecast=(TABLE["actual"] + 0.5).mask(HOLES))
    holed.to_csv(tmp_path / "mine.csv", index=False)
    options = ["--out", str(tmp_path / "out"), "--figures", "none"]
    assert main(["report", str(tmp_path / "mine.csv"), *options]) == 0
    printed = " ".join("".join(capsys.readouterr()).split())
    warning = "mine has no forecast for 6 of 144 known prices (FR 6; 2024-10-21 12:00 to"
    assert warning in printed
    assert f"would be {(138 * 0.5 + 6) / 144:.3f}" in printed
    assert "mine unknown 0.500 0.500 0.50 6 " in printed
    assert warning in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    for name, expected in (("leaderboard", [6]), ("scores_by_zone", [0, 6])):
        table = pd.read_csv(tmp_path / f"out/{name}.csv")
        assert table.loc[table["run"] == "mine", "missing"].tolist() == expected
