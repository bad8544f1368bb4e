import numpy as np
import pandas as pd
import pytest

from epfgraph.cli.main import main
from epfgraph.ingest.storage.folder import load_dataset
from epfgraph.market.calendar import intervals
from epfgraph.workflows.import_files import import_files
from tests.ingest.cases import FOLDER

HOURS = intervals("2024-06-01", "2024-06-21", "1h")
RANDOM = np.random.default_rng(0)
SHAPE = 80 + 30 * np.sin(HOURS.hour / 24 * 4 * np.pi) + 20 * (HOURS.hour == 17)
PRICE = pd.Series(SHAPE + RANDOM.normal(0, 2, len(HOURS)), HOURS)
NEW = PRICE[-7 * 24 :] + RANDOM.normal(0, 1, 7 * 24)


@pytest.fixture
def warnings_of(tmp_path, caplog):
    def warnings_of(stored, new, **flags):
        for columns in (stored, new):
            caplog.clear()
            pd.DataFrame(columns).dropna().to_csv(tmp_path / "a.csv")
            import_files(tmp_path / "a.csv", tmp_path / "data", **(flags if columns is new else {}))
        return caplog.text

    return warnings_of


@pytest.mark.parametrize(
    ("stored", "reference"),
    [({"CZ price": PRICE}, "the price of CZ"), ({"PL price": PRICE[: -7 * 24]}, "its own past")],
)
@pytest.mark.parametrize(
    ("new", "warning"),
    [
        (NEW.shift(1), "fits {} much better 1 h earlier"),
        (NEW.shift(-2), "fits {} much better 2 h later"),
        (NEW * 4.3, "times {}, as if it were in PLN"),
        (NEW / 1000, "a thousandth of {}"),
        (NEW * 1.5, None),
    ],
    ids=["late", "early", "złoty", "kWh", "dearer"],
)
def test_a_series_that_would_fit_better_is_named(warnings_of, stored, reference, new, warning):
    text = warnings_of(stored, {"PL price": new}, unit="EUR/MWh")
    assert warning.format(reference) in text if warning else text == ""


def test_the_advised_currency_puts_it_right(warnings_of, tmp_path):
    advice = "--currency PLN --rates PLN=NUMBER"
    assert advice in warnings_of({"CZ price": PRICE}, {"PL price": NEW * 4})
    assert (
        warnings_of({"CZ price": PRICE}, {"PL price": NEW * 4}, currency="PLN", rates=["PLN=4"])
        == ""
    )
    assert load_dataset(tmp_path / "data").prices["PL"].dropna().tolist() == pytest.approx(
        NEW.tolist()
    )


def test_the_price_is_no_early_price(warnings_of):
    assert "equals its price" in warnings_of({"AT price": PRICE}, {"AT EXAA": PRICE})


def test_a_dry_run_shows_the_reading_and_writes_nothing(tmp_path, capsys):
    flags = ["--zone", "PL", "--rates", "PLN=4.25", "--into", str(tmp_path / "data"), "--dry-run"]
    assert main(["import", str(FOLDER / "pse_rce.csv"), *flags]) == 0
    assert not list(tmp_path.iterdir())
    printed = " ".join(capsys.readouterr().out.split())
    assert (
        "'rce_pln' is price of PL; in PLN/MWh; time zone UTC, ends of intervals "
        "first 2025-11-12 23:00 UTC 77.02353 EUR/MWh last 2025-11-13 22:45 UTC 81.06118 EUR/MWh"
    ) in printed
