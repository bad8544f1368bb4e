"""What a paper takes from a report: the confidence set, tests on the CRPS, tables and figures."""

import logging
import xml.etree.ElementTree as ElementTree

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
import scoringrules
from arch.bootstrap import MCS
from matplotlib.dates import num2date
from scipy.stats import norm

from epfgraph.common.errors import SettingsError
from epfgraph.evaluation.comparison import NAIVE, compare
from epfgraph.evaluation.significance import RESAMPLES, model_confidence_set
from epfgraph.market.calendar import delivery_days, intervals
from epfgraph.report.figure_files import on_paper, save_figure
from epfgraph.report.figures import date_field, figure, time_series
from epfgraph.report.page import Page, Picker, Section
from epfgraph.report.sections import leaderboard, significance, uncertainty, zones
from epfgraph.report.subject import Subject
from epfgraph.workflows.report import make_report
from tests.forecast_tables import entry, forecast_table

LEVELS = np.arange(1, 100) / 100


def noisy(error, width=None, seed=0):
    """Forecasts with normal errors of that size, and 99 quantiles as for errors of `width`."""
    table = forecast_table()
    table["forecast"] += np.random.default_rng(seed).normal(0, error, len(table))
    quantiles = {
        f"q{100 * p:02.0f}": table["forecast"] + (width or error) * norm.ppf(p) for p in LEVELS
    }
    return pd.concat([table, pd.DataFrame(quantiles)], axis=1)


@pytest.fixture(scope="module")
def subject():
    """`sharp` and `vague` have the same errors, but only `sharp` knows their size."""
    tables = {"sharp": noisy(0.5), "vague": noisy(0.5, 5), "poor": noisy(3, seed=1)}
    return Subject(compare([entry(name, table) for name, table in tables.items()]))


@pytest.fixture(scope="module")
def page(subject):
    parts = (leaderboard, zones, significance, uncertainty)
    return Page("", [section for part in parts for section in part.sections(subject)])


def table_of(page, name):
    return next(table for table in page.tables() if table.name == name)


def test_the_confidence_set_is_that_of_arch():
    losses = np.random.default_rng(3).gamma(4, size=(60, 4)) + np.array([0.3, 0, 2, 0.5])
    reference = MCS(losses, 0.1, RESAMPLES, seed=0)
    reference.compute()
    found = model_confidence_set(losses)
    assert found == pytest.approx(reference.pvalues["Pvalue"].sort_index().to_numpy(), abs=1e-3)
    assert found[2] < 0.01 and found.max() == 1


def test_the_confidence_set_takes_twins_constant_gaps_and_few_days():
    base = np.arange(12.0)[:, None]
    assert model_confidence_set(base + np.array([1, 0, 0, 2])).tolist() == [0, 1, 1, 0]
    assert model_confidence_set(0 * base + np.zeros(2)).tolist() == [1, 1]
    assert np.isnan(model_confidence_set(base[:9] + np.array([0, 1]))).all()


def test_the_crps_tells_apart_what_the_mae_cannot(subject, page):
    found = table_of(page, "model_confidence_set").frame.set_index("run")
    inside = {
        score: set(found.index[found[f"in the set, {score}"] == "yes"]) for score in ("MAE", "CRPS")
    }
    assert inside == {"MAE": {"sharp", "vague"}, "CRPS": {"sharp"}}
    assert NAIVE in found.index
    assert leaderboard.answer(subject).endswith("Its lead over vague may be chance.")

    rows = subject.comparison.table("poor")
    crps = {
        name: scoringrules.crps_quantile(
            rows["actual"].to_numpy(), own.filter(regex=r"q\d\d").to_numpy(), LEVELS
        )
        for name, own in subject.comparison.forecasts.items()
    }
    assert subject.comparison.crps["poor"].to_numpy() == pytest.approx(crps["poor"], rel=0.02)
    daily = pd.Series(crps["poor"] - crps["vague"]).groupby(delivery_days(rows["time"])).sum()
    tests = table_of(page, "crps_tests").frame.set_index(["run", "rival"])
    statistic = norm.isf(tests.loc[("vague", "poor"), "DM multivariate"])
    assert statistic == pytest.approx(daily.mean() / daily.sem(ddof=0), rel=0.05)
    assert r"& $<$0.001 &" in page.files()["crps_tests.tex"]


