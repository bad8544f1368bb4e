"""Telling the user once of each thing that goes wrong in a job, also of the job's own death."""

import hashlib
import json
import logging
import re
import subprocess
import sys
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from filelock import FileLock, Timeout

from epfgraph.common.errors import EpfgraphError, check_format
from epfgraph.common.files import write_text
from epfgraph.live.alert_targets import check_target, name_of, send
from epfgraph.live.feed_files import Json

log = logging.getLogger(__name__)

FORMAT = 1
TITLES = {
    "job_failed": "The job failed",
    "fetch_failed": "A source failed",
    "distrusted_input": "An input is distrusted",
    "drift": "The errors have drifted",
    "bad_day": "A day's errors were far too large",
}

_PATIENCE = 120  # seconds; another job may be sending
# It waits for the end of a pipe that only the job's death closes, and imports nothing until then.
_MOURNER = """import sys
given = sys.stdin.read()
from epfgraph.live.alerts import mourn
mourn(given)"""


@dataclass(frozen=True)
class Event:
    """Something to tell. It is news if any of its `keys` has not been seen for `memory` days."""

    kind: str  # a key of TITLES
    keys: Sequence[str]
    message: str
    memory: int = 45


_told: ContextVar[list[Event]] = ContextVar("told")


def tell(events: Iterable[Event]) -> None:
    """Hand events to the job's `Alerts`. If none are watching, they are not even looked at."""
    if (told := _told.get(None)) is not None:
        told += events


