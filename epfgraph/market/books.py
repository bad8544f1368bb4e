"""The order book of one zone and interval: its curves, its price, and a smaller book like it.

An order is accepted linearly from the price `start` to `start + width`; a width of zero is a step.
Supply has a positive volume and width, demand a negative one. The price is where the accepted
volumes add up to zero.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

LEAST_SIZE = 6  # of a shrunk book: on each side the order at the price, and one around it
_ROUNDING = 1e-12  # of a book's volume


class Book(NamedTuple):
    """Each [..., order]. Orders without volume are padding."""

    volume: np.ndarray  # MW
    start: np.ndarray  # EUR/MWh
    width: np.ndarray

    @property
    def lowest(self) -> np.ndarray:
        """The lower end of each order's range of prices."""
        return np.minimum(self.start, self.start + self.width)

    def take(self, orders: np.ndarray | slice) -> "Book":
        return Book(*(part[..., orders] for part in self))

    def plus_step(self, volume: float, price: float) -> "Book":
        return Book(*(np.append(a, b) for a, b in zip(self, (volume, price, 0.0), strict=True)))

    def accepted(self, price: np.ndarray | float, at_step: float = 0.5) -> np.ndarray:
        """Each order's accepted share. A step at exactly that price gets `at_step`.

        >>> Book(np.array([5., -5.]), np.array([10., 50.]), np.array([40., 0.])).accepted(20.)
        array([0.25, 1.  ])
        """
        gain = (price - self.start) * np.sign(self.volume)
        is_step = self.width == 0
        linear = np.clip(gain / np.where(is_step, 1, np.abs(self.width)), 0, 1)
        return np.where(is_step, np.heaviside(gain, at_step), linear)

    def surplus(self, price: np.ndarray | float) -> np.ndarray:
        """What each order gains at that price, in EUR an hour."""
        share = self.accepted(price)
        return self.volume * share * (price - self.start - share * self.width / 2)


def clearing_price(book: Book) -> np.ndarray:
    """[...] the price of each book.

    Where a range of prices balances, as when no trade is worth making, it is the middle of that
    range. With one side only it is the best offer or bid, and without any order NaN.

    >>> float(clearing_price(Book(np.array([5., -5.]), np.array([10., 50.]), np.zeros(2))))
    30.0
    """
    return middle(price_range(book))


def price_range(book: Book) -> np.ndarray:
    """[..., 2] the lowest and the highest price that balances; infinite where none bounds it."""
    shape = book.volume.shape
    flat = (math.prod(shape[:-1]), shape[-1])
    rows = (np.ascontiguousarray(part, dtype=np.float64).reshape(flat) for part in book)
    return _price_ranges(*rows).reshape(*shape[:-1], 2)


def middle(ends: np.ndarray) -> np.ndarray:
    """[..., 2] to [...]: the mean of the ends that are finite."""
    finite = np.isfinite(ends)
    count = finite.sum(axis=-1)
    return np.where(finite, ends, 0).sum(axis=-1) / np.where(count, count, np.nan)


