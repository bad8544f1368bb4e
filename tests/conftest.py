import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.pages import without_dashboard
from tests.tiny_chronos import temporary_folder

os.environ["WANDB_MODE"] = "offline"
os.environ["WANDB_ERROR_REPORTING"] = "false"
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
os.environ["EPFGRAPH_CACHE"] = temporary_folder()
# Tests run one process to a core; more threads than that only wait for each other.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As in the command: at Python's default, the collector keeps scanning all that torch has imported.
gc.set_threshold(50_000)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in items:
        if "real_data" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def no_dashboard():
    with without_dashboard():
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder with `data/` and `samples/`, which cannot be part of the project."""
    folder = os.environ.get("EPFGRAPH_TEST_DATA")
    if not folder or not (Path(folder) / "data").is_dir():
        pytest.skip("EPFGRAPH_TEST_DATA does not name a folder of real data")
    return Path(folder).resolve()
