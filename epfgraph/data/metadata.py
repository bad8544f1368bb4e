"""What `dataset.yaml` holds."""

import re
from datetime import date, datetime, time
from typing import Literal, NamedTuple

from pydantic import field_validator

from epfgraph.common.options import Options

FORMAT_VERSION = 1

# The auction's own results: declaring them known for day D would put the answer in the input.
_AUCTION_RESULTS = ("price", "scheduled_exchange", "external_export", "orders")


class Availability(NamedTuple):
    """When the values of a delivery day D become known, in Brussels time."""

    day_offset: int
    clock: time

    @classmethod
    def parse(cls, text: str) -> "Availability":
        """
        >>> Availability.parse("D-1 07:00")
        Availability(day_offset=-1, clock=datetime.time(7, 0))
        """
        pattern = r"D\s*(?:([+-])\s*(\d{1,3}))?\s+([01]?\d|2[0-3]):([0-5]\d)"
        match = re.fullmatch(pattern, text.strip().upper().replace("−", "-"))
        if not match:
            raise ValueError(f"write a time such as 'D-1 07:00' or 'D+1 09:00', not {text!r}")
        sign, days, hour, minute = match.groups()
        return cls(int(f"{sign}{days}") if days else 0, time(int(hour), int(minute)))


class Span(Options):
    """A stretch of one series with one origin. Both days are included."""

    start: date
    end: date
    resolution: Literal["15min", "30min", "1h", "1d"] | None = None
    source: str | None = None
    retrieved: datetime | None = None


class Metadata(Options):
    format_version: int = FORMAT_VERSION
    simulated: bool = False
    availability: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    series: dict[str, dict[str, list[Span]]] = {}  # noqa: RUF012

    @field_validator("availability")
    @classmethod
    def _check_availability(cls, declared: dict[str, str]) -> dict[str, str]:
        for table, text in declared.items():
            if Availability.parse(text).day_offset < 0 and table in _AUCTION_RESULTS:
                raise ValueError(
                    f"{table} is a result of the auction and cannot be declared known before day D"
                )
        return declared
