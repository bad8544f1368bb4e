"""Rerun every speed comparison, one after the other, each in a process of its own.

python scripts/benchmarks/all.py [NAME ...]
"""

import subprocess
import sys
from pathlib import Path

# Each runs its rival side by side, on simulated or made-up data.
COMPARISONS = ("flow_solvers", "lear", "sarimax", "batching", "clearing", "importing", "sweeping")


def main() -> None:
    failed = []
    for name in sys.argv[1:] or COMPARISONS:
        print(f"\n== {name}", flush=True)
        if subprocess.call([sys.executable, Path(__file__).with_name(f"{name}.py")]):
            failed.append(name)
    if failed:
        raise SystemExit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
