"""The main job alone, and then beside as many busy processes as there are cores.

python scripts/benchmarks/busy_machine.py [--torch-first] [KEY=VALUE ...]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack

from epfgraph.common.threads import usable_cores

MOST_RATIO = 3


def seconds_of_job(settings: list[str], torch_first: bool) -> tuple[float, float]:
    """On the clock, and of the processors, where spinning shows. With default threads."""
    prefixes = ("OMP_", "GOMP_", "OPENBLAS_", "MKL_", "NUMBA_NUM")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(prefixes)}
    code = "import torch; " * torch_first + "from epfgraph.cli.main import main; exit(main())"
    with tempfile.TemporaryDirectory() as folder:
        job = ["train", "model=gnn", "flows=fos", "logger=none", f"output_dir={folder}", *settings]
        began, used = time.perf_counter(), os.times().children_user
        done = subprocess.run(
            [sys.executable, "-c", code, *job], env=environment, capture_output=True, text=True
        )
        if done.returncode:
            raise SystemExit(done.stderr)
        return time.perf_counter() - began, os.times().children_user - used


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--torch-first", action="store_true", help="import it as a notebook does")
    parser.add_argument("settings", nargs="*", metavar="KEY=VALUE")
    arguments = parser.parse_args()
    # A short job first compiles the solvers and reads the libraries from disk.
    seconds_of_job([*arguments.settings, "data.zones=[BE,FR]", "+trainer.max_steps=1"], False)
    alone, used = seconds_of_job(arguments.settings, arguments.torch_first)
    print(f"alone: {alone:.0f} s, {used:.0f} s of processor time", flush=True)
    with ExitStack() as stack:
        for _ in range(usable_cores()):
            rival = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: pass"]))
            stack.callback(rival.kill)
        busy, used = seconds_of_job(arguments.settings, arguments.torch_first)
    print(f"beside {usable_cores()} busy processes: {busy:.0f} s, {used:.0f} s of processor time")
    print(f"{busy / alone:.1f} times as long")
    if busy > MOST_RATIO * alone:
        raise SystemExit(f"That is more than {MOST_RATIO} times.")


if __name__ == "__main__":
    main()
