"""The files in `publishers/`: made-up numbers in publishers' layouts, with the right values."""

import csv
import shlex
from pathlib import Path

FOLDER = Path(__file__).with_name("publishers")


def cases(command):
    """The rows of cases.csv, by file and arguments."""
    found = {}
    with (FOLDER / "cases.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if row["command"] == command:
                found.setdefault((row["file"], row["arguments"]), []).append(row)
    return found


def keywords(arguments):
    """Flags as the keywords of `import_files` or `make_report`."""
    words = shlex.split(arguments)
    flags = {f[2:].replace("-", "_"): v for f, v in zip(words[::2], words[1::2], strict=True)}
    return flags | ({"rates": [flags["rates"]]} if "rates" in flags else {})