@dataclass
class Alerts:
    """The alerts of one job. Their ledger lies beside the store, which may be what is broken."""

    targets: Sequence[str]
    store: Path
    job: str  # the same in each run, and another for each job that shares the store
    now: datetime = field(default_factory=lambda: datetime.now(UTC))

    def __post_init__(self) -> None:
        self.targets = list(dict.fromkeys(map(check_target, self.targets)))
        self.store = self.store.expanduser().resolve()
        self._folder = self.store.with_name(f".{self.store.name}.alerts")
        self._events: list[Event] = []
        self._unsaved: Json | None = None

    @contextmanager
    def watching(self) -> Iterator[None]:
        """At the block's end, send what it had to `tell`, and its failure. Ctrl-C is none."""
        if not self.targets:
            yield
            return
        number, succeeded = uuid.uuid4().hex, False
        with ExitStack() as stack:
            stack.callback(_told.reset, _told.set(self._events))
            with self._ledger() as ledger, suppress(OSError):
                stack.callback(_remove, self._folder / f"{number}.lock")
                stack.enter_context(FileLock(self._folder / f"{number}.lock"))
                ledger["running"][number] = {"job": self.job, "began": self.now.isoformat()}
                stack.enter_context(self._mourner())
            try:
                yield
                succeeded = True
            except Exception as error:
                is_ours = isinstance(error, EpfgraphError)
                self._events.append(self._failure(str(error) if is_ours else repr(error), self.job))
                raise
            finally:
                with self._ledger() as ledger:
                    ledger["running"].pop(number, None)
                    self._note(ledger)
                    for key in self._failures(ledger) if succeeded else ():
                        del ledger["seen"][key]  # the next failure is news again
                self._send()

    def report_end(self, failure: str | None = None) -> None:
        """From outside a job: tell of killed ones, and of a `failure` that it has not told of."""
        if self.targets:
            with self._ledger() as ledger:
                self._note(ledger)
                if failure and not any(self._today in key for key in self._failures(ledger)):
                    self._events.append(self._failure(failure, self.job))
                    self._note(ledger)
            self._send()

    @property
    def _today(self) -> str:
        return f"{self.now.astimezone(UTC):%Y-%m-%d}"

    def _failure(self, cause: str, job: str) -> Event:
        """A job that keeps failing for one cause is told of once a day."""
        key = f"{job} {self._today} {_digest(re.sub('[0-9]+', '', cause))}"
        return Event("job_failed", [key], cause)

    def _failures(self, ledger: Json) -> list[str]:
        own = re.compile(rf"job_failed {re.escape(self.job)} [\d-]+ \w+")
        return list(filter(own.fullmatch, ledger["seen"]))

    def _note(self, ledger: Json) -> None:
        """Queue what is news. A job that is running holds its lock, so one without was killed."""
        events, self._events = self._events, []
        for number, job in list(ledger["running"].items()):
            with suppress(Timeout), FileLock(lock := self._folder / f"{number}.lock", timeout=0):
                del ledger["running"][number]
                began = datetime.fromisoformat(job["began"]).astimezone(UTC)
                cause = (
                    f"The job that began on {began:%Y-%m-%d at %H:%M} UTC was killed. It may have "
                    "run out of time or memory, or the machine went down."
                )
                events.insert(0, self._failure(cause, job["job"]))
            if number not in ledger["running"]:
                _remove(lock)
        seen = ledger["seen"] = {k: day for k, day in ledger["seen"].items() if day >= self._today}
        for event in events:
            keys = [f"{event.kind} {key}" for key in event.keys]
            if not all(key in seen for key in keys):
                ledger["waiting"].append({"alert": self._alert(event), "sent_to": []})
            seen |= dict.fromkeys(keys, f"{self.now + timedelta(days=event.memory):%Y-%m-%d}")

    def _alert(self, event: Event) -> Json:
        title = f"epfgraph: {TITLES[event.kind]}"
        return {
            "id": uuid.uuid4().hex,
            "event": event.kind,
            "time": f"{self.now.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}",
            "store": str(self.store),
            "title": title,
            "message": event.message,
            "text": f"{title}. {event.message}",
        }

    def _send(self) -> None:
        """What a target does not take waits for the next job. Its name may hold a secret."""
        with self._ledger() as ledger:
            for target in self.targets:
                for entry in [e for e in ledger["waiting"] if _digest(target) not in e["sent_to"]]:
                    if problem := send(target, entry["alert"]):
                        text = "Cannot alert %s: %s. The next job tries again."
                        log.warning(text, name_of(target), problem)
                        break
                    entry["sent_to"].append(_digest(target))
            everyone = set(map(_digest, self.targets))
            ledger["waiting"] = [e for e in ledger["waiting"] if everyone - set(e["sent_to"])]

    @contextmanager
    def _ledger(self) -> Iterator[Json]:
        """Without its file, as on a full disk, alerts still go out, but may be repeated."""
        file = self._folder / "ledger.json"
        empty: Json = {"seen": {}, "running": {}, "waiting": []}
        with ExitStack() as stack:
            ledger, may_write = self._unsaved or empty, False
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(self._folder / "ledger.lock", timeout=_PATIENCE))
                stored = _read(file)
                check_format(file, stored.get("format"), FORMAT)
                ledger, may_write = self._unsaved or empty | stored, True
            except (OSError, EpfgraphError) as error:
                log.warning("Cannot keep track of the alerts: %s", error)
            yield ledger
            self._unsaved = ledger
            with suppress(EpfgraphError):
                if may_write:
                    write_text(file, json.dumps(ledger | {"format": FORMAT}))
                    self._unsaved = None

    @contextmanager
    def _mourner(self) -> Iterator[None]:
        """A process that outlives a killed job, and so tells of it before the next one runs."""
        given = json.dumps([self.targets, str(self.store), self.job, self.now.isoformat()])
        command, pipe = [sys.executable, "-c", _MOURNER], subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, text=True, start_new_session=True) as process:
            try:
                print(given, file=process.stdin, flush=True)
                yield
            finally:
                process.kill()


def mourn(given: str) -> None:
    targets, store, job, began = json.loads(given)
    Alerts(targets, Path(store), job, datetime.fromisoformat(began)).report_end()


def _read(file: Path) -> Json:
    try:
        return dict(json.loads(file.read_bytes()))
    except FileNotFoundError:
        return {}
    except (ValueError, TypeError):
        log.warning("%s is damaged, so some alerts may be repeated.", file)
        return {}


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
