"""The origin, resolution and availability of one series, by day and as `dataset.yaml` has them."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from epfgraph.data.metadata import Span
from epfgraph.ingest.series import DAILY

MINUTES = {"15min": 15, "30min": 30, "1h": 60, "1d": DAILY}
_NAMES = {minutes: name for name, minutes in MINUTES.items()}


class DayNotes:
    def __init__(self, spans: Sequence[Span], first: np.datetime64, days: int) -> None:
        self.first = first
        self.minutes = np.zeros(days, dtype=np.int64)  # 0: not stated
        self.source = np.full(days, "", dtype=object)
        self.retrieved = np.zeros(days, dtype=np.int64)  # seconds since 1970; 0: not stated
        self.count_before = np.zeros(days, dtype=np.int64)  # stored values of the day before
        self.available = np.full(days, "", dtype=object)
        for span in spans:
            start, end = (
                (np.datetime64(day) - first).astype(int) for day in (span.start, span.end)
            )
            covered = slice(max(start, 0), max(end + 1, 0))
            self.minutes[covered] = MINUTES.get(span.resolution or "", 0)
            self.source[covered] = span.source or ""
            self.retrieved[covered] = span.retrieved.timestamp() if span.retrieved else 0
            self.available[covered] = span.available or ""

    def spans(self, days: np.ndarray) -> list[Span]:
        """Runs of one source, resolution and availability among the `days` that have a value."""
        notes = [note[days] for note in (self.minutes, self.source, self.available)]
        breaks = np.flatnonzero(np.any([note[1:] != note[:-1] for note in notes], axis=0)) + 1
        return [
            Span.model_validate(
                {
                    "start": (self.first + run[0]).item(),
                    "end": (self.first + run[-1]).item(),
                    "resolution": _NAMES.get(self.minutes[run[0]]),
                    "source": self.source[run[0]] or None,
                    "retrieved": _moment(self.retrieved[run].max()),
                    "available": self.available[run[0]] or None,
                }
            )
            for run in np.split(days, breaks)
            if len(run) and (self.minutes[run[0]] or self.source[run[0]] or self.available[run[0]])
        ]


def _moment(seconds: int) -> datetime | None:
    return datetime.fromtimestamp(int(seconds), UTC) if seconds else None
