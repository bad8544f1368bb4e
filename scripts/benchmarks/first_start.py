"""The time of `epfgraph start` on a first day and on the next morning, with the real waits.

python -m scripts.benchmarks.first_start [--zones NL] [--at 09:00] [--out FOLDER] [FLAG ...]

The servers are local, keep the real rate limits, and have only the prices and the weather of a
simulated market, by quarter-hour. Other flags, such as --model gnn, go to the command.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from epfgraph.ingest.fetching.client import clients
from epfgraph.workflows.home.choosing import KEYLESS, neighbours_of
from tests.servers.keyless import Keyless, market_until

_FIRST_DAY = pd.Timestamp("2025-11-18")
_NIGHT = 60  # seconds, after which the limits by the minute have forgotten the first day


def timed(servers: Keyless, now: str, words: list[str]) -> str:
    servers.set_clock(now)
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_API_KEY")}
    environment |= {clients()[name].url_variable: url for name, url in servers.urls.items()}
    environment["OPEN_METEO_ENDPOINT_URL"] = servers.weather.url
    asked, calls = len(servers.prices.requests), servers.weather.calls
    began, last_request = time.perf_counter(), 0.0
    command = [sys.executable, "-m", "epfgraph", "start", "--now", now, *words]
    process, seen = subprocess.Popen(command, env=environment), 0
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        if (count := len(servers.prices.requests) + len(servers.weather.requests)) > seen:
            seen, last_request = count, time.perf_counter() - began
        time.sleep(0.2)
    _, status, usage = ended
    if status:
        raise SystemExit(f"The command ended with status {os.waitstatus_to_exitcode(status)}.")
    return (
        f"{now}: {time.perf_counter() - began:.0f} s, of which {last_request:.0f} s until the last "
        f"request; {usage.ru_utime + usage.ru_stime:.0f} s of CPU; "
        f"{len(servers.prices.requests) - asked} requests to Energy-Charts, "
        f"{servers.weather.calls - calls:.0f} calls to Open-Meteo, "
        f"{servers.prices.too_many + servers.weather.too_many} beyond a limit so far"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--zones", nargs="+", default=["NL"])
    parser.add_argument("--at", default="09:00", help="the Brussels time of the first run")
    parser.add_argument("--out", type=Path, help="a new folder that keeps the home")
    options, more = parser.parse_known_args()
    zones = [*options.zones, *neighbours_of(options.zones, KEYLESS, _FIRST_DAY.date())]
    market = market_until(_FIRST_DAY, 430, zones, "15min")
    with TemporaryDirectory() as scratch, Keyless(market) as servers:
        home = ["--home", str(options.out or scratch)]
        first = [*home, "--zones", *options.zones, *more]
        lines = [timed(servers, f"{_FIRST_DAY:%Y-%m-%d} {options.at}", first)]
        time.sleep(_NIGHT)
        lines.append(timed(servers, f"{_FIRST_DAY + pd.Timedelta(days=1):%Y-%m-%d} 09:00", home))
    print(*lines, sep="\n")


if __name__ == "__main__":
    main()
