"""HTTP for the clients: throttled, patient until a deadline, and silent about secrets."""

import logging
import math
import time
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import count
from queue import Empty, SimpleQueue
from threading import TIMEOUT_MAX, Event, Lock, Thread
from typing import TypeVar

import httpx

from epfgraph import __version__
from epfgraph.common.errors import DataError, FetchError, SettingsError

log = logging.getLogger(__name__)

Result = TypeVar("Result")

MAX_REPLY_BYTES = 2**29
_LONG_WAIT = 20  # seconds; a user is told why nothing happens
_LONGEST_WAIT = 660  # seconds; a ban lasts ten minutes
_REPLY_TIMEOUT, _CONNECT_TIMEOUT = 310, 20  # ENTSO-E itself gives up after 300 s
_MINUTE, _HOUR = 61, 3600  # a second to spare, as the service counts a call when it arrives
_STOPPED = "The download was stopped."
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


class PassingFault(Exception):
    """The same request may succeed later."""

    def __init__(self, problem: str, retry_after: float = 0) -> None:
        super().__init__(problem)
        self.retry_after = retry_after


class Refusal(Exception):
    """The service will not answer this request, though it may answer others."""


class TooLong(Refusal):
    """The service may answer for a shorter range."""


class OutOfTime(FetchError):
    """No answer can come before the deadline."""


@dataclass(frozen=True)
class Reply:
    """The HTTP status and the body of one answer of a service."""

    status: int
    content: bytes

    @property
    def summary(self) -> str:
        """Its beginning, cut between words: half a quoted secret could not be redacted."""
        text = " ".join(self.content[:1000].decode(errors="replace").split())
        return text if len(text) <= 200 else text[:200].rpartition(" ")[0]


@dataclass(frozen=True)
class Access:
    """Where a service is, how many calls it allows, and the secrets that it wants."""

    base_url: str
    per_minute: int
    per_hour: float = math.inf
    per_day: float = math.inf
    by_path: bool = False  # each path has these limits to itself
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    query: Mapping[str, str] = field(default_factory=dict, repr=False)
    # The seconds to wait after HTTP 429, or an error if waiting does not help.
    wait_after: Callable[[Reply], float] = field(default=lambda reply: 0)
    too_many: str = "Too many requests (HTTP 429)"
    # What to tell the user after HTTP 401 or 403.
    remedy: Callable[[Reply], str] = field(default=lambda reply: "Check the base URL.")


