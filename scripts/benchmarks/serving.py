"""The server's delays and memory at a steady rate of requests, idle and while a job refits.

python scripts/benchmarks/serving.py [--seconds 30] [--rate 200] [--keep FOLDER]

It serves a simulated week of three zones by quarter-hour. The job rewrites the site and fits the
graph network, over and over, under the server's own scheduler. A delay counts from the moment at
which the request was due, so a server that falls behind cannot hide it.
"""

import argparse
import logging
import random
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from datetime import date, timedelta
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import psutil

import epfgraph
from epfgraph.live.day import next_auction
from epfgraph.server.schedule import Schedule

ZONES = ["BE", "DE_LU", "NL"]
ROUTES = [
    "/prices?region={zone}&unit=EUR_PER_KWH&timezone=UTC",
    "/prices?region={zone}&surcharge={number}&taxPercent=21",  # new each time, and so not cached
    "/prices_short?region={zone}&hourly=true",
    "/api/v1/forecast/{zone}",
    "/api/v1/cheapest/{zone}?hours=3",
    "/feed/{zone}.evcc.json",
    "/feed/{zone}.homeassistant.json",
    "/healthz",
] * 12 + ["/", "/docs"]
CONNECTIONS, HISTORY_DAYS = 20, 90
MOST_MS, MOST_MB = 100, 300


def write_site(folder: Path) -> None:
    paths = (folder / name for name in ("run", "data", "store.sqlite", "site"))
    epfgraph.daily(*paths, days=7, fetch=False)


def set_up(folder: Path) -> None:
    first: date = next_auction().date() - timedelta(days=HISTORY_DAYS)
    market = epfgraph.simulate(start=str(first), days=HISTORY_DAYS, zones=ZONES, resolution="15min")
    epfgraph.save_dataset(market, folder / "data")
    settings = {"model": "naive", "information": "strict", "horizon": 7, "resolution": "15min"}
    epfgraph.fit(market, settings).save(folder / "run")
    write_site(folder)


def refit(folder: Path) -> None:
    import torch  # noqa: F401  # so that the measurement is of a fit, not of imports

    while True:
        write_site(folder)
        (folder / "fitting").touch()
        epfgraph.fit(folder / "data", model="gnn", flows="none", horizon=7)


def measure(name: str, server: psutil.Process, port: int, rate: int, seconds: int) -> bool:
    began, count, used = time.perf_counter() + 0.1, rate * seconds, sum(server.cpu_times()[:2])

    def client(first: int) -> list[tuple[float, int, int]]:
        chance, results = random.Random(f"{name} {first}"), []
        with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
            for number in range(first, count, CONNECTIONS):
                path = chance.choice(ROUTES).format(
                    zone=chance.choice(ZONES), number=chance.random()
                )
                time.sleep(max((due := began + number / rate) - time.perf_counter(), 0))
                connection.request("GET", path, headers={"accept-encoding": "gzip"})
                reply = connection.getresponse()
                reply.read()
                results.append((time.perf_counter() - due, reply.status, server.memory_info().rss))
        return results

    with ThreadPoolExecutor(CONNECTIONS) as pool:
        delays, statuses, memory = np.concatenate(list(pool.map(client, range(CONNECTIONS)))).T
    median, p99 = 1000 * np.percentile(delays, [50, 99])
    megabytes, failed = memory.max() / 1e6, (statuses != 200).sum()
    print(
        f"{name}: {count / (time.perf_counter() - began):.0f} requests a second, {failed} failed; "
        f"median {median:.1f} ms, 99th percentile {p99:.1f} ms; {megabytes:.0f} MB; "
        f"{1000 * (sum(server.cpu_times()[:2]) - used) / count:.2f} ms of processor time for each"
    )
    return bool(p99 < MOST_MS and megabytes < MOST_MB and not failed)


def compare(folder: Path, rate: int, seconds: int) -> bool:
    site = ["--out", str(folder / "site"), "--store", str(folder / "store.sqlite")]
    command = [sys.executable, "-m", "epfgraph", "serve", *site, "--port", "0"]
    with psutil.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            if not (found := re.search(r":(\d+)\.", line := server.stderr.readline())):
                raise SystemExit(line)
            port = int(found[1])
            with closing(HTTPConnection("127.0.0.1", port)) as connection:
                connection.request("GET", "/healthz")  # waits until it is up
                connection.getresponse()
            is_fine = measure("Idle", server, port, rate, seconds)
            (folder / "fitting").unlink(missing_ok=True)
            job, failures = [sys.executable, __file__, "--refit", str(folder)], list[str]()
            with Schedule(job, lambda: ["00:00"], lambda _: False, failures.append, 3600).running():
                while not (folder / "fitting").exists() and not failures:
                    time.sleep(0.2)
                is_fine &= measure("While a job refits", server, port, rate, seconds)
            return is_fine and not failures
        finally:
            server.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=30, help="of each of the two measurements")
    parser.add_argument("--rate", type=int, default=200, help="requests a second")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="set up there, or reuse it")
    parser.add_argument("--refit", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    if arguments.refit:
        with suppress(KeyboardInterrupt):
            refit(arguments.refit)
        return
    with tempfile.TemporaryDirectory() as scratch:
        if not ((folder := arguments.keep or Path(scratch)) / "site").exists():
            set_up(folder)
        if not compare(folder, arguments.rate, arguments.seconds):
            raise SystemExit(f"Something failed, or was over {MOST_MS} ms or {MOST_MB} MB.")


if __name__ == "__main__":
    main()
