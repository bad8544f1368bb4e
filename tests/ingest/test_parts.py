"""Sheets, blocks and XML records, and the flags that pick a part of a file."""

import io

import openpyxl
import pytest

from epfgraph.common.errors import DataError, SettingsError
from epfgraph.ingest.importing.dispatch import read_files
from epfgraph.ingest.importing.reader import Hints
from epfgraph.ingest.tabular import xml_table
from epfgraph.ingest.tabular.named_days import day_in_name
from epfgraph.ingest.tabular.raw_table import Spelling
from epfgraph.ingest.tabular.selection import Selection

TEN, ELEVEN = "2024-06-15 10:00Z", "2024-06-15 11:00Z"
HOURS = "hour,price\n" + "".join(f"{hour},{hour + 50}\n" for hour in range(24))


@pytest.fixture
def parts(tmp_path):
    """The values of each series, and why the rest was skipped."""

    def parts(content, name="FR.csv", sheet=None, rows=None, where=(), **flags):
        if isinstance(content, dict):
            book, stream = openpyxl.Workbook(), io.BytesIO()
            for title, text in content.items():
                page = book.create_sheet(title)
                for line in text.splitlines():
                    page.append(line.split(","))
            book.save(stream)
        (tmp_path / name).write_bytes(
            stream.getvalue() if isinstance(content, dict) else content.encode()
        )
        selection = Selection.parse(sheet, rows, where)
        hints = Hints(spelling=Spelling("UTC"), selection=selection, **flags)
        reading = read_files([tmp_path / name], hints, {})
        values = {}
        for series in reading.values:
            values.setdefault(f"{series.variable} {series.column}", []).extend(series.values)
        return values, " ".join(item.reason for item in reading.skipped)

    return parts


def block(title, first, times=(TEN, ELEVEN)):
    return f"{title}\ntime,FR\n{times[0]},{first}\n{times[1]},{first + 1}\n\n"


def test_one_bad_sheet_does_not_stop_the_others(parts, caplog):
    sheets = {"Bad": f"time,BE price\n{TEN},3\n{ELEVEN},x\n", "Good": block("Prices", 5)}
    values, skipped = parts(sheets)
    assert values == {"price FR": [5, 6]}
    assert "line 3" in skipped and "sheet Bad is left out" in caplog.text
    with pytest.raises(DataError, match="sheet Bad, line 3"):
        parts(sheets, sheet="bad")


def test_sheets_that_disagree_are_offered(parts):
    sheets = {"Old one": block("Prices", 5), "New": block("Prices", 7)}
    for sheet in (None, "Newer"):
        with pytest.raises(DataError, match=r"--sheet 'Old one'.* or --sheet New"):
            parts(sheets, sheet=sheet)
    assert parts(sheets, sheet="New")[0] == {"price FR": [7, 8]}


def test_blocks_that_disagree_are_offered_with_their_titles(parts):
    text = block("Prices", 5) + block("Second", 7)
    with pytest.raises(DataError, match=r"--rows 1:5 \(Prices\) or --rows 6:10 \(Second\)"):
        parts(text)
    assert parts(text, rows="6:10")[0] == {"price FR": [7, 8]}


@pytest.mark.parametrize("title", ["Volumes", ",Traded volume", "Količine (MWh)"])
def test_volumes_are_no_prices_whatever_the_name_and_the_flags_say(parts, title):
    later = ("2024-06-16 10:00Z", "2024-06-16 11:00Z")
    text = block("Prices", 5) + block(title, 700, later)
    assert parts(text, "prices.csv", variable="price")[0] == {"price FR": [5, 6]}


def test_a_later_block_has_the_unit_of_the_sheets_title(parts):
    later = ("2024-07-15 10:00Z", "2024-07-15 11:00Z")
    text = block("Prices in ct/kWh", 5) + block("July", 7, later)
    assert parts(text)[0] == {"price FR": [50, 60, 70, 80]}


@pytest.mark.parametrize(
    ("rows", "expected"), [("4:4", [60]), (":3", [50]), ("2:", [50, 60]), ("3:99", [50, 60])]
)
def test_chosen_rows_keep_their_header_and_title(parts, rows, expected):
    assert parts(block("Prices in ct/kWh", 5), rows=rows)[0] == {"price FR": expected}


def test_rows_count_the_records_of_json(parts):
    text = f'[{{"time": "{TEN}", "price": 5}}, {{"time": "{ELEVEN}", "price": 6}}]'
    assert parts(text, "FR.json", rows="2:")[0] == {"price FR": [6]}


def test_a_fault_below_a_table_offers_the_rows_above_it(parts):
    rows = "".join(f"2024-06-15 {hour}:00,{hour}\n" for hour in range(24))
    text = f"time,price\n{rows}Volumes\n{rows}"
    with pytest.raises(DataError, match="give --rows 1:25"):
        parts(text)
    assert parts(text, rows="1:25")[0] == {"price FR": list(range(24))}


@pytest.mark.parametrize(
    ("where", "expected"),
    [("product=a", [1]), (["Product=A", "product=b"], [1, 2]), ({"3": "B"}, [2])],
)
def test_where_picks_rows(parts, where, expected):
    text = f"time,price,product\n{TEN},1,A\n{ELEVEN},2,B\n{TEN},3,C\n"
    assert parts(text, where=where)[0] == {"price FR": expected}


def test_where_keeps_a_date_that_stands_in_a_row_left_out(parts):
    text = "date,time,product,price\n2024-06-15,10:00,A,1\n,10:00,B,2\n,11:00,A,3\n,11:00,B,4\n"
    assert parts(text, where="product=B")[0] == {"price FR": [2, 4]}