class Connection:
    """A throttled HTTP session, shared by the threads of one fetch, which may take `seconds`."""

    def __init__(
        self, access: Access, retries: int, first_wait: float, seconds: float = math.inf
    ) -> None:
        url = checked_url(access.base_url)
        if retries < 0 or not first_wait >= 0 or access.per_minute < 1:
            raise SettingsError("Retries and their wait cannot be negative, nor the rate below 1.")
        self.base_url, self.requests = access.base_url, 0
        self._access, self._retries, self.first_wait = access, retries, first_wait
        self._secrets = [*access.headers.values(), *access.query.values()]
        self._sent: dict[str, deque[tuple[float, float]]] = defaultdict(deque)  # time and cost
        self._spent, self._not_before, self._named_turn = 0.0, 0.0, 0.0
        self._deadline = time.monotonic() + seconds
        self._lock, self._closed = Lock(), Event()
        self._awaited: set[SimpleQueue[Reply | Exception]] = set()
        # Redirects are not followed: they would hand the token to another host.
        self._http = httpx.Client(
            headers={"User-Agent": f"epfgraph/{__version__}", **access.headers},
            trust_env=url.host not in _LOOPBACK,
        )
        logging.getLogger("httpx").addFilter(self._redact_record)  # it logs every URL

    def close(self) -> None:
        self._closed.set()
        for outcome in list(self._awaited):
            outcome.put(FetchError(_STOPPED))
        self._http.close()
        logging.getLogger("httpx").removeFilter(self._redact_record)

    @property
    def is_closed(self) -> bool:
        return self._closed.is_set()

    def follow(self, earlier: "Connection") -> None:
        """Count the calls of an earlier session with the same service against its limits."""
        self._sent, self._spent = earlier._sent, earlier._spent

    def pause(self, seconds: float) -> bool:
        """Wait, unless that would last until the deadline."""
        return time.monotonic() + seconds < self._deadline and not self._closed.wait(seconds)

    def get(
        self,
        path: str,
        query: Mapping[str, str],
        read: Callable[[Reply], Result],
        cost: float = 1,
        base_url: str | None = None,
        most_retries: float = math.inf,
    ) -> Result:
        """`read` may raise PassingFault, or DataError for a damaged reply, for another try.

        `cost` is the number of calls as which the service counts this one.
        """
        url, problem = base_url or self.base_url, ""
        for attempt in count():
            self._wait_for_turn(path if self._access.by_path else "", cost, problem)
            try:
                return read(self._send(url.rstrip("/") + path if path else url, query))
            except (Refusal, FetchError) as refusal:
                raise type(refusal)(self._redact(str(refusal))) from None
            except (PassingFault, DataError) as fault:
                problem = self._redact(str(fault)).rstrip(".")  # a page may quote the request
                asked = getattr(fault, "retry_after", 0)
            wait = min(max(self.first_wait * 2**attempt, asked), _LONGEST_WAIT)
            if time.monotonic() >= self._deadline:
                raise self._out_of_time(problem)
            if attempt >= min(self._retries, most_retries):
                break
            with self._lock:  # all threads hold back
                self._not_before = max(self._not_before, time.monotonic() + wait)
            if self._not_before < self._deadline:
                log.warning("%s. Trying again in %g s.", problem, wait)
        raise FetchError(
            f"{url} failed {attempt + 1} times: {problem}. Try again later, check the "
            "base URL, or download files and use `epfgraph import`."
        )

    def _wait_for_turn(self, key: str, cost: float, problem: str) -> None:
        while True:
            with self._lock:
                if self._spent + cost > self._access.per_day:
                    raise FetchError(
                        f"The {self._access.per_day:,.0f} calls a day for {self.base_url} are "
                        "used up. Go on tomorrow."
                    )
                now, sent = time.monotonic(), self._sent[key]
                while sent and sent[0][0] + _HOUR <= now:
                    sent.popleft()
                turn = max(
                    self._not_before,
                    _free_at(sent, _MINUTE, self._access.per_minute - cost),
                    _free_at(sent, _HOUR, self._access.per_hour - cost),
                )
                if max(turn, now) >= self._deadline:
                    raise self._out_of_time(problem)
                if turn <= now and not self._closed.is_set():
                    sent.append((now, cost))
                    self.requests, self._spent = self.requests + 1, self._spent + cost
                    return
                is_news, self._named_turn = turn > self._named_turn + _LONG_WAIT, turn
            if is_news and _LONG_WAIT < turn - now <= _LONGEST_WAIT and turn > self._not_before:
                log.info("Waiting %.0f s for the rate limit of %s.", turn - now, self.base_url)
            if turn - now > _LONGEST_WAIT:
                log.info("This hour's calls are used up: waiting %.0f min.", (turn - now) / _MINUTE)
            if self._closed.wait(max(turn - now, 0)):
                raise FetchError(_STOPPED)

    def _send(self, url: str, query: Mapping[str, str]) -> Reply:
        """On a thread that can be left behind: a timeout bounds each read, but not their sum."""
        outcome: SimpleQueue[Reply | Exception] = SimpleQueue()

        def exchange() -> None:
            try:
                outcome.put(self._exchange(url, query))
            except Exception as error:
                outcome.put(error)

        self._awaited.add(outcome)
        Thread(target=exchange, daemon=True).start()
        try:
            found = outcome.get(timeout=min(max(self._deadline - time.monotonic(), 0), TIMEOUT_MAX))
        except Empty:
            raise self._out_of_time("No reply") from None
        finally:
            self._awaited.discard(outcome)
        if isinstance(found, Exception):
            raise found
        return found

    def _exchange(self, url: str, query: Mapping[str, str]) -> Reply:
        content, left = bytearray(), max(self._deadline - time.monotonic(), 0.001)
        timeout = httpx.Timeout(min(_REPLY_TIMEOUT, left), connect=min(_CONNECT_TIMEOUT, left))
        parameters = {**query, **self._access.query}
        try:
            with self._http.stream("GET", url, params=parameters, timeout=timeout) as response:
                for chunk in response.iter_bytes():
                    content += chunk
                    if len(content) > MAX_REPLY_BYTES:
                        raise TooLong(f"the reply is larger than {MAX_REPLY_BYTES >> 20} MiB")
                    if time.monotonic() >= self._deadline:
                        raise self._out_of_time("")
        except httpx.HTTPError as error:  # a ban also shows as dropped connections
            raise PassingFault(f"No reply ({type(error).__name__}: {error})") from None
        status = response.status_code
        reply = Reply(status, bytes(content))
        if status in (401, 403):
            remedy = self._access.remedy(reply)
            raise FetchError(f"{self.base_url} refused access (HTTP {status}). {remedy}")
        if response.is_redirect:
            raise FetchError(f"{self.base_url} has moved (HTTP {status}). Give its new base URL.")
        if status == 429:
            asked, usual = response.headers.get("Retry-After", ""), self._access.wait_after(reply)
            raise PassingFault(self._access.too_many, int(asked) if asked.isdecimal() else usual)
        return reply

    def _out_of_time(self, problem: str) -> OutOfTime:
        cause = f": {problem}" if problem else ""
        return OutOfTime(f"{self.base_url} could not answer everything by the deadline{cause}.")

    def _redact(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text

    def _redact_record(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = self._redact(record.getMessage()), ()
        return True


def checked_url(base_url: str) -> httpx.URL:
    try:
        url = httpx.URL(base_url)
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host or url.query or url.userinfo:
        raise SettingsError("The base URL must look like https://host/path, with no query.")
    return url


def _free_at(sent: deque[tuple[float, float]], seconds: float, allowed: float) -> float:
    """When the calls of the last `seconds` will have cost no more than is `allowed`."""
    for moment, cost in reversed(sent) if allowed < math.inf else ():
        if (allowed := allowed - cost) < 0:
            return moment + seconds
    return 0
