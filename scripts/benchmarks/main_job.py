"""The time and memory of `epfgraph train`, beside those of another checkout.

python scripts/benchmarks/main_job.py [--against CHECKOUT] [--out FOLDER] [KEY=VALUE ...]

Each runs alone on all cores, after a small job that has compiled its solvers.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

_WARM_UP = ["model.steps=1", "model.members=1", "recalibration=none", "data.zones=[BE,FR,NL]"]


def train(checkout: Path, folder: Path, settings: list[str]) -> tuple[float, float, float]:
    """Seconds, CPU seconds and GB."""
    # -P keeps the present folder, which may be a checkout too, off the search path.
    command = [sys.executable, "-P", "-m", "epfgraph", "train", *settings]
    command += ["logger=none", f"output_dir={folder}"]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    with folder.with_suffix(".log").open("w") as log:
        began = time.perf_counter()
        process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(folder.with_suffix(".log").read_text())
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", nargs="*")
    parser.add_argument("--against", type=Path, help="a checkout of another version")
    parser.add_argument("--out", type=Path, help="a new folder that keeps the runs")
    options = parser.parse_intermixed_args()
    checkouts = {"this": Path(__file__).parents[2]}
    if options.against:
        checkouts["other"] = options.against.resolve()
    seconds = {}
    with TemporaryDirectory() as scratch:
        out = options.out or Path(scratch, "runs")
        out.mkdir(parents=True)  # a finished run would take no time
        for name, checkout in checkouts.items():
            train(checkout, Path(scratch, name), _WARM_UP)
            seconds[name], cpu, memory = train(checkout, out / name, options.settings)
            mae = json.loads((out / name / "metrics.json").read_text())["overall"]["mae"]
            took = f"{seconds[name]:.0f} s, {cpu:.0f} s of CPU"
            print(f"{name}: {took}, {memory:.1f} GB, MAE {mae:.3f}", flush=True)
    if options.against:
        print(f"{seconds['other'] / seconds['this']:.2f} times as fast")


if __name__ == "__main__":
    main()
