"""A report's folder: the page, and its tables as CSV and LaTeX."""

import re
from collections.abc import Collection
from pathlib import Path

from epfgraph.common.errors import SettingsError
from epfgraph.common.files import write_text
from epfgraph.report.page import Page
from epfgraph.runs.folder import REPORT

_LISTED = re.compile(rb'<meta name="epfgraph-files" content="([\w. ]*)">')
_HEAD_BYTES = 4096


def check_folder(out: Path) -> None:
    if out.is_file():
        raise SettingsError(f"--out {out} is a file. Give a folder.")
    if (out / REPORT).exists() and not _earlier_files(out):
        raise SettingsError(f"{out / REPORT} was not made by `report`. Give another --out.")


def write_folder(page: Page, out: Path, inputs: Collection[Path]) -> None:
    """An earlier report is replaced, tables and all. No other file is touched."""
    files, earlier = page.files(), _earlier_files(out)
    protected = {path.resolve() for path in inputs}
    for name in files:
        if (out / name).resolve() in protected or ((out / name).exists() and name not in earlier):
            raise SettingsError(f"The report would overwrite {out / name}. Give another --out.")
    # The page lists the tables and comes first, so that a second try knows them as its own.
    write_text(out / REPORT, page.html(beside=list(files)))
    for name in earlier:
        if (out / name).resolve() not in protected:
            (out / name).unlink(missing_ok=True)
    for name, text in files.items():
        write_text(out / name, text)


def _earlier_files(out: Path) -> list[str]:
    if not (out / REPORT).is_file():
        return []
    with (out / REPORT).open("rb") as file:
        listed = _LISTED.search(file.read(_HEAD_BYTES))
    names = listed[1].decode().split() if listed else []
    return [name for name in names if name.endswith((".csv", ".tex"))]
