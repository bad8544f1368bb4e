import runpy
from collections import Counter
from pathlib import Path

import pytest

pytest.importorskip("resource")

SCRIPT = Path(__file__).parents[2] / "scripts/fuzz_import.py"


@pytest.mark.slow
def test_damaged_files_end_in_a_result_or_a_clear_error_with_the_dataset_whole(tmp_path):
    fuzzer = runpy.run_path(str(SCRIPT))
    samples = fuzzer["samples"]([])
    outcomes = Counter(fuzzer["run_case"](number, samples, tmp_path) for number in range(80))
    assert min(outcomes["read"], outcomes["refused"]) > 15


@pytest.mark.slow
def test_so_do_damaged_xml_records_and_blocks(tmp_path):
    fuzzer = runpy.run_path(str(SCRIPT))
    samples = [s for s in fuzzer["samples"]([]) if s.file.name.startswith(("records", "blocks"))]
    outcomes = Counter(fuzzer["run_case"](number, samples, tmp_path) for number in range(60))
    assert min(outcomes["read"], outcomes["refused"]) > 5
