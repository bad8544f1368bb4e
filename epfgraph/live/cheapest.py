"""When power is cheapest, from the `prices` of a feed. Its days are those of the local clock."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import accumulate, groupby

from epfgraph.live.feed_files import Json

QUARTER = timedelta(minutes=15)
WINDOW_HOURS = (1, 2, 3, 4, 6)  # those that the feeds give for each day

_EXACT = 10**6  # whole numbers add up without rounding, so that equal windows are equal


def cheapest_window(
    prices: Sequence[Json],
    hours: float,
    after: datetime | None = None,
    before: datetime | None = None,
    decimals: int = 2,
) -> Json | None:
    """The `start`, `end`, mean `value` and `known` of so many hours in a row, if they fit.

    Of equal windows it is the first. Times stay in the feed's form.

    >>> at = "2025-01-06T0{}:00:00+02:00".format
    >>> prices = [
    ...     {"start": at(hour), "end": at(hour + 1), "value": value, "known": True}
    ...     for hour, value in enumerate([10, 90, 20, 30])
    ... ]
    >>> list(cheapest_window(prices, 2).values())
    ['2025-01-06T02:00:00+02:00', '2025-01-06T04:00:00+02:00', 25.0, True]
    """
    inside = [
        (start, price)
        for start, price in quarters(prices)
        if (after is None or start >= after) and (before is None or start + QUARTER <= before)
    ]
    count = round(4 * hours)
    if not 0 < count <= len(inside):
        return None
    sums = [0, *accumulate(round(price["value"] * _EXACT) for _, price in inside)]
    first = min(range(len(inside) - count + 1), key=lambda at: sums[at + count] - sums[at])
    window = inside[first : first + count]
    end, last = window[-1][0] + QUARTER, window[-1][1]
    return {
        "start": window[0][0].isoformat(),
        # The offset may change at the end of an interval.
        "end": last["end"] if end == datetime.fromisoformat(last["end"]) else end.isoformat(),
        "value": round((sums[first + count] - sums[first]) / count / _EXACT, decimals) + 0.0,
        "known": all(price["known"] for _, price in window),
    }


def cheapest_by_day(prices: Sequence[Json], decimals: int = 2) -> list[Json]:
    """The cheapest window of each whole `day`, for each of the usual numbers of `hours`."""
    return [
        {"day": day, "hours": hours, **window}
        for day, own in whole_days(prices).items()
        for hours in WINDOW_HOURS
        if (window := cheapest_window(own, hours, decimals=decimals))
    ]


def ranked(prices: Sequence[Json]) -> list[Json]:
    """With the `rank` within each whole day: 1 is the cheapest, and of equals the earlier."""
    ranks = {
        price["start"]: {"rank": rank}
        for own in whole_days(prices).values()
        for rank, price in enumerate(sorted(own, key=lambda price: price["value"]), 1)
    }
    return [
        {"start": price["start"], "end": price["end"], **ranks.get(price["start"], {}), **price}
        for price in prices
    ]


def whole_days(prices: Sequence[Json]) -> dict[str, list[Json]]:
    """The prices by day, such as "2025-01-06". A feed may have a stray hour at either end."""
    days = {day: list(own) for day, own in groupby(prices, lambda price: price["start"][:10])}
    return {
        day: own
        for day, own in days.items()
        if own[0]["start"][11:13] == "00" and own[-1]["end"][:10] > day
    }


def quarters(prices: Sequence[Json]) -> Iterator[tuple[datetime, Json]]:
    """The start of each quarter-hour, with the price that it lies in."""
    for price in prices:
        start, end = datetime.fromisoformat(price["start"]), datetime.fromisoformat(price["end"])
        while start < end:
            yield start, price
            start += QUARTER
