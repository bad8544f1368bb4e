"""The report's days ahead, earlier auction and estimates from the weather."""

from dataclasses import replace

import pandas as pd
import pytest

from epfgraph.cli.results import print_run
from epfgraph.evaluation.comparison import compare
from epfgraph.evaluation.probabilities import with_probabilities
from epfgraph.report.entries import run_entry
from epfgraph.report.page import Folded, Page
from epfgraph.report.sections import estimates, leaderboard, outlook, probabilities
from epfgraph.report.subject import Subject
from tests.desk import train_without_page
from tests.support import brussels, noon_market, quick


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    test = {"horizon": 3, "information": "strict", "test": ("2024-10-23", "2024-10-25")}
    settings = quick("naive", test | {"validation": ("2024-10-10", "2024-10-22")})
    dataset = noon_market().with_zones(["BE", "DE_LU"])
    return train_without_page(dataset, settings, tmp_path_factory.mktemp("run"))


def tables_of(*entries):
    subject = Subject(compare(entries))
    makers = (leaderboard.earlier_auction, outlook.sections, estimates.sections)
    parts = [part for make in makers for part in make(subject)]
    return {table.name: table.frame for table in Page("", parts).tables()}


def error(table, days, other=None):
    """The MAE over the test of a table's values so many days earlier, or of another table."""
    own = noon_market().tables[table][["BE", "DE_LU"]]
    guess = own.shift(24 * days) if other is None else noon_market().tables[other]
    return (guess - own)[brussels("2024-10-23") :][:72].abs()


def test_each_has_its_baseline_and_a_run_without_them_is_left_out(run):
    entry = run_entry(run)
    older = {
        k: v for k, v in entry.metrics.items() if k not in ("outlook", "early_price", "estimates")
    }
    old = replace(entry, name="old", metrics=older)
    assert tables_of(old) == {}
    tables = tables_of(entry, old)
    assert set(pd.concat(tables.values())["run"]) == {"naive"}

    leads = tables["outlook"].set_index("days ahead")
    assert leads["MAE"].tolist() == pytest.approx(
        [error("price", days).mean(axis=None) for days in (1, 2, 3)], abs=1e-3
    )
    assert leads["last week's price"][3] == pytest.approx(
        error("price", 7).mean(axis=None), abs=1e-3
    )
    third = run.outlook.query("days_ahead == 3")
    inside = third["actual"].between(third["q10"], third["q90"])
    assert leads["in 10–90 % band"][3] == pytest.approx(100 * inside.mean())

    early = tables["early_price"].set_index("zone").loc["DE_LU"]
    own, bare = error("price", 1)["DE_LU"].mean(), error("price", 0, "early_price")["DE_LU"].mean()
    assert early[["forecast", "earlier auction", "better by %"]].tolist() == pytest.approx(
        [own, bare, 100 * (1 - own / bare)], rel=1e-3
    )
    wind = tables["estimates"].set_index("series").loc["wind"]
    assert wind["persistence"] == pytest.approx(error("wind_forecast", 1).mean(axis=None), rel=1e-3)


def test_the_terminal_shows_each_lead_and_the_earlier_auction(run, capsys):
    print_run(run)
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    errors = [f"{error('price', days).mean(axis=None):.2f}" for days in (3, 7)]
    assert ["3", *errors] in [line[:3] for line in lines]
    bare = error("price", 0, "early_price")["DE_LU"].mean()
    assert any(line[0] == "DE_LU:" and f"{bare:.2f}," in line for line in lines if line)


def test_the_probabilities_of_each_lead_are_scored(run):
    subject = Subject(compare([run_entry(run)]), threshold=90)
    first, leads = (table.frame for table in Page("", [*probabilities.sections(subject)]).tables())
    rows = with_probabilities(run.outlook, 90)
    errors = (rows["p_above"] - (rows["actual"] > 90)) ** 2
    found = leads.query("price == 'above 90'").set_index("days ahead")["Brier"]
    assert found.to_dict() == pytest.approx(errors.groupby(rows["days_ahead"]).mean().to_dict())
    assert found[1] == pytest.approx(first["Brier"].iloc[1])


def test_notices_fold_into_one_line_that_shows_the_gravest(run):
    late = ["Late: gas_price of gas, on 2 of 3 days.", "Missing: <b>, which it was trained with."]
    entry = replace(run_entry(run), metrics=run.metrics | {"notices": [*late, "An oracle."]})
    (section,) = leaderboard.sections(Subject(compare([entry])))
    assert section.blocks[1] == Folded("3 notices: An oracle.", ["An oracle.", *late], True)
    page = Page("", [section]).html()
    assert f"<p>{late[0]}</p>" in page and "<b>" not in page