def shrink(book: Book, size: int = 20) -> Book:
    """One book as `size` orders with the same price and volumes: half supply, half demand.

    Each side is in merit order, with the order at the price in its middle. The orders near it are
    kept, and those before and after them become one linear order each.
    """
    if size < LEAST_SIZE or size % 2:
        raise ValueError(f"a shrunk book has an even size of {LEAST_SIZE} or more, not {size}")
    price = float(np.nan_to_num(clearing_price(book)))
    sides = []
    for sign in (1, -1):  # demand is supply with all signs turned
        offers = Book(*(sign * part for part in book.take(sign * book.volume > 0)))
        sides.append(sign * _shrink_offers(offers, sign * price, size // 2))
    return Book(*np.concatenate(sides, axis=1))


def _shrink_offers(offers: Book, price: float, size: int) -> np.ndarray:
    if not len(offers.volume):
        return np.repeat([[0.0], [price], [0.0]], size, axis=1)
    volume, low, high = _segments(offers)
    at_price = np.count_nonzero((low < price) & (high <= price))
    inner = at_price - (size - 2) // 2 + np.arange(size - 1)
    cuts = np.concatenate([[0], inner.clip(0, len(volume)), [len(volume)]])
    merged = np.diff(np.concatenate([[0], np.cumsum(volume)])[cuts])
    start = np.append(low, high[-1])[cuts[:-1]]
    return np.stack([merged, start, np.where(np.diff(cuts), high[cuts[1:] - 1] - start, 0)])


def _segments(offers: Book) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same curve as ascending orders that do not overlap: volume, low price, high price."""
    knots, at = np.unique([offers.start, offers.start + offers.width], return_inverse=True)
    first, last = at.reshape(2, -1)
    is_step = first == last

    def running(values: np.ndarray) -> np.ndarray:
        changes = np.bincount(first, values, len(knots)) - np.bincount(last, values, len(knots))
        return np.cumsum(changes)[:-1]

    slopes = np.where(is_step, 0, offers.volume / np.where(is_step, 1, offers.width))
    volume = np.empty(2 * len(knots) - 1)
    volume[::2] = np.bincount(first, offers.volume * is_step, len(knots))
    volume[1::2] = running(slopes) * np.diff(knots) * (running(1.0 * ~is_step) > 0)
    prices, used = np.repeat(knots, 2), volume > 0
    return volume[used], prices[:-1][used], prices[1:][used]


@njit(cache=True, nogil=True, error_model="numpy")
def _price_ranges(volume: np.ndarray, start: np.ndarray, width: np.ndarray) -> np.ndarray:
    """Excess supply is linear between the ends of the orders, so a search among those is exact."""
    books, orders = volume.shape
    ranges, knots = np.empty((books, 2)), np.empty(2 * orders)
    size, low, high = np.empty(orders), np.empty(orders), np.empty(orders)
    for row in range(books):
        demand = total = 0.0
        for i in range(orders):
            end = start[row, i] + width[row, i]
            size[i] = abs(volume[row, i])
            low[i] = knots[2 * i] = min(start[row, i], end)
            high[i] = knots[2 * i + 1] = max(start[row, i], end)
            demand -= min(volume[row, i], 0.0)
            total += size[i]
        slack = _ROUNDING * total
        lowest, is_unique = -np.inf, False
        if demand > 0:
            lowest, is_unique = _reach(size, low, high, knots, demand, -slack)
        ranges[row, 0] = ranges[row, 1] = lowest
        if total - demand <= slack:
            ranges[row, 1] = np.inf
        elif not is_unique:
            ranges[row, 1] = _reach(size, low, high, knots, demand, slack)[0]
    return ranges


@njit(cache=True, nogil=True, error_model="numpy")
def _reach(
    size: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    knots: np.ndarray,
    demand: float,
    level: float,
) -> tuple[float, bool]:
    """Where the excess passes `level`, a rounding error off zero; and whether it rises through."""
    left, right, excess_left, excess_right = -np.inf, np.inf, -demand, np.inf
    for step in range(len(knots)):
        # Visited in a scattered order, few knots fall inside the bracket, and none need sorting.
        knot = knots[step * 1_000_003 % len(knots)]
        if left < knot < right:
            excess = _offered(size, low, high, knot) - demand
            if excess >= level:
                right, excess_right = knot, excess
            else:
                left, excess_left = knot, excess
    rises_through = excess_right > abs(level)
    for i in range(len(size)):
        if low[i] == right and high[i] == right:
            excess_right -= size[i]
    if excess_right <= abs(level) or left == -np.inf:
        return right, rises_through
    if excess_left >= -abs(level):
        return left, rises_through
    return left - excess_left * (right - left) / (excess_right - excess_left), rises_through


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _offered(size: np.ndarray, low: np.ndarray, high: np.ndarray, price: float) -> float:
    total = 0.0
    for i in range(len(size)):
        share = 1.0 if price >= high[i] else max((price - low[i]) / (high[i] - low[i]), 0.0)
        total += size[i] * share
    return total
