"""The time by which the daily job stops waiting for data."""

import math
import re
import time
from collections.abc import Sequence
from datetime import datetime

import pandas as pd

from epfgraph.common.errors import SettingsError
from epfgraph.data.information import InformationRule, InformationSet
from epfgraph.live.day import instant
from epfgraph.market.calendar import DAY
from epfgraph.market.zones import COUPLED_AUCTION, auction_of

MARGIN = pd.Timedelta(minutes=5)  # for the forecast, after the fetch


class Clock:
    """When a job began, and how long it still has."""

    def __init__(self, now: pd.Timestamp, deadline: pd.Timestamp | None) -> None:
        self.now = now
        seconds = math.inf if deadline is None else (deadline - now).total_seconds()
        self._ends = time.monotonic() + seconds

    @property
    def seconds_left(self) -> float:
        return max(self._ends - time.monotonic(), 0)


def deadline_for(
    given: datetime | str | None,
    day: pd.Timestamp,
    information: InformationSet,
    now: pd.Timestamp,
    zones: Sequence[str] = (),
) -> pd.Timestamp | None:
    """The `given` one, else shortly before the set's cut-off, else before the auction closes.

    Where all `zones` to forecast clear early, their last auction is the cut-off.

    >>> day = pd.Timestamp("2024-07-02")
    >>> for clock in ("08:00", "08:30", "11:58"):
    ...     print(deadline_for(None, day, "early", instant(f"2024-07-01 {clock}")).time())
    08:25:00
    11:55:00
    11:59:00
    >>> print(deadline_for(None, day, "strict", instant("2024-07-01 10:00"), ["CH"]).time())
    10:55:00
    """
    if given is not None:
        return _parsed(given, now)
    closes = max((auction_of(zone).closes for zone in zones), default=COUPLED_AUCTION.closes)
    for clock in sorted([InformationRule(information).issued_at, closes, COUPLED_AUCTION.closes]):
        cut_off = instant(datetime.combine(day - DAY, clock))
        if now < cut_off:
            return cut_off - min(MARGIN, (cut_off - now) / 2)
    return None


def _parsed(given: datetime | str, now: pd.Timestamp) -> pd.Timestamp:
    try:
        if isinstance(given, str):
            clock = re.fullmatch(r"(\d\d?)(:\d\d(?::\d\d)?)", given)
            text = f"{now.date()} {clock[1]:0>2}{clock[2]}" if clock else given
            given = datetime.fromisoformat(text)
        return instant(given)
    except (ValueError, TypeError):
        raise SettingsError(f"The deadline {given!r} is not a time such as 11:50.") from None