def test_a_row_of_periods_below_a_heading(parts):
    numbers = [",".join(str(first + hour) for hour in range(24)) for first in (1, 5000, 90)]
    text = "2024-06-15,{}\nTraded volume\nGreece,{}\nClearing price\nGreece,{}\n".format(*numbers)
    for flags in ({}, {"variable": "price"}, {"rows": "5:5"}):
        assert parts(text, "a.csv", **flags)[0] == {"price GR": list(range(90, 114))}


def test_each_sheet_may_be_named_after_its_day(parts):
    values = parts({"14.06.2024": HOURS, "15.06.2024": HOURS}, "FR_2024-01-01.xlsx")[0]
    assert values == {"price FR": 2 * list(range(50, 74))}


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("20240618_20240618_MGP.xlsx", "2024-06-18"),
        ("rezultatePZU_2_27_2024.csv", "2/27/2024"),
        ("prices_2024-06-18_downloaded_on_2024-07-01.csv", "2024-06-18"),
        ("export_20240618_153012.csv", ""),
        ("2024-06-18_2024-06-25.csv", ""),
    ],
)
def test_the_day_in_a_name(name, day):
    assert day_in_name(name) == day


@pytest.mark.parametrize(
    ("name", "content", "flags", "message"),
    [
        ("FR_01_02_2024.csv", HOURS, {}, "--date-order dmy"),
        ("FR_20240615.csv", HOURS, {"rows": "7:20"}, "span a whole day"),
        ("FR_20240615.csv", HOURS.replace("\n0,", "\n,"), {}, "neither a day nor a time"),
        ("FR.csv", HOURS, {"rows": "40:"}, "--rows 1:25"),
        ("FR.csv", HOURS, {"where": "day=1"}, "--where hour=VALUE or --where price=VALUE"),
        ("FR.csv", f"{HOURS}\nLoad\n{HOURS}24", {}, "cut short"),
        ("a.xml", "<Publication_MarketDocument/>", {"rows": "1:2"}, "Leave out --rows"),
        ("a.xml", "<a><b><time>2024-06-15", {}, "not whole XML"),
        ("a.xml", '<!DOCTYPE a [<!ENTITY e "e">]><a>&e;</a>', {}, "DOCTYPE"),
        ("a.xml", "<a>" * 33 + "</a>" * 33, {}, "more than 32 deep"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_refusal_names_its_cause(parts, name, content, flags, message):
    with pytest.raises(DataError, match=message):
        parts(content, name, **flags)


@pytest.mark.parametrize("flags", [{"rows": "5"}, {"rows": "9:2"}, {"rows": "0:2"}, {"where": "a"}])
def test_a_malformed_flag_is_refused(parts, flags):
    with pytest.raises(SettingsError):
        parts(HOURS, **flags)


def test_xml_has_a_limit_of_size(parts, monkeypatch):
    monkeypatch.setattr(xml_table, "MAX_BYTES", 10)
    with pytest.raises(DataError, match="XML of more than"):
        parts("<a><b>1</b></a>", "a.xml")


def test_text_above_records_cannot_multiply_without_bound(parts):
    labels = "".join(f"<k{n}>x</k{n}>" for n in range(2000))
    with pytest.raises(DataError, match="too many different keys"):
        parts(f"<a>{labels}{f'<r time={TEN!r}/>' * 2000}</a>", "a.xml")


def test_a_unit_in_xml_is_that_of_its_own_field(parts):
    record = (
        '<r><t v="{}"/><Price unit="ct/kWh">5</Price><LoadForecast unit="GW">2</LoadForecast></r>'
    )
    for times in ([TEN], [TEN, ELEVEN]):
        values = parts(f"<a>{''.join(map(record.format, times))}</a>", "FR.xml")[0]
        assert values == {"price FR": [50] * len(times), "load_forecast FR": [2000] * len(times)}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("FR.json", f'{{"date": "2024-06-15", "prices": {list(range(50, 74))}}}'),
        (
            "FR.xml",
            "<Prices><Day date='2024-06-15'>"
            + "".join(f"<Hour n='{hour + 1}'>{hour + 50}</Hour>" for hour in range(24))
            + "</Day></Prices>",
        ),
        (
            "FR.csv",
            "Hour,Product,2024-06-13,2024-06-14,2024-06-15\n"
            + "".join(f"{hour},Price,,,{hour + 50}\n{hour},Volume,7,8,9\n" for hour in range(24)),
        ),
        ("FR_2024-06-15.csv", f"{HOURS}\nStatistic,Value\nMean,61\n"),
        (
            "FR.csv",
            f",,,,Prices\ndate,{','.join(f'H{hour + 1}' for hour in range(24))}\n"
            f"2024-06-15,{','.join(str(hour + 50) for hour in range(24))}\n",
        ),
    ],
    ids=[
        "array",
        "numbered elements",
        "prices between volumes",
        "a summary below",
        "a centred title",
    ],
)
def test_more_shapes_of_a_day(parts, name, text):
    assert parts(text, name)[0] == {"price FR": list(range(50, 74))}


def test_a_column_of_types_names_the_variables(parts):
    text = f"time,ForecastType,Forecast\n{TEN},Solar,1\n{TEN},Offshore Wind,2\n"
    assert parts(text)[0] == {"solar_forecast FR": [1], "wind_offshore_forecast FR": [2]}


def test_a_unit_of_prices_says_what_the_chosen_column_is(parts):
    text = f"time,Return,Usage\n{TEN},8,9\n"
    assert parts(text, column="Return", unit="ct/kWh")[0] == {"price FR": [80]}
