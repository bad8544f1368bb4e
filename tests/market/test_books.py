import numpy as np
import pytest

from epfgraph.market.books import Book, clearing_price, shrink
from tests.markets import BOOKS, book_of, random_book


@pytest.mark.parametrize(("orders", "price"), BOOKS.values(), ids=BOOKS)
def test_price(orders, price):
    book = book_of(*orders)
    assert clearing_price(book) == pytest.approx(price)
    assert clearing_price(shrink(book, 6)) == pytest.approx(price)


def test_a_book_without_volume_has_no_price():
    assert np.isnan(clearing_price(book_of()))
    assert np.isnan(clearing_price(book_of((0, 10))))


def test_surplus():
    # Half of the linear order is taken, at a mean cost of 20.
    assert book_of((100, 10, 40), (-50, 80)).surplus(30).tolist() == [500, 2500]


def test_shrinking_keeps_the_nearest_orders_and_merges_the_rest():
    supply = [(10, price) for price in range(10, 100, 10)]
    small = shrink(book_of(*supply, (-45, 200)), 10)
    assert np.column_stack(small)[:5].tolist() == [
        [30, 10, 20],
        [10, 40, 0],
        [10, 50, 0],
        [10, 60, 0],
        [30, 70, 20],
    ]
    assert small.volume[5:].tolist() == [0, -45, 0, 0, 0]


@pytest.mark.parametrize("linear_share", [0, 0.5, 1])
@pytest.mark.parametrize("size", [6, 20])
def test_shrinking_moves_neither_price_nor_volumes(size, linear_share):
    rng = np.random.default_rng(0)
    for count in rng.integers(2, 200, 60):
        book = random_book(rng, count, linear_share)
        if count % 2:  # round numbers make ties, and ranges of prices
            book = Book(10 * np.sign(book.volume), book.start.round(-1), book.width.round(-1))
        small = shrink(book, size)
        assert clearing_price(small) == pytest.approx(clearing_price(book), abs=1e-7)
        sides = small.volume.reshape(2, size // 2).sum(axis=1)
        assert sides == pytest.approx([book.volume.clip(0).sum(), book.volume.clip(max=0).sum()])
        assert (small.volume * small.width >= 0).all()
