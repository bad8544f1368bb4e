"""A report's folder: the page, and its tables as CSV and LaTeX, and its figures as PDF or SVG."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

import plotly.graph_objects as go

from epfgraph.common.errors import SettingsError
from epfgraph.common.files import write_text
from epfgraph.common.progress import track
from epfgraph.report.page import Page
from epfgraph.runs.folder import REPORT

FIGURES = "figures"

_LISTED = re.compile(rb'<meta name="epfgraph-files" content="([\w./ -]*)">')
_OWN_FILE = re.compile(rf"\w+\.(csv|tex)|{FIGURES}/[\w-]+\.(pdf|svg)")
_HEAD_BYTES = 2**20


def check_folder(out: Path) -> None:
    if out.is_file():
        raise SettingsError(f"--out {out} is a file. Give a folder.")
    if (out / FIGURES).is_file():
        raise SettingsError(f"The report would overwrite {out / FIGURES}. Give another --out.")
    if (out / REPORT).exists() and not _earlier_files(out):
        raise SettingsError(f"{out / REPORT} was not made by `report`. Give another --out.")


def write_folder(
    page: Page, figures: Mapping[str, go.Figure], out: Path, inputs: Collection[Path]
) -> None:
    """An earlier report is replaced, files and all. No other file is touched.

    `figures` are by the name of their file.
    """
    tables, earlier = page.files(), _earlier_files(out)
    files = [*tables, *(f"{FIGURES}/{name}" for name in figures)]
    protected = {path.resolve() for path in inputs}
    for name in files:
        if (out / name).resolve() in protected or ((out / name).exists() and name not in earlier):
            raise SettingsError(f"The report would overwrite {out / name}. Give another --out.")
    # The page lists the files and comes first, so that a second try knows them as its own.
    write_text(out / REPORT, page.html(beside=files))
    for name in earlier:
        if (out / name).resolve() not in protected:
            (out / name).unlink(missing_ok=True)
    for name, text in tables.items():
        write_text(out / name, text)
    if figures:
        from epfgraph.report.figure_files import save_figure  # matplotlib is slow to import

        for name in track(list(figures), "Drawing figures"):
            save_figure(figures[name], out / FIGURES / name, page.stamp)


def _earlier_files(out: Path) -> list[str]:
    if not (out / REPORT).is_file():
        return []
    with (out / REPORT).open("rb") as file:
        listed = _LISTED.search(file.read(_HEAD_BYTES))
    names = listed[1].decode().split() if listed else []
    return [name for name in names if _OWN_FILE.fullmatch(name)]
