"""Where the time of `epfgraph train` goes: training steps, and everything else.

python scripts/benchmarks/main_job.py [KEY=VALUE ...]
"""

import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any


def main() -> None:
    began, in_steps = time.perf_counter(), 0.0
    from epfgraph.cli.main import main as epfgraph
    from epfgraph.models.neural import training

    def timed(train: Callable[..., None], *arguments: Any) -> None:
        nonlocal in_steps
        start = time.perf_counter()
        train(*arguments)
        in_steps += time.perf_counter() - start

    for name in ("train", "train_side_by_side"):
        setattr(training, name, partial(timed, getattr(training, name)))
    if status := epfgraph(["train", *sys.argv[1:]]):
        raise SystemExit(status)
    total = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"{total:.0f} s in all, {total - in_steps:.0f} s of them outside training; {peak:.1f} GB")


if __name__ == "__main__":
    main()
