"""Where the time of `epfgraph train` goes: training steps, and everything else.

python scripts/benchmarks/main_job.py [KEY=VALUE ...]
"""

import resource
import sys
import time
from typing import Any


def main() -> None:
    began, in_steps = time.perf_counter(), 0.0
    import pytorch_lightning as pl

    from epfgraph.cli.main import main as epfgraph

    fit = pl.Trainer.fit

    def timed_fit(*arguments: Any) -> None:
        nonlocal in_steps
        start = time.perf_counter()
        fit(*arguments)
        in_steps += time.perf_counter() - start

    pl.Trainer.fit = timed_fit  # type: ignore[assignment, method-assign]
    if status := epfgraph(["train", *sys.argv[1:]]):
        raise SystemExit(status)
    total = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"{total:.0f} s in all, {total - in_steps:.0f} s of them outside training; {peak:.1f} GB")


if __name__ == "__main__":
    main()
