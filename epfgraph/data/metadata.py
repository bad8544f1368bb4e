"""What `dataset.yaml` holds."""

import re
from datetime import date, datetime, time
from functools import cache
from typing import Literal, NamedTuple, Self

from pydantic import model_validator

from epfgraph.market.zones import COUPLED_AUCTION
from epfgraph.settings.options import Options

FORMAT_VERSION = 2
FORMAT_WITH_ISSUES = 3  # earlier releases would overlook them, so they must refuse the dataset

# The auction's own results: declaring them known for day D would put the answer in the input.
_AUCTION_RESULTS = ("price", "scheduled_exchange", "external_export", "orders")


# Sources that have a table later than the usual time, by how their names begin.
_LATER_SOURCES = {
    ("early_price", "ENTSO-E"): "D-1 11:10",
    ("scheduled_exchange", "Energy-Charts"): "D+1 02:00",  # they may include intraday trade
}


class Availability(NamedTuple):
    """When the values of a delivery day D become known, in Brussels time."""

    day_offset: int
    clock: time

    @property
    def minutes(self) -> int:
        """From the start of day D."""
        return (self.day_offset * 24 + self.clock.hour) * 60 + self.clock.minute

    def __str__(self) -> str:
        return f"D{self.day_offset:+d} {self.clock:%H:%M}"

    @classmethod
    @cache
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


GATE_CLOSURE = Availability(-1, COUPLED_AUCTION.closes)


def time_at_source(table: str, source: str | None) -> Availability | None:
    """When a source has a table's values, if that is later than usual."""
    for (name, publisher), text in _LATER_SOURCES.items():
        if name == table and (source or "").startswith(publisher):
            return Availability.parse(text)
    return None


class Span(Options):
    """A stretch of one series with one origin. Both days are included.

    `retrieved` is the latest time at which any of it was downloaded. `available`, such as
    "D-1 07:00", says when these days become known, whatever is said of the whole table.
    """

    start: date
    end: date
    resolution: Literal["15min", "30min", "1h", "1d"] | None = None
    source: str | None = None
    retrieved: datetime | None = None
    available: str | None = None


class Metadata(Options):
    """What a dataset says of itself: where its series come from, and when they are known."""

    format_version: int = FORMAT_VERSION
    simulated: bool = False
    availability: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    # Tables that stand in for forecasts but were made afterwards, such as reanalysis weather.
    hindsight: list[str] = []  # noqa: RUF012
    series: dict[str, dict[str, list[Span]]] = {}  # noqa: RUF012
    # Where a service had nothing at all of a series, so that `fetch` does not ask again at once.
    absent: dict[str, dict[str, list[Span]]] = {}  # noqa: RUF012
    # By source, the zones of a fetch that has not finished, so that it resumes with all of them.
    unfinished: dict[str, list[str]] = {}  # noqa: RUF012
    # The sources whose whole weather runs are among the issues, with the time at which each is out.
    weather_runs: dict[str, str] = {}  # noqa: RUF012

    @model_validator(mode="after")
    def _check_availability(self) -> Self:
        by_span = {
            (table, span.available)
            for table, columns in self.series.items()
            for spans in columns.values()
            for span in spans
            if span.available
        }
        for table, text in [
            *self.availability.items(),
            *self.weather_runs.items(),
            *sorted(by_span),
        ]:
            if Availability.parse(text) <= GATE_CLOSURE and table in _AUCTION_RESULTS:
                raise ValueError(
                    f"{table} is a result of the auction and cannot be declared known before that "
                    "has closed, at D-1 12:00"
                )
        return self
