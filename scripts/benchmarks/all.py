"""Rerun every speed comparison, one after the other, each in a process of its own.

python scripts/benchmarks/all.py [NAME ...]
"""

import subprocess
import sys
from pathlib import Path

# Each runs its rival side by side, on simulated or made-up data.
COMPARISONS = {
    "flow_solvers": [],
    "lear": [],
    "sarimax": [],
    "batching": [],
    "clearing": [],
    "importing": ["--years", "1"],
    "sweeping": [],
}


def main() -> None:
    names, failed = sys.argv[1:] or list(COMPARISONS), []
    if unknown := [name for name in names if name not in COMPARISONS]:
        raise SystemExit(f"Unknown comparison {unknown[0]}. Choose from: {', '.join(COMPARISONS)}.")
    for name in names:
        print(f"\n== {name}", flush=True)
        script = Path(__file__).with_name(f"{name}.py")
        if subprocess.call([sys.executable, script, *COMPARISONS[name]]):
            failed.append(name)
    if failed:
        raise SystemExit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
