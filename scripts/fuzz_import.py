"""Feed damaged copies of sample files to `import` and to the reader of `report`.

Each case must end, within a time limit, in a result or in an error meant for users. After an
error the dataset must be unchanged, and after a result it must still load with its old values.
A case is made from its number and the samples, so `--first N --cases 1` repeats one.
"""

import argparse
import csv
import io
import logging
import random
import re
import resource
import shlex
import shutil
import signal
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from epfgraph.common.errors import EpfgraphError
from epfgraph.data.dataset import Dataset
from epfgraph.evaluation.forecast_file import read_forecast_file
from epfgraph.ingest.storage.folder import load_dataset, save_dataset
from epfgraph.ingest.tabular.raw_table import Spelling
from epfgraph.workflows.import_files import import_files

SAMPLES = Path(__file__).parents[1] / "tests/ingest/publishers"
CPU_SECONDS = 10  # for one case
MEMORY_BYTES = 4 * 2**30

TOKENS = [
    text.encode()
    for text in (
        *("", " ", "\n", "\r", "\0", '"', ",", ";", "\t", ":", "-", ".", "[", "]", "{", "}", "/"),
        *("0", "-1", "24", "25", "99", "100", "2A", "3B", "1e999", "1e308", "9" * 30, "1,234"),
        *("nan", "null", "true", "[]", "{}", "[[1]]", '"\\ud800"', "²", "٣", "é", "\ufeff", "ND"),
        *("24:00", "02a:00", "00 - 01", "99:99", "+99:99", "Z", "UTC", "CEST", "Europe/Oslo"),
        *("2024-10-27", "2024-03-31 02:30", "31.02.2024", "1990-01-01", "2099-12-31", "1718445600"),
        *("FR", "DE", "FR>FR", "FR_CH", "FR/Paris", "EXAA", "price", "forecast", "Hour", "end"),
        *("time", "zone", "unit", "currency", "sequence", "kr/kWh", "PLN", "6PM", "cutoff", "y"),
        *("<", ">", "<a>", "</a>", "<a/>", "&", "&#0;", "&e;", "<![CDATA[", "<!--", 'a="1" '),
        *("<!DOCTYPE a [<!ENTITY e 'e'>]>", "Volumes", "MWh", "H1", "Wed 12/06", "Italy", "VAT"),
    )
]
FLAGS = {
    "rows": ("1:", "2:9", "3:27", ":26", "5:5", "28:", "30:60", "999:"),
    "sheet": ("Hours", "May", "x"),
    "where": ("1=1", "2=MWh", "Hour=3", "Mercato=MGP", "series=spot", "x="),
    "unit": ("ct/kWh", "EUR/MWh", "GW", "MWh", "km/h"),
    "variable": ("price", "load_forecast", "gas_price", "temperature_forecast"),
}
STORED = pd.DataFrame({"XK": 1.0}, pd.date_range("2024-06-17", periods=48, freq="h", tz="UTC"))


class Sample(NamedTuple):
    command: str
    file: Path
    flags: dict[str, Any]


class TooSlow(BaseException):
    """Not an `Exception`, so that no reader catches it."""


def samples(extra: list[Path]) -> list[Sample]:
    with (SAMPLES / "cases.csv").open(encoding="utf-8") as file:
        rows = {(row["command"], row["file"], row["arguments"]) for row in csv.DictReader(file)}
    found = [Sample("import", file, {"zone": "FR"}) for file in extra]
    for command, name, arguments in sorted(rows):
        words = shlex.split(arguments)
        flags: dict[str, Any] = {
            flag[2:].replace("-", "_"): [value] if flag == "--rates" else value
            for flag, value in zip(words[::2], words[1::2], strict=True)
        }
        found.append(Sample(command, SAMPLES / name, flags))
    return found


def mutated(content: bytes, chance: random.Random) -> bytes:
    if content.startswith(b"PK") and chance.random() < 0.9:
        return _mutated_workbook(content, chance)
    for _ in range(chance.choice((1, 1, 2, 3, 6))):
        # Most of a parser's choices are made in the first lines.
        at = chance.randint(0, min(len(content), chance.choice((150, 600, len(content)))))
        lines = content.splitlines(keepends=True) or [b""]
        line, other = content.count(b"\n", 0, at) % len(lines), chance.randrange(len(lines))
        cells = list(re.finditer(rb'[^,;\t\r\n"<>{}\[\]]+|$', content[at : at + 200]))
        start, end = (at + bound for bound in chance.choice(cells[:3]).span())
        token = chance.choice(TOKENS)
        match chance.randrange(13):
            case 0:
                content = content[:at]
            case 1:
                content = content[:at] + chance.randbytes(1) + content[at + 1 :]
            case 2:
                content = content[:at] + content[at + chance.choice((1, 5, 60)) :]
            case 3:
                content = content[:at] + token * chance.choice((1, 1, 3, 2000)) + content[at:]
            case 4:
                lines[line : line + 1] = [lines[line]] * chance.choice((0, 2, 70))
                content = b"".join(lines)
            case 5:
                lines[line], lines[other] = lines[other], lines[line]
                content = b"".join(lines)
            case 6:
                content = content.replace(content[start:end] or b",", token)
            case 7:
                content = b"".join(lines[: line + 1])
            case 8:  # whole elements, or a block with its heading
                span = lines[line : line + chance.choice((2, 5, 30))]
                lines[other:other] = span * chance.choice((1, 1, 400))
                content = b"".join(lines)
            case 9:
                content = _mutated_element(content, at, token, chance)
            case _:
                content = content[:start] + token + content[end:]
    return content[: 2**20]


