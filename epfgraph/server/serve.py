"""Serving a home and running its job, or serving what `daily` writes."""

import logging
import socket
import sys
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from epfgraph.common.errors import EpfgraphError, SettingsError
from epfgraph.live.alerts import Alerts
from epfgraph.live.home import JOB, Choices, Home
from epfgraph.server.app import make_app
from epfgraph.server.schedule import Schedule
from epfgraph.server.site import Site, staleness

log = logging.getLogger(__name__)

_GRACE = 5  # seconds for open requests, when the server is stopped


class _Followed:
    """A home's choices as they are edited. While the file is broken, the last good ones hold."""

    def __init__(self, home: Home) -> None:
        self._home, self._choices, self._version = home, home.read(), 0

    def __call__(self) -> Choices:
        with suppress(OSError, EpfgraphError):  # the job says what is wrong
            if (version := self._home.file.stat().st_mtime_ns) != self._version:
                self._version = version
                self._choices = self._home.read()
        return self._choices


def home_app(home: Home, max_age: timedelta, job_timeout: timedelta | None) -> FastAPI:
    """Without a `job_timeout`, no job is run."""
    site, choices = Site(home.site, home.store), _Followed(home)

    def is_done(due: datetime) -> bool:
        feeds, zones, now = site.feeds(), choices().zones, datetime.now(UTC)
        is_fresh = not staleness(feeds, zones, now, max_age)
        return is_fresh and all(due <= feeds[zone][0].written <= now for zone in zones)

    def failed(cause: str) -> None:
        Alerts(choices().alerts, home.store, JOB).report_end(cause)

    schedule = None
    if job_timeout:
        command = [sys.executable, "-m", "epfgraph", JOB, "--home", str(home.path)]
        seconds = job_timeout.total_seconds()
        schedule = Schedule(command, lambda: choices().schedule, is_done, failed, seconds)
    return make_app(site, max_age, lambda: choices().zones, schedule)


def site_app(out: Path, store: Path | None, max_age: timedelta) -> FastAPI:
    if out.exists() and not out.is_dir():
        raise SettingsError(f"{out} is a file. Give the folder that is the --out of `daily`.")
    for path in (out, store):
        if path and not path.exists():
            log.warning("%s does not exist yet. It is served once `daily` has made it.", path)
    return make_app(Site(out, store), max_age)


def serve(app: FastAPI, host: str, port: int) -> None:
    """Until Ctrl-C or SIGTERM. The port is taken first, so that a second server starts no job."""
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        raise SettingsError(
            f"Cannot listen on {host}, port {port}: {getattr(error, 'strerror', error)}. "
            "Choose another --host or --port."
        ) from None
    # asyncio does not set this on a socket that it is given, and small replies would wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    name = f"[{host}]" if ":" in host else host
    log.info("Serving on http://%s:%d. Ctrl-C stops it.", name, listener.getsockname()[1])
    config = uvicorn.Config(
        app, ws="none", log_level="warning", access_log=False, timeout_graceful_shutdown=_GRACE
    )
    with listener, suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
