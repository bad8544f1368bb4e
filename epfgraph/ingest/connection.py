"""HTTP for the clients: throttled, patient with passing faults, and silent about secrets."""

import logging
import time
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count
from threading import Event, Lock
from typing import TypeVar

import httpx

from epfgraph import __version__
from epfgraph.common.errors import DataError, FetchError, SettingsError

log = logging.getLogger(__name__)

Result = TypeVar("Result")

MAX_REPLY_BYTES = 2**29
_LONGEST_WAIT = 660  # seconds; a ban lasts ten minutes
_TIMEOUT = httpx.Timeout(310, connect=20)  # ENTSO-E itself gives up after 300 s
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


@dataclass(frozen=True)
class Reply:
    status: int
    content: bytes


class Connection:
    """Shared by the threads of one fetch."""

    def __init__(
        self,
        base_url: str,
        secret_headers: Mapping[str, str],
        requests_per_minute: int,
        retries: int,
        first_wait: float,
    ) -> None:
        try:
            url = httpx.URL(base_url)
        except httpx.InvalidURL:
            url = httpx.URL()
        if url.scheme not in ("http", "https") or not url.host or url.query or url.userinfo:
            raise SettingsError("The base URL must look like https://host/path, with no query.")
        self.base_url, self.requests = base_url, 0
        self._secrets = list(secret_headers.values())
        self._per_minute, self._retries, self._first_wait = requests_per_minute, retries, first_wait
        self._sent: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=requests_per_minute))
        self._not_before = 0.0
        self._lock, self._closed = Lock(), Event()
        # Redirects are not followed: they would hand the token to another host.
        self._http = httpx.Client(
            headers={"User-Agent": f"epfgraph/{__version__}", **secret_headers},
            timeout=_TIMEOUT,
            trust_env=url.host not in _LOOPBACK,
        )

    def close(self) -> None:
        self._closed.set()
        self._http.close()

    def _redact(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text

    def get(self, path: str, query: Mapping[str, str], read: Callable[[Reply], Result]) -> Result:
        """`read` may raise PassingFault, or DataError for a damaged reply, for another try."""
        for attempt in count():
            self._wait_for_turn(path)
            try:
                return read(self._send(path, query))
            except Refusal as refusal:
                raise type(refusal)(self._redact(str(refusal))) from None
            except (PassingFault, DataError) as fault:
                # An error page may quote the request.
                problem, asked = (
                    self._redact(str(fault)).rstrip("."),
                    getattr(fault, "retry_after", 0),
                )
            if attempt >= self._retries:
                break
            wait = min(max(self._first_wait * 2**attempt, asked), _LONGEST_WAIT)
            log.warning("%s. Trying again in %g s.", problem, wait)
            with self._lock:  # all threads hold back
                self._not_before = max(self._not_before, time.monotonic() + wait)
        raise FetchError(
            f"{self.base_url} failed {attempt + 1} times: {problem}. Try again later, check the "
            "base URL, or download files and use `epfgraph import`."
        )

    def _wait_for_turn(self, path: str) -> None:
        while True:
            with self._lock:
                now, sent = time.monotonic(), self._sent[path]
                turn = max(self._not_before, sent[0] + 60 if len(sent) == self._per_minute else 0)
                if turn <= now and not self._closed.is_set():
                    sent.append(now)
                    self.requests += 1
                    return
            if self._closed.wait(max(turn - now, 0)):
                raise FetchError("The download was stopped.")

    def _send(self, path: str, query: Mapping[str, str]) -> Reply:
        url, content = self.base_url.rstrip("/") + path if path else self.base_url, bytearray()
        try:
            with self._http.stream("GET", url, params=dict(query)) as response:
                for chunk in response.iter_bytes():
                    content += chunk
                    if len(content) > MAX_REPLY_BYTES:
                        raise TooLong(f"the reply is larger than {MAX_REPLY_BYTES >> 20} MiB")
        except httpx.HTTPError as error:  # a ban also shows as dropped connections
            raise PassingFault(f"No reply ({type(error).__name__}: {error})") from None
        status = response.status_code
        if status in (401, 403):
            remedy = "Check the token." if self._secrets else "Check the base URL."
            raise FetchError(f"{self.base_url} refused access (HTTP {status}). {remedy}")
        if response.is_redirect:
            raise FetchError(f"{self.base_url} has moved (HTTP {status}). Give its new base URL.")
        if status == 429:
            asked = response.headers.get("Retry-After", "")
            problem = "Too many requests (HTTP 429); a ban lasts up to ten minutes"
            raise PassingFault(problem, int(asked) if asked.isdecimal() else 0)
        return Reply(status, bytes(content))