def _mutated_element(content: bytes, at: int, token: bytes, chance: random.Random) -> bytes:
    """The XML stays well-formed, as most other damage ends at the parser."""
    element = re.compile(rb"<([\w:]+)[^<>]*?(?:/>|>.{0,3000}?</\1>)", re.DOTALL)
    if not (found := element.search(content, at, at + 10_000)):
        return content
    depth, name = chance.choice((1, 2, 25, 5000)), re.sub(rb"\W", b"", token)
    changed = chance.choice(
        (
            b"",
            found[0] * chance.choice((2, 300)),
            b"<a>" * depth + found[0] + b"</a>" * depth,
            found[0].replace(found[1], b"_" + name),
            found[0] + b"".join(b"<k%d>x</k%d>" % (n, n) for n in range(depth)),
            re.sub(rb"(/?>)", rb' unit="kW" v="1"\1', found[0], count=1),
        )
    )
    return content[: found.start()] + changed + content[found.end() :]


def _mutated_workbook(content: bytes, chance: random.Random) -> bytes:
    """Cells are changed within the archive, which would otherwise just be found damaged."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            cells = list(re.finditer(rb"(?:<v>|<t[^>]*>)([^<]*)<", part)) if "xl/" in name else []
            near = cells[: chance.choice((12, 60, len(cells)))]
            picked = chance.sample(near, min(len(near), chance.choice((0, 1, 3))))
            for cell in sorted(picked, key=lambda cell: -cell.start()):
                part = part[: cell.start(1)] + mutated(cell[1], chance) + part[cell.end(1) :]
            rows = list(re.finditer(rb"<row .*?</row>", part))
            if rows and chance.random() < 0.5:
                row = chance.choice(rows[: chance.choice((5, len(rows)))])
                moved = re.sub(rb' r="\w+"', b"", chance.choice(rows)[0])
                part = part[: row.start()] + moved * chance.choice((0, 1, 3)) + part[row.end() :]
            new.writestr(name, part)
    return packed.getvalue()


def run_case(number: int, choices: list[Sample], scratch: Path) -> str:
    """ "read" or "refused". Anything else is raised."""
    chance = random.Random(number)
    sample = chance.choice(choices)
    flags = {name: value for name, value in sample.flags.items() if chance.random() < 0.9}
    flags |= {name: chance.choice(FLAGS[name]) for name in FLAGS if chance.random() < 0.08}
    file, folder = scratch / sample.file.name, scratch / "dataset"
    file.write_bytes(mutated(sample.file.read_bytes(), chance))
    if not folder.exists():
        save_dataset(Dataset({"price": STORED}), folder)
    before = _contents(folder)
    try:
        if sample.command == "report":
            read_forecast_file(file, Spelling(flags.get("time_zone")), ["FR"])
            return "read"
        import_files(file, folder, **flags)
    except EpfgraphError as error:
        assert str(error).strip(), "the error has no message"
        assert "fit in memory" not in str(error), "the memory limit was reached"
        assert _contents(folder) == before, "a refused import changed the dataset"
        return "refused"
    assert load_dataset(folder).tables["price"]["XK"].sum() == len(STORED), "values were lost"
    shutil.rmtree(folder)
    return "read"


def _contents(folder: Path) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.name != ".lock"}


@contextmanager
def _time_limit() -> Iterator[None]:
    def stop(*_: object) -> None:
        raise TooSlow

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="further small samples")
    parser.add_argument("--only", default="", help="a pattern for the names of the samples")
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--cases", type=int, help="stop after so many")
    parser.add_argument("--keep", type=Path, help="a folder for the files that fail")
    arguments = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    logging.disable(logging.WARNING)
    warnings.simplefilter("error", RuntimeWarning)
    choices = [one for one in samples(arguments.files) if re.search(arguments.only, one.file.name)]
    began = time.monotonic()
    outcomes: Counter[str] = Counter()
    seen = set()
    for number in islice(count(arguments.first), arguments.cases):
        if time.monotonic() - began > 60 * arguments.minutes:
            break
        with tempfile.TemporaryDirectory() as scratch:
            try:
                with _time_limit():
                    outcomes[run_case(number, choices, Path(scratch))] += 1
            except (Exception, TooSlow) as error:
                outcomes["failed"] += 1
                frames = traceback.extract_tb(error.__traceback__)
                own = [frame for frame in frames if "site-packages" not in frame.filename][-3:]
                if (place := (type(error), own[-1].filename, own[-1].lineno)) not in seen:
                    seen.add(place)
                    lines = "".join(traceback.format_list(own))
                    print(f"Case {number}: {error!r:.300}\n{lines}", flush=True)
                    if arguments.keep:
                        shutil.copytree(scratch, arguments.keep / str(number), dirs_exist_ok=True)
    minutes = (time.monotonic() - began) / 60
    print(
        f"{outcomes.total():,} cases in {minutes:.1f} min ({time.process_time():.0f} s of CPU): "
        f"{outcomes['read']:,} read, {outcomes['refused']:,} refused, {outcomes['failed']:,} failed"
    )
    raise SystemExit(bool(outcomes["failed"]))


if __name__ == "__main__":
    main()
