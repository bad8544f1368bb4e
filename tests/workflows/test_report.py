import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from epfgraph import train
from epfgraph.cli.main import main
from epfgraph.common.errors import RunError, SettingsError
from epfgraph.evaluation.comparison import NAIVE
from epfgraph.report.sections import viewer
from epfgraph.workflows.report import make_report
from tests.browser import assert_answers_first, open_page, pick, unfold
from tests.forecast_tables import forecast_table
from tests.support import market, quick

HOSTILE = '=</script><img src="x.png"><a href="x.html">%{y}&amp;\\input'
PERIODS = {"test": ("2024-10-17", "2024-10-30"), "validation": ("2024-10-07", "2024-10-16")}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    grid = {
        "atc": quick("gbm", {"flows": "atc"}),
        "flin": quick("gbm", {"flows": "flin"}),
        "naive": quick("naive", {"information": "strict"}),
    }
    return {
        name: train(market(), settings | PERIODS, output_dir=folder / name)
        for name, settings in grid.items()
    }


@pytest.fixture(scope="module")
def report(runs, tmp_path_factory):
    """The runs, and a file for two of their three zones that is always 1 EUR/MWh too high."""
    folder = tmp_path_factory.mktemp("report")
    table = runs["naive"].forecasts.query("zone != 'BE'")
    table[["time", "zone"]].assign(forecast=table["actual"] + 1).to_csv(folder / "vendor.csv")
    names = ["gbm atc", "gbm flin", "zone", HOSTILE]
    return make_report([*runs.values(), folder / "vendor.csv"], folder, names=names, figures="none")


def table_of(report, name):
    return pd.read_csv(report.page.with_name(f"{name}.csv"), index_col=0)


def file_of(folder, name, table):
    table.to_parquet(folder / f"{name}.parquet")
    return folder / f"{name}.parquet"


@pytest.mark.slow
def test_the_tables_hold_the_scores_of_the_shared_zones(runs, report):
    def own(run):
        return np.mean([runs[run].metrics["zones"][zone]["mae"] for zone in ("DE_LU", "FR")])

    expected = {"gbm atc": own("atc"), "gbm flin": own("flin"), "zone": own("naive")}
    leaderboard = table_of(report, "leaderboard")
    assert leaderboard["MAE"].to_dict() == pytest.approx(
        expected | {f"'{HOSTILE}": 1, NAIVE: own("naive")}
    )
    assert leaderboard["MAE"].is_monotonic_increasing and leaderboard["simulated"].all()
    assert set(leaderboard["intervals"]) == {2 * (14 * 24 + 1)}
    grid = table_of(report, "model_by_flows")
    assert grid.loc["gbm", ["atc", "flin"]].tolist() == pytest.approx([own("atc"), own("flin")])
    assert grid.loc["naive", "none"] == pytest.approx(own("naive"))
    flows = runs["flin"].metrics["flows"]["overall"]["mae"]
    assert table_of(report, "flows").loc["gbm flin", "MAE in MW"] == pytest.approx(flows)
    assert table_of(report, "mae_by_hour")[f"'{HOSTILE}"].tolist() == pytest.approx([1] * 24)
    assert r"\textbackslash{}input" in report.page.with_name("leaderboard.tex").read_text()


@pytest.mark.slow
def test_the_page_works_offline_and_names_stay_text(report):
    with open_page(report.page) as page:
        answer = assert_answers_first(page)
        assert answer.startswith(f"{HOSTILE} is the best run, with an MAE of 1.00 EUR/MWh")
        unfold(page, "notices")
        notices = page.locator("#leaderboard").inner_text()
        assert "intervals that all runs share" in notices
        assert "standard (gbm atc; gbm flin) against strict (zone)" in notices
        assert f"information set of {HOSTILE} is unknown" in notices
        assert "left out of: gbm atc (337 of 1,011)" in notices
        assert page.locator(".simulated").is_visible()

        chart = page.locator("#forecasts .plot:visible")
        title = page.locator("#forecasts figcaption:visible")
        assert title.text_content().startswith("DE_LU")
        pick(page, "Zone", "FR")
        assert title.text_content() == "FR, in Brussels time"
        assert page.locator("#fan-charts figcaption:visible").text_content().startswith("FR")
        drawn = chart.evaluate("plot => Array.from(plot.calcdata[0], point => point.y)")
        prices = market().tables["price"]["FR"][-len(drawn) :]
        assert drawn == pytest.approx(prices.tolist(), abs=1e-3)
        low, high = chart.evaluate("plot => plot.layout.yaxis.range")
        assert low < prices[-168:].min() < prices[-168:].max() < high

        assert HOSTILE in chart.locator(".legendtext").all_text_contents()
        assert page.locator("main img, main a:not([download])").count() == 0
        pick(page, "Test", "Giacomini-White")
        pick(page, "Run", "gbm flin")
        pick(page, "Error by", "month")
        assert page.locator(".plot:visible:not(:has(svg))").count() == 0

        page.get_by_label("First day").locator("visible=true").first.fill("2024-10-20")
        pick(page, "Span", "Day")
        pick(page, "Zone", "DE_LU")
        days = chart.evaluate("plot => plot.layout.xaxis.range")
        assert days == ["2024-10-20 00:00", "2024-10-21 00:00"]
        clock = chart.evaluate("plot => plot.data[0].x")
        assert (clock[0], clock[-1]) == ("2024-10-17 00:00", "2024-10-30 23:00")
        assert clock.count("2024-10-27 02:00") == 2

        board = page.locator("#leaderboard table")
        for _ in range(2):
            board.get_by_role("button", name="RMSE").click()
        errors = [float(text) for text in board.locator("td:nth-child(5)").all_inner_texts()]
        assert errors == sorted(errors, reverse=True) and errors[0] > errors[-1]
        with page.expect_download() as saved:
            page.get_by_text("Save leaderboard.csv").click()
        assert (
            saved.value.path().read_text() == report.page.with_name("leaderboard.csv").read_text()
        )
        assert "leaderboard.csv" in page.inner_text("footer")

        chart.hover()
        with page.expect_download() as saved:
            chart.locator("[data-title='Save as SVG']").click()
        assert saved.value.suggested_filename.endswith("_forecasts_de-lu_in-brussels-time.svg")
        text = " ".join(ElementTree.parse(saved.value.path()).getroot().itertext())
        assert "Simulated market" in text and HOSTILE in text.partition("Runs:")[2]
    with open_page(report.page, "phone") as page:
        assert assert_answers_first(page) == answer


