import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from epfgraph import Dataset, clear, load_dataset, save_dataset, simulate
from epfgraph.cli.main import main
from epfgraph.common.errors import DataError
from epfgraph.market.borders import Edge

NOON = pd.Timestamp("2025-11-03 11:00", tz="UTC")
BORDERS = (Edge("BE", "FR", 100), Edge("FR", "BE", 100))
FRANCE = [("FR", "supply", 10, 200), ("FR", "demand", 100, 50)]
BELGIUM = [("BE", "supply", 50, 200), ("BE", "demand", 100, 80)]


def dataset_of(books, **tables):
    """`books` by minutes after noon; each table is one row at noon."""
    rows = [(NOON + pd.Timedelta(minutes=m), *order) for m, book in books.items() for order in book]
    orders = pd.DataFrame(rows, columns=["time", "zone", "side", "price", "quantity"])
    frames = {name: pd.DataFrame(row, index=[NOON]) for name, row in tables.items()}
    return Dataset(frames, BORDERS, orders=orders)


def test_the_command_writes_prices_exchanges_and_welfare(tmp_path, capsys):
    dataset = dataset_of({0: FRANCE + BELGIUM}, capacity={"FR>BE": 30}, price={"FR": 12.0})
    save_dataset(dataset, tmp_path / "data")
    for _ in range(2):
        assert main(["clear", str(tmp_path / "data"), "--out", str(tmp_path / "out")]) == 0
    printed = capsys.readouterr()
    assert "block and complex orders are out of scope" in printed.out
    assert "nominal capacity stands in where none is given: BE>FR." in printed.err
    result = load_dataset(tmp_path / "out")
    assert result.prices.loc[NOON].to_dict() == {"BE": 50, "FR": 10}
    assert result.tables["scheduled_exchange"].loc[NOON].to_dict() == {"BE>FR": 0, "FR>BE": 30}
    welfare = pd.read_parquet(tmp_path / "out" / "welfare.parquet").set_index("zone")
    assert welfare["consumer_surplus"].to_dict() == {"BE": 80 * 50, "FR": 50 * 90}
    assert welfare["congestion_rent"].sum() == 30 * 40
    assert welfare["sold"].to_dict() == {"BE": 50, "FR": 80}
    summary = json.loads((tmp_path / "out" / "clearing.json").read_text())
    assert (summary["overall"]["welfare"], summary["overall"]["mae"]) == (9700, 2)


def test_a_dataset_is_never_overwritten(tmp_path):
    dataset = dataset_of({0: FRANCE}, price={"FR": 12.0})
    for name, there in (("own", dataset), ("other", replace(dataset, orders=None))):
        save_dataset(there, tmp_path / name)
        with pytest.raises(DataError, match="Give another --out"):
            clear(dataset, tmp_path / name)
        assert load_dataset(tmp_path / name).prices["FR"].tolist() == [12]


def test_without_orders():
    with pytest.raises(DataError, match="holds no orders"):
        clear(simulate(days=1, zones=["FR"]))


def test_an_hourly_book_serves_all_quarters_of_its_neighbour():
    later = [BELGIUM[0], ("BE", "demand", 100, 150)]
    result = clear(dataset_of({0: FRANCE + BELGIUM, 15: later, 30: BELGIUM, 45: BELGIUM}))
    assert result.price["BE"].tolist() == [10, 50, 10, 10]
    assert result.scheduled_exchange["FR>BE"].tolist() == [80, 100, 80, 80]
    assert result.welfare["welfare"][:2].sum() == 130 * 90 / 4


def test_trade_with_other_zones_takes_any_price_and_is_curtailed_last(caplog):
    outside = {"external_export": {"FR": 100.0}, "scheduled_exchange": {"FR>ES": 70, "ES>FR": 0}}
    assert clear(dataset_of({0: FRANCE}, **outside)).price["FR"].tolist() == [100]
    result = clear(dataset_of({0: FRANCE}, external_export={"FR": 230.0}))
    assert result.price["FR"].tolist() == [4000]
    assert result.welfare[["bought", "sold", "curtailed"]].to_numpy().tolist() == [[0, 200, 30]]
    assert "had to be curtailed: FR." in caplog.text


def test_a_zone_without_a_book_takes_the_price_of_its_neighbour(caplog):
    assert clear(dataset_of({0: FRANCE + BELGIUM, 60: FRANCE})).price["BE"].tolist() == [10, 10]
    assert "has no orders: BE." in caplog.text


def test_the_simulated_books_give_the_simulated_prices(tmp_path):
    market = {"start": "2024-10-27", "days": 1, "zones": ["BE", "DE_LU", "FR", "NL"]}
    dataset, plain = simulate(**market, orders=True), simulate(**market)
    assert replace(dataset, orders=None).fingerprint() == plain.fingerprint()
    result = clear(dataset, tmp_path)
    assert len(result.price) == 25
    np.testing.assert_allclose(result.price, dataset.prices, atol=0.02)
    assert load_dataset(tmp_path).simulated


def test_italy(real_data):
    italy = load_dataset(real_data / "data" / "italy")
    inputs = {name: italy.tables[name] for name in ("capacity", "external_export")}
    result = clear(replace(italy, tables=inputs))
    errors = (result.price - italy.prices).abs().to_numpy()
    assert errors.mean() <= 0.2
    assert (errors <= 1).mean() >= 0.95
    assert (result.scheduled_exchange - italy.tables["scheduled_exchange"]).abs().mean().mean() < 1
