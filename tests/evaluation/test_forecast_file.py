import pandas as pd
import pytest

from epfgraph.common.errors import DataError
from epfgraph.evaluation.forecast_file import read_forecast_file
from epfgraph.ingest.tabular.raw_table import Spelling
from tests.forecast_tables import forecast_table

TABLE = forecast_table(0.25, days=("2024-10-26", "2024-10-28")).assign(q10=1.5, q90=99.5)
LOCAL = TABLE.assign(time=TABLE["time"].dt.tz_convert("Europe/Paris").dt.tz_localize(None))
ROW = "2024-01-01 00:00Z"

WRITERS = {
    "a.parquet": TABLE.to_parquet,
    "indexed.parquet": TABLE.astype({"zone": "category"}).set_index(["time", "zone"]).to_parquet,
    "local.parquet": LOCAL.to_parquet,
    "numbered.csv": TABLE.to_csv,
    "german.csv": lambda f: TABLE.to_csv(f, sep=";", decimal=",", encoding="utf-16", index=False),
    "local.csv": lambda file: LOCAL.rename(columns=str.upper).to_csv(file, index=False),
    "repeated.csv": lambda file: pd.concat([TABLE, TABLE[:3]]).to_csv(file, index=False),
    "spelled.csv": TABLE.replace({"FR": "France", "BE": "be"}).to_csv,
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_spelling_gives_the_same_table(tmp_path, name):
    WRITERS[name](tmp_path / name)
    (entry,) = read_forecast_file(tmp_path / name, Spelling(time_zone="Europe/Paris"))
    pd.testing.assert_frame_equal(entry.forecasts[TABLE.columns], TABLE)
    assert (entry.information, entry.simulated) == (None, False)


def test_a_file_may_state_its_origin(tmp_path):
    labels, table = {"information": "strict", "simulated": True}, TABLE.copy()
    table.assign(**labels).to_csv(tmp_path / "a.csv")
    table.attrs = labels
    table.to_parquet(tmp_path / "a.parquet")
    for (entry,) in map(read_forecast_file, tmp_path.iterdir()):
        assert (entry.name, entry.information, entry.simulated) == ("a", "strict", True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (f"time,FR\n{ROW},1\n", "names no unit. Give --unit EUR/kWh"),
        (f"time,a,b\n{ROW},1,2\n", "no column forecast. Give --column a or --column b"),
        (f"time,forecast\n{ROW},1\n", "names no zone.*--zone"),
        (f"time,zone,forecast (NOK/kWh)\n{ROW},NO1,1\n", "in NOK"),
        (f"time,FI ct/kWh incl. VAT\n{ROW},1\n", "with VAT.*--vat"),
        ("time,zone,forecast\n", "no rows with a time|no column"),
        ("time,zone,forecast\n2024-01-01 00:00,FR,1\n", "no time zone.*`--time-zone Europe"),
        (f"time,zone,forecast\n{ROW},FR,1\n{ROW},FR,2\n", "line 3.*comes twice"),
        (f"time,zone,forecast\n{ROW},FR,1\n{ROW},BE,high\n", "line 3.*not a number"),
        (f"time,zone,forecast\n{ROW},FR,inf\n", "not a finite number"),
        (f"time,zone,forecast\n{ROW},FR,\n", "holds no forecast"),
        (f"time,zone,forecast\n{ROW},FR,1\n{ROW},,1\n", "line 3.*no zone"),
        (f"time,zone,forecast\n{ROW},Italy,1\n", "country"),
        (f"time,zone,forecast,Forecast\n{ROW},FR,1,2\n", "forecast twice"),
        ("PAR1 cut short", "damaged"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(DataError, match=message):
        read_forecast_file(tmp_path / "a.csv")


def test_odd_quantiles_are_named(tmp_path, caplog):
    (tmp_path / "a.csv").write_text(f"time,zone,forecast,q0.1,q25,q75\n{ROW},FR,1,0,3,2\n")
    assert list(read_forecast_file(tmp_path / "a.csv")[0].forecasts.filter(like="q")) == [
        "q25",
        "q75",
    ]
    assert "'q0.1' is not used" in caplog.text
    assert "cross in 1 row" in caplog.text
