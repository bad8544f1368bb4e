"""Running a home's job at its times, in a process of its own."""

import logging
import math
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from epfgraph.common.errors import FetchError
from epfgraph.live.feed_files import Json

log = logging.getLogger(__name__)

_BRUSSELS = ZoneInfo("Europe/Brussels")
_LOOK_EVERY = 1.0  # seconds
_FIRST_RETRY = 600.0  # seconds; the wait doubles
_GRACE = 10.0  # seconds for an interrupted job to end
_NICENESS = 10


def last_due(times: Sequence[str], now: datetime) -> datetime:
    """The latest of these Brussels times that has come. A clock change skips and repeats none.

    >>> print(last_due(["08:35", "13:20"], datetime(2025, 3, 30, 6, tzinfo=UTC)))
    2025-03-29 12:20:00+00:00
    """
    today = now.astimezone(_BRUSSELS).date()
    days = (today - timedelta(days=back) for back in range(3))
    local = (datetime.fromisoformat(f"{day} {clock}") for day in days for clock in times)
    due = (moment.replace(tzinfo=_BRUSSELS).astimezone(UTC) for moment in local)
    return max(moment for moment in due if moment <= now)


class Schedule:
    """Runs a command, never twice at once, whenever the latest time that is due has changed.

    It looks at the clock, and does not sleep until a time. So it makes up for times that were
    missed, with one job, and follows a clock that is set forwards or back.
    """

    def __init__(
        self,
        command: Sequence[str],
        times: Callable[[], Sequence[str]],
        is_done: Callable[[datetime], bool],
        failed: Callable[[str], None],
        timeout: float,
    ) -> None:
        """`is_done` says if the job of a time has run before this server began."""
        self._command, self._times, self._is_done = command, times, is_done
        self._failed, self._timeout = failed, timeout
        self._job: subprocess.Popen[bytes] | None = None
        self._due: datetime | None = None
        self._began, self._retry_at, self._retries = 0.0, math.inf, 0
        self.state: Json = {"running": False, "ended_at": None, "status": None}

    @contextmanager
    def running(self) -> Iterator[None]:
        stop = threading.Event()

        def keep_time() -> None:
            while not stop.is_set():
                try:
                    self.look(datetime.now(UTC), time.monotonic())
                except Exception as error:  # the next time is still kept
                    log.warning("The schedule met an error: %r", error)
                stop.wait(_LOOK_EVERY)

        thread = threading.Thread(target=keep_time, daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
            if self._job:
                self._signal(self._job, signal.SIGINT)  # as Ctrl-C, which is no failure
                with suppress(subprocess.TimeoutExpired):
                    self._job.wait(_GRACE)
                self._signal(self._job, signal.SIGKILL)
                self._job.wait()

    def look(self, now: datetime, seconds: float) -> None:
        """Do what is to be done. `seconds` are of a clock that nobody sets."""
        if self._job:
            is_hung = seconds - self._began > self._timeout
            if self._job.poll() is None and not is_hung:
                return
            self._signal(self._job, signal.SIGKILL)  # with any workers that it has left
            if (status := self._job.poll()) is None:
                return
            self._job = None
            self._ended(status, now, seconds, is_hung)
        due, before = last_due(self._times(), now), self._due
        self._due = due
        if due != before and not (before is None and self._is_done(due)):
            self._retries = 0
        elif seconds < self._retry_at:
            return
        self._start(now, seconds)

    def _start(self, now: datetime, seconds: float) -> None:
        log.info("%s: the job begins.", _stamp(now))
        self._began, self._retry_at = seconds, math.inf
        try:
            # Not a session of its own: Linux gives each an equal share, whatever its niceness.
            self._job = subprocess.Popen(self._command, stdin=subprocess.DEVNULL, process_group=0)
        except OSError as error:
            log.warning("Cannot start the job: %s.", error.strerror)
            self._ended(1, now, seconds, is_hung=False)
            return
        with suppress(OSError):
            os.setpriority(os.PRIO_PGRP, self._job.pid, os.nice(0) + _NICENESS)
        self.state = self.state | {"running": True}

    def _ended(self, status: int, now: datetime, seconds: float, is_hung: bool) -> None:
        self.state = {"running": False, "ended_at": now.replace(microsecond=0), "status": status}
        if not status:
            log.info("%s: the job is done.", _stamp(now))
            return
        wait = _FIRST_RETRY * 2**self._retries
        self._retry_at, self._retries = seconds + wait, self._retries + 1
        cause = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        cause = f"was killed after {self._timeout / 60:g} minutes" if is_hung else cause
        text = "%s: the job %s. It runs again within %.0f minutes."
        log.warning(text, _stamp(now), cause, wait / 60)
        if status != FetchError.exit_status:  # with that one, there is a forecast
            self._failed(f"The job {cause}. The server's log says more.")

    @staticmethod
    def _signal(job: subprocess.Popen[bytes], number: int) -> None:
        with suppress(OSError):
            os.killpg(job.pid, number)


def _stamp(now: datetime) -> str:
    return f"{now.astimezone():%Y-%m-%d %H:%M:%S}"
