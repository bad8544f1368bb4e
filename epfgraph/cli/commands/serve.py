"""Serve the dashboard, the feeds and a JSON API, and keep a home up to date."""

import argparse
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path

from epfgraph.common.errors import SettingsError

EXAMPLE = """
epfgraph serve
epfgraph serve --home prices --host 0.0.0.0 --port 8000
epfgraph serve --store store.sqlite --out site

The last form serves what a `daily` job writes, and runs no job. /docs describes the routes.
"""

_LARGEST = 65_535  # of ports, and enough for hours and minutes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    text = "The folder that `start` made. The default is $EPFGRAPH_HOME, or else ~/epfgraph-home."
    add("--home", metavar="DIR", help=text)
    add("--out", metavar="DIR", help="In place of a home, the folder that `daily` writes.")
    text = "The store of that job. /prices reads it for past prices and forecasts."
    add("--store", metavar="FILE", help=text)
    text = "The address to listen on. The default is 127.0.0.1, and 0.0.0.0 opens it to others."
    add("--host", default="127.0.0.1", help=text)
    add("--port", type=int, default=8000, help="The default is 8000, and 0 takes a free one.")
    add("--no-schedule", action="store_true", help="Run no job, and only serve.")
    text = "The age of a forecast beyond which /healthz fails. The default is 26."
    add("--max-age", type=float, default=26, metavar="HOURS", help=text)
    text = "A job that takes longer is killed. The default is 120."
    add("--job-timeout", type=float, default=120, metavar="MINUTES", help=text)


def run(arguments: argparse.Namespace) -> None:
    if not (find_spec("fastapi") and find_spec("uvicorn")):
        raise SettingsError('The server needs its extra: pip install ".[serve]"')
    if not 0 <= arguments.port <= _LARGEST:
        raise SettingsError(f"Give a --port from 0 to {_LARGEST}.")
    if not all(0 < time <= _LARGEST for time in (arguments.max_age, arguments.job_timeout)):
        raise SettingsError(f"Give a --max-age and a --job-timeout above 0, up to {_LARGEST}.")
    if (arguments.home and arguments.out) or (arguments.store and not arguments.out):
        raise SettingsError("Give either --home, or the --out and --store of a `daily` job.")

    from epfgraph.live.home import Home
    from epfgraph.server.serve import home_app, serve, site_app

    max_age = timedelta(hours=arguments.max_age)
    if arguments.out:
        store = Path(arguments.store).expanduser() if arguments.store else None
        app = site_app(Path(arguments.out).expanduser(), store, max_age)
    else:
        timeout = None if arguments.no_schedule else timedelta(minutes=arguments.job_timeout)
        app = home_app(Home.at(arguments.home), max_age, timeout)
    serve(app, arguments.host, arguments.port)