@pytest.mark.slow
def test_the_browser_notices_a_request_and_an_error(tmp_path):
    for fault in ("<img src='missing.png'>", "<script>missing()</script>"):
        (tmp_path / "a.html").write_text(fault)
        with pytest.raises(AssertionError, match="missing"), open_page(tmp_path / "a.html"):
            pass


@pytest.mark.slow
def test_train_writes_the_page_with_or_without_a_test(runs, tmp_path):
    assert '<section id="fan-charts">' in (runs["atc"].path / "report.html").read_text()
    fit = train(market(), model="naive", logger="none", test="none", output_dir=tmp_path)
    page = (fit.path / "report.html").read_text()
    assert "fitted on all data" in page and "Simulated market" in page
    with pytest.raises(RunError, match="test=none"):
        make_report(fit, tmp_path / "out")


def test_quantile_losses_use_the_levels_that_all_share(tmp_path):
    table = forecast_table()
    price = table["actual"]
    wide = table.assign(q05=price - 50, q10=price - 10, q90=price + 10, q95=price + 50)
    high = table.assign(q10=price + 1, q90=price + 11)
    files = [file_of(tmp_path, "wide", wide), file_of(tmp_path, "high", high)]
    scores = table_of(make_report(files, tmp_path, figures="none"), "uncertainty")[
        ["pinball", "CRPS", "in 10–90 %"]
    ]
    assert scores.to_numpy() == pytest.approx(np.array([[1, 2, 100], [1, 2, 0]]))


def test_a_long_comparison_shortens_the_viewer_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(viewer, "MOST_VALUES", 8 * 24 * 2 * 3)  # days, hours, zones and series
    page = make_report(
        file_of(tmp_path, "a", forecast_table(1)), tmp_path, figures="none"
    ).page.read_text()
    assert "the chart begins on 2024-10-24" in page
    assert '"x0":"2024-10-24 00:00"' in page


def test_one_interval_of_an_unknown_zone_makes_a_report(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("time;zone;forecast;actual\n01/02/2024 00:00;Texas;3,5;1\n")
    options = ["--out", str(tmp_path), "--time-zone", "UTC", "--date-order", "mdy"]
    options += ["--figures", "none"]
    assert main(["report", str(tmp_path / "a.csv"), *options]) == 0
    printed = capsys.readouterr().out
    assert "2.500" in printed and "Texas, 2024-01-02" in printed
    assert "The tests need 10 days" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_a_new_report_replaces_the_old_one_and_nothing_else(runs, report, tmp_path):
    out = shutil.copytree(report.page.parent, tmp_path / "out")
    file = file_of(tmp_path, "a", forecast_table(1)[:4])
    make_report(file, out, figures="none")
    assert (out / "vendor.csv").exists() and not (out / "flows.csv").exists()
    (tmp_path / "runs.csv").write_text("mine")
    for folder in (tmp_path, runs["naive"].path, file):
        with pytest.raises(SettingsError, match="--out"):
            make_report(file, folder)
    assert (tmp_path / "runs.csv").read_text() == "mine"


def test_probabilities_are_scored_on_the_intervals_that_have_them(tmp_path):
    """Each day is 1 EUR/MWh dearer than the last, so a further hour lies above the threshold."""
    table = forecast_table()
    high = table["actual"] > 95
    sharp = table.assign(q10=np.where(high, 95, 50), q90=np.where(high, 150, 95))
    vague = table.assign(q10=0.0, q50=95.0, q90=200.0)
    vague.loc[0, "q10"] = np.nan
    files = [file_of(tmp_path, n, t) for n, t in {"a": sharp, "b": vague, "c": table}.items()]
    options = ["--threshold", "95", "--out", str(tmp_path), "--figures", "none"]
    assert main(["report", *map(str, files), *options]) == 0
    scores = pd.read_csv(tmp_path / "probabilities.csv", index_col=["price", "run"])
    assert scores["Brier"]["above 95"].to_dict() == pytest.approx({"a": 0.01, "b": 0.25})
    assert 0.05**2 < scores["Brier"]["below 0", "b"] < 0.1**2  # part of the 10 % is at zero
    assert scores["happened %"]["above 95", "a"] == pytest.approx(100 * high[1:].mean())
    assert scores["skill"]["above 95", "b"] < 0 < scores["skill"]["above 95", "a"]
    assert scores["skill"]["below 0"].isna().all()
    curve = pd.read_csv(tmp_path / "reliability.csv").query("price == 'above 95' and run == 'a'")
    np.testing.assert_allclose(curve[["probability", "happened"]], [[0.1, 0], [0.9, 1]])
    assert "leaves out 1 interval where" in (tmp_path / "report.html").read_text()
