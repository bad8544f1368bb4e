"""An HTTP server on loopback that records requests and can be told to fail."""

import threading
from collections import deque
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


@dataclass(frozen=True)
class Answer:
    status: int
    body: bytes | str = b""
    content_type: str = "text/xml"
    headers: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Seen:
    url: str
    path: str
    query: dict
    headers: dict
    body: bytes = b""


DROP = Answer(0)  # the connection closes without a reply


class LocalServer:
    """A context manager. Subclasses define `answer(seen)`.

    faults: answers that go out, one for each request, before the real ones; None is a real one
    outage: an answer that goes out for every request once `faults` are used up
    """

    path = ""

    def __init__(self):
        self.requests = []
        self.faults = deque()
        self.outage = None
        self._lock = threading.Lock()

    def __enter__(self):
        outer = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                parts = urlsplit(self.path)
                sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                query = dict(parse_qsl(parts.query))
                seen = Seen(self.path, parts.path, query, dict(self.headers), sent)
                with outer._lock:
                    outer.requests.append(seen)
                    fault = outer.faults.popleft() if outer.faults else outer.outage
                    answer = fault or outer.answer(seen)
                if answer is DROP:
                    return
                body = answer.body.encode() if isinstance(answer.body, str) else answer.body
                self.send_response(answer.status)
                sizes = {"Content-Type": answer.content_type, "Content-Length": len(body)}
                for name, value in (sizes | answer.headers).items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

            do_POST = do_GET

            def log_message(self, *arguments):
                pass

        self._http = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._http.server_port}{self.path}"
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._http.shutdown()
        self._http.server_close()
