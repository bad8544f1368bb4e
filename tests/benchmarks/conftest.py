import sys
from importlib import import_module
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[2] / "scripts" / "benchmarks"


@pytest.fixture
def script(monkeypatch):
    """Imports a module of the scripts for the results and the outside packages."""
    folders = [BENCHMARKS / "results", BENCHMARKS / "outside"]
    for folder in folders:
        monkeypatch.syspath_prepend(folder)
    yield import_module
    for file in (file for folder in folders for file in folder.glob("*.py")):
        sys.modules.pop(file.stem, None)
