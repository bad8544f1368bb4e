"""Where an alert goes: to a webhook, or to a command. No shell sees its text."""

import json
import os
import re
import shlex
import subprocess
import threading
from pathlib import Path
from urllib.parse import urlsplit

from epfgraph.common.errors import SettingsError
from epfgraph.live.feed_files import Json

SECONDS = 20.0  # for one alert

_ADDRESS = re.compile(r"(?i)[a-z][a-z0-9+.-]*://")
_LONGEST_VARIABLE = 10_000


def check_target(target: str) -> str:
    try:
        target = target.strip()
        if _ADDRESS.match(target):
            parts = urlsplit(target)
            is_fine = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        else:
            is_fine = bool(shlex.split(target))
    except (ValueError, AttributeError):
        is_fine = False
    if not is_fine:  # it is not repeated, as it may hold a secret
        raise SettingsError(
            "An alert needs an address such as https://example.org/hook, or a command with its "
            "quotes closed."
        )
    return target


def name_of(target: str) -> str:
    """The host or the program, without the rest, which may be a secret.

    >>> name_of("https://me:secret@example.org/token"), name_of("notify --key secret")
    ('example.org', 'notify')
    """
    return str(urlsplit(target).hostname) if _ADDRESS.match(target) else shlex.split(target)[0]


def send(target: str, alert: Json) -> str | None:
    """What went wrong, if anything."""
    return (_post if _ADDRESS.match(target) else _run)(target, alert)


def _post(address: str, alert: Json) -> str | None:
    import httpx  # slow to import, and most jobs have nothing to tell

    problems: list[str | None] = [f"it did not answer in {SECONDS:g} s"]

    def post() -> None:
        body, kind = json.dumps(alert), {"content-type": "application/json"}
        try:
            with httpx.stream(
                "POST", address, content=body, headers=kind, timeout=SECONDS
            ) as reply:
                problems.append(None if reply.is_success else f"it answered {reply.status_code}")
        except Exception as error:  # its text may repeat the address
            problems.append(type(error).__name__)

    # The library's timeout is for each read, so a server that trickles would outlast it.
    thread = threading.Thread(target=post, daemon=True)
    thread.start()
    thread.join(SECONDS)
    return problems[-1]


def _run(command: str, alert: Json) -> str | None:
    program, *arguments = shlex.split(command)
    variables = {
        f"EPFGRAPH_{name.upper()}": alert[name].replace("\0", "")[:_LONGEST_VARIABLE]
        for name in ("event", "title", "message")
    }
    try:
        status = subprocess.run(
            [str(Path(program).expanduser()) if program.startswith("~/") else program, *arguments],
            input=f"{json.dumps(alert)}\n".encode(),
            env=os.environ | variables,
            stdout=subprocess.DEVNULL,
            timeout=SECONDS,
        ).returncode
    except subprocess.TimeoutExpired:
        return f"it did not end in {SECONDS:g} s"
    except (OSError, ValueError) as error:
        return getattr(error, "strerror", None) or str(error)
    return f"it ended with status {status}" if status else None
