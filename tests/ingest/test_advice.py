"""Each flag that a message of `import` advises is accepted as printed, and gets further."""

import ast
import re
import shlex
from pathlib import Path

import pytest

import epfgraph
from epfgraph.cli.main import main
from tests.ingest.cases import FOLDER

T = "2024-06-15 10:00Z"
FLAG = r"--[a-z-]+"
ADVICE = re.compile(rf"({FLAG}) ('[^']+'|[^\s`,;]*[^\s`,;.])")
MOST_STEPS = 5

# A file's name and content, and the flags with which the user begins.
STARTS = {
    "nothing said": ("a.csv", "time;value\n01/02/2024 12:00;1.234\n01/02/2024 13:00;5\n", ""),
    "a country": ("price.csv", f"time,Germany\n{T},1\n", ""),
    "a country in the name": ("prices_Denmark.csv", f"time,value\n{T},1\n", ""),
    "a border to a country": ("a.csv", f"time,FR_DE ntc\n{T},1\n", ""),
    "a border of countries": ("a.csv", f"time,DE>SE ntc\n{T},1\n", ""),
    "no border": ("a.csv", f"time,value\n{T},1\n", "--variable capacity"),
    "no variable of a border": ("a.csv", f"time,FR_CH\n{T},1\n", ""),
    "neighbours": ("a.csv", f"time,BE,DE_LU\n{T},1,2\n", "--variable physical_flow --zone NL"),
    "perhaps measured": ("a.csv", f"time,FR load\n{T},1\n", ""),
    "by the name": ("intraday_prices.csv", f"time,FR\n{T},1\n", ""),
    "entsoe-py": ("FR.csv", f",Actual Aggregated\n{T},1\n", ""),
    "two columns": ("a.csv", f"time,FR price,FR spot\n{T},1,2\n", ""),
    "unknown names": ("FR.csv", f"time,first,second\n{T},1,2\n", ""),
    "an own table": ("a.csv", f"time,first,second\n{T},1,2\n", "--variable snow"),
    "no own name": ("a.csv", f"time,first\n{T},1\n", "--available 'D-1 07:00'"),
    "weather": ("a.csv", f"time,first\n{T},1\n", "--variable temperature_forecast"),
    "quotes": ("a.csv", "Date,Price,Open\n06/15/2024,5,6\n", ""),
    "crowns": ("a.csv", f"time,FI price (kr/MWh)\n{T},1\n", ""),
    "an unknown sign": ("a.csv", f"time,AL price (lekë/MWh)\n{T},1\n", ""),
    "an unusual code": ("a.csv", f"time,AL price (ALL/MWh)\n{T},1\n", ""),
    "perhaps złoty": ("a.csv", "time,PL price\n2018-06-15 10:00Z,200\n", ""),
    "a skipped hour": ("price.csv", "CET,FR\n2024-03-31 01:00,1\n2024-03-31 02:00,2\n", ""),
    "products": ("FR.csv", f"time,product,price\n{T},a b,1\n{T},c,2\n", ""),
    "another name": ("a.csv", f"time,zone,price\n{T},Mainland,1\n", "--zone GR"),
    "no such row": ("FR.csv", f"time,product,price\n{T},a,1\n", "--where product=b"),
    "no such column": ("FR.csv", f"time,price\n{T},1\n", "--column cost"),
    "blocks": ("FR.csv", "".join(f"{n}\ntime,price\n{T},{ord(n)}\n\n" for n in "AB"), ""),
    "wind speed": (
        "a.csv",
        f"time,wind_speed_100m\n{T},1\n",
        "--zone FR --variable wind_speed_forecast",
    ),
    "a conflict": ("price.csv", f"time,XK\n{T},2\n", "--on-conflict error"),
    **{
        name: (name, (FOLDER / name).read_text(encoding="utf-8"), flags)
        for name, flags in (
            ("price_in_zloty.csv", "--zone PL"),
            ("price_in_ore.csv", "--zone NO_1"),
            ("series_by_name.json", "--zone NL"),
            ("gas_products.csv", "--time-zone UTC"),
            ("price_in_koruna.csv", "--zone CZ"),
        )
    },
}


def remedies(message, rates_file):
    """Each advised flag, with a value for what the message leaves to the user."""
    values = {"NAME": "first", "FILE": str(rates_file)}
    found = [(flag, shlex.split(value)[0]) for flag, value in ADVICE.findall(message)]
    return list(dict.fromkeys((f, values.get(v, v.replace("NUMBER", "4"))) for f, v in found))


@pytest.fixture
def attempt(tmp_path, capsys):
    (tmp_path / "stored.csv").write_text(f"time,XK price\n{T},1\n")
    assert main(["import", str(tmp_path / "stored.csv"), "--into", str(tmp_path / "data")]) == 0

    def attempt(file, flags):
        """The error, or None."""
        capsys.readouterr()
        words = [word for pair in flags.items() for word in pair]
        status = main(["import", str(file), "--into", str(tmp_path / "data"), "--dry-run", *words])
        printed = capsys.readouterr().err
        return printed[printed.index("Error:") :] if status else None

    return attempt


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.slow
def test_following_the_advice_ends_in_an_import(tmp_path, attempt, start):
    name, content, given = STARTS[start]
    (file := tmp_path / name).write_text(content, encoding="utf-8")
    days = "".join(f"{day},4,4,4,4,4,4\n" for day in ("2018-06-14", "2024-06-14"))
    (rates := tmp_path / "rates.csv").write_text(f"date,PLN,NOK,CZK,SEK,DKK,ALL\n{days}")
    words = shlex.split(given)
    flags = dict(zip(words[::2], words[1::2], strict=True))
    seen = [attempt(file, flags)]
    assert seen[0] is not None
    while (message := seen[-1]) is not None:
        assert len(seen) <= MOST_STEPS, seen
        advised = remedies(message, rates)
        assert advised, message
        # Values of one flag are alternatives, of which each must do. The first is followed.
        first = dict(reversed(advised))
        outcomes = [attempt(file, flags | first | {flag: value}) for flag, value in advised]
        assert not set(outcomes) & set(seen), (advised, outcomes)
        flags |= first
        seen.append(outcomes[0])


def test_messages_name_only_flags_that_exist(capsys):
    with pytest.raises(SystemExit):
        main(["import", "--help"])
    accepted = set(re.findall(FLAG, capsys.readouterr().out))
    package = Path(epfgraph.__file__).parent
    fetching = re.compile("clients|fetching/(planning|download|connection|client|update)")
    files = [
        f
        for f in (package / "ingest").rglob("*.py")
        if not fetching.search(str(f.relative_to(package)))
    ]
    texts = [
        node.value
        for file in (*files, package / "workflows/import_files.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    texts = [re.sub(r"`fetch [^`]*`", "", text) for text in texts]
    named = {flag for text in texts for flag in re.findall(r"--[a-z][a-z-]+", text)}
    assert {"--zone", "--rates"} <= named <= accepted


def test_the_two_parts_of_ireland_are_not_offered_as_its_load(tmp_path):
    header = "time,ROW,LoadForecastROI,LoadForecastNI,AggregatedForecast"
    (file := tmp_path / "a.csv").write_text(f"{header}\n{T},1,3500,700,4200\n")
    with pytest.raises(epfgraph.EpfgraphError, match=r"give --column AggregatedForecast\.$"):
        epfgraph.import_files(file, tmp_path / "data", zone="IE_SEM")
