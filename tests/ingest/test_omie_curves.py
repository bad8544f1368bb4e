import pandas as pd
import pytest

from epfgraph import clear, import_files, load_dataset
from epfgraph.common.errors import DataError

OLD = "Hora;Fecha;Pais;Unidad;Tipo Oferta;Energía Compra/Venta;Precio Compra/Venta;"
NEW = "Periodo;Fecha;Pais;Unidad;Tipo Oferta;Potencia Compra/Venta;Precio Compra/Venta;"
BOOK = ["C;1.500,0;180,30;O", "V;1.000,5;0;O", "V;900,0;41,25;O", "V;499,5;41,25;C"]


def imported(tmp_path, period="3", day="02/01/2020", book=BOOK, header=OLD, market="diario"):
    lines = [
        f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2009;;{day};Mercado {market};;;;",
        "",
        f"{header}Ofertada (O)/Casada (C);",
        *(f"{period};{day};MI;;{order};" for order in book),
        ";;;;;;;;\n",
    ]
    (tmp_path / "curves.1").write_text("\n".join(lines), encoding="latin-1")
    import_files(tmp_path / "curves.1", tmp_path / "data")
    return load_dataset(tmp_path / "data").orders


def test_the_offered_orders_are_read(tmp_path):
    assert imported(tmp_path).drop(columns="time").to_numpy().tolist() == [
        ["ES", "demand", 180.3, 1500],
        ["ES", "supply", 0, 1000.5],
        ["ES", "supply", 41.25, 900],
    ]


@pytest.mark.parametrize(
    ("period", "day", "header", "utc"),
    [
        ("3", "02/01/2020", OLD, "2020-01-02 01:00"),
        ("25", "25/10/2020", OLD, "2020-10-25 22:00"),
        ("3", "02/06/2025", NEW, "2025-06-02 00:00"),
        ("H3Q2", "02/11/2025", NEW, "2025-11-02 01:15"),
        ("10", "02/11/2025", NEW, "2025-11-02 01:15"),
    ],
)
def test_periods(tmp_path, period, day, header, utc):
    times = imported(tmp_path, period, day, header=header)["time"]
    assert set(times) == {pd.Timestamp(utc, tz="UTC")}


@pytest.mark.parametrize(("day", "factor"), [("02/01/2009", 10), ("02/01/2020", 1)])
def test_old_files_are_in_cents(tmp_path, day, factor):
    orders = imported(tmp_path, day=day, book=["C;1.500,0;18,030;O", "V;2.000,0;4,125;O"])
    assert orders["price"].tolist() == pytest.approx([18.03 * factor, 4.125 * factor])


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"period": "24", "day": "29/03/2020"}, "line 4.*not a period of 2020-03-29"),
        ({"book": [*BOOK, "X;1,0;2,00;O"]}, "line 8.*none of V, C"),
        ({"book": [*BOOK, "V;1,0;;O"]}, "line 8.*not a price"),
        ({"book": BOOK[:1]}, "only one side"),
        ({"market": "intradiario"}, "intraday"),
    ],
)
def test_faults(tmp_path, fault, message):
    with pytest.raises(DataError, match=message):
        imported(tmp_path, **fault)


def test_a_file_that_ends_among_the_offers_is_doubted(tmp_path, caplog):
    imported(tmp_path)
    assert "cut short" not in caplog.text
    imported(tmp_path, book=BOOK[:2])
    assert "cut short" in caplog.text


def test_a_real_file(real_data, tmp_path):
    import_files(real_data / "samples" / "omie" / "OfferAndDemandCurve_1_20090102.TXT", tmp_path)
    volumes = load_dataset(tmp_path).orders.groupby("side")["quantity"].sum()
    assert volumes.to_dict() == pytest.approx({"demand": 29911.7, "supply": 64156.7})
    assert 47.5 < clear(tmp_path).price["ES"].item() < 50