def test_99_quantiles_make_a_narrow_table_and_three_bands(page):
    table = table_of(page, "uncertainty")
    assert table.header[3:] == ["in 1–99 %", "in 5–95 %", "in 10–90 %", "in 25–75 %"]
    assert len(table.caption) < 220 and "99 levels" in table.caption
    assert page.files()["coverage.csv"].splitlines()[0].count(",") == 49
    assert table.bold()[:, 2].tolist() == (table.frame["run"] == "sharp").tolist()
    fan = page.figures()["fan-charts_sharp_be"]
    shades = {trace.name: trace.fillcolor for trace in fan.data if trace.fill}
    assert list(shades) == ["5–95 %", "10–90 %", "25–75 %"] and len(set(shades.values())) == 3
    assert len(fan.layout.title.text) < 80


def test_maps_share_a_scale_and_a_loss_has_its_own_colour(page):
    figures = page.figures()
    maps = [figures[f"zones_{run}_mae-in-eur-mwh"].data[-1].marker for run in ("sharp", "poor")]
    assert maps[0].cmin == maps[1].cmin < 1 < 2 < maps[0].cmax == maps[1].cmax

    (cells,) = figures["significance_mae_giacomini-white_all-zones"].data
    meaning = pd.DataFrame(cells.z, cells.y, cells.y).map(
        lambda step: cells.colorbar.ticktext[int(step)], na_action="ignore"
    )
    assert meaning.loc["poor", "sharp"] == "worse"
    assert meaning.loc["sharp", "poor"].startswith("≤")


def test_a_file_draws_the_values_of_the_page_on_the_wall_clock():
    times, day = intervals("2024-10-27", "2024-10-27", "1h"), pd.Timestamp("2024-10-27")
    line = time_series(times, pd.Series(range(25)), name="_a")
    hidden = line | {"name": "b", "visible": "legendonly"}
    paper, _ = on_paper(figure([line, hidden], **date_field("", day, day, 1)), "")
    (drawn,) = paper.axes[0].lines
    assert [round(t.hour + t.minute / 60) for t in num2date(drawn.get_xdata())] == [
        0,
        1,
        2,
        *range(2, 24),
    ]
    assert drawn.get_ydata().tolist() == list(range(25))


def test_a_file_names_its_runs_as_text(tmp_path):
    name = r"_$\frac$ <b> 電"
    drawing = figure([go.Bar(x=["a", "b"], y=[1, 2], name=name)], title="Errors")
    save_figure(drawing, tmp_path / "a.svg", f"Run: {name}")
    texts = [node.text for node in ElementTree.parse(tmp_path / "a.svg").iterfind(".//{*}text")]
    assert {"Errors", name, f"Run: {name}"} <= set(texts)


def test_pickers_leave_their_first_option_one_at_a_time():
    def by_zone():
        return Picker("Zone", {zone: figure([]) for zone in ("BE", "FR", "NL")})

    tests = {test: Picker("Run", {"a/b": by_zone(), "a b": by_zone()}) for test in "xy"}
    page = Page("", [Section("S", [Picker("Test", tests)])])
    assert list(page.figures(["BE", "FR"])) == ["s_x_a-b_be", "s_x_a-b_be__2", "s_y_a-b_be"]
    assert list(page.figures(["BE", "FR"], ["FR", "NL"]))[:2] == ["s_x_a-b_fr", "s_x_a-b_nl"]


@pytest.mark.slow
def test_report_writes_figure_files_and_replaces_only_its_own(tmp_path, caplog):
    files = [tmp_path / "ours.parquet", tmp_path / "theirs.parquet"]
    noisy(1).to_parquet(files[0])
    noisy(2)[["time", "zone", "forecast", "q10", "q90"]].to_parquet(files[1])
    with caplog.at_level(logging.WARNING):
        make_report(files, tmp_path / "out", figure_zones=["FR"])
    assert "different quantiles: 99 levels from q01 to q99 (ours) against q10, q90" in caplog.text
    folder = tmp_path / "out/figures"
    figures = {file.name: file.read_text("utf-8") for file in folder.iterdir()}
    assert {"forecasts_fr_in-brussels-time.svg", "zones_theirs_rmae.svg"} <= set(figures)
    assert all("Runs: ours; theirs." in text for text in figures.values())

    (folder / "mine.svg").write_text("mine")
    forecast_table(1)[:4].to_parquet(files[0])
    make_report(files[0], tmp_path / "out", figures="pdf")
    assert [file.name for file in folder.glob("*.svg")] == ["mine.svg"]
    content = (folder / "leaderboard_mean-absolute-error-in-eur-mwh.pdf").read_bytes()
    assert content.startswith(b"%PDF") and b"Run: ours." in content and b"/Type3" not in content
    for wrong in ({"figures": "png"}, {"figure_zones": ["FRA"]}):
        with pytest.raises(SettingsError, match=r"pdf, svg|Did you mean 'FR'"):
            make_report(files[0], tmp_path / "out", **wrong)
