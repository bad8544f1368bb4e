import numpy as np
import pytest
import torch
from torch.autograd import gradcheck

from epfgraph.models.clearing.book_clearing import bisection_price, implicit_price
from epfgraph.models.clearing.coupled_clearing import clear_coupled
from tests.markets import alone, book_of, highs_optimum, random_book, random_market


def leaves(arrays):
    return [torch.tensor(np.array(a), dtype=torch.float64, requires_grad=True) for a in arrays]


def random_books(count, linear_share, seed=0):
    rng = np.random.default_rng(seed)
    books = [random_book(rng, 10, linear_share) for _ in range(count)]
    return books, leaves(zip(*books, strict=True))


@pytest.mark.parametrize("linear_share", [0, 0.5, 1])
def test_single_zone_prices_are_those_of_highs(linear_share):
    books, tensors = random_books(40, linear_share)
    welfare, wanted = np.array([np.hstack(highs_optimum(alone(book))) for book in books]).T
    trades = welfare > 1e-6  # without trade the price is not unique
    assert trades.sum() > 35
    assert implicit_price(*tensors).detach()[trades] == pytest.approx(wanted[trades], abs=1e-5)
    unrolled = bisection_price(*tensors, limits=(-500, 4000))
    assert unrolled.detach()[trades] == pytest.approx(wanted[trades], abs=0.1)


def test_single_zone_gradients_of_linear_orders():
    assert gradcheck(implicit_price, random_books(4, 1)[1])


def test_single_zone_gradients_with_step_orders():
    volume, start, width = random_books(8, 0.4)[1]
    # A step cannot become narrower, so its width is a kink.
    is_linear = width != 0
    assert gradcheck(lambda v, s, w: implicit_price(v, s, w * is_linear), (volume, start, width))


def test_gradients_by_hand():
    # The price is 10 + 40 * 50 / 100.
    tensors = leaves(book_of((100, 10, 40), (-50, 80)))
    by_volume, by_start, by_width = torch.autograd.grad(implicit_price(*tensors), tensors)
    assert by_volume.tolist() == pytest.approx([-0.2, -0.4])
    assert (by_start.tolist(), by_width.tolist()) == ([1, 0], [0.5, 0])


def test_where_nothing_trades_the_best_offer_and_bid_share_the_gradient():
    tensors = leaves(book_of((10, 70, 5), (10, 90, 5), (-10, 30, -5)))
    assert torch.autograd.grad(implicit_price(*tensors), tensors[1])[0].tolist() == [0.5, 0, 0.5]


def test_the_bisection_passes_gradients_too():
    tensors = leaves(book_of((0.1, 10, 40), (-0.05, 80, -10)))
    assert gradcheck(lambda *book: bisection_price(*book, limits=(0, 103)), tensors)
    by_volume = torch.autograd.grad(bisection_price(*tensors, limits=(0, 100)), tensors[0])[0]
    assert (by_volume < 0).all()


def coupled_inputs(market, slope, coupling_eur):
    """Demand is a fixed load, and an offer to shed it."""
    book = market.book
    volume, start, width = (
        part.reshape(market.zones, -1) for part in (book.volume, book.lowest, np.abs(book.width))
    )
    supply = [volume.clip(max=0).sum(1), np.full(market.zones, slope), start, width, abs(volume)]
    return [*supply, market.lower, market.upper, (market.upper - market.lower) / coupling_eur]


def test_coupled_prices_are_those_of_highs():
    rng = np.random.default_rng(2)
    congested = 0
    for _ in range(25):
        market = random_market(rng, 8, 12, linear_share=1)
        parts = leaves(coupled_inputs(market, 1e-8, 1e-4))
        price, flow = clear_coupled(market.network, parts[:5], parts[5:], torch.zeros(8).double())
        assert price.tolist() == pytest.approx(highs_optimum(market)[1].tolist(), abs=1e-3)
        congested += np.isin(flow.detach(), [market.lower, market.upper]).mean() / 25
    assert 0.2 < congested < 0.8


@pytest.mark.parametrize("coupling_eur", [5.0, 0.1])
def test_coupled_gradients(coupling_eur):
    market = random_market(np.random.default_rng(3), 5, 4, linear_share=1)
    one = coupled_inputs(market, 0.3, coupling_eur)
    parts = leaves([part, 1.1 * part] for part in one)

    def clear(*parts):
        return clear_coupled(market.network, parts[:5], parts[5:], torch.zeros(2, 5).double())

    assert 0 < np.isin(clear(*parts)[1][0].detach(), [market.lower, market.upper]).mean() < 1
    # The solver stops within 1e-5 MW, so the differences must be wider than that.
    assert gradcheck(clear, parts, eps=1e-3, atol=1e-4)


def test_a_curve_that_is_not_a_number_gives_none():
    market = random_market(np.random.default_rng(3), 3, 2, linear_share=1)
    parts = leaves(coupled_inputs(market, np.nan, 1))
    assert clear_coupled(market.network, parts[:5], parts[5:], torch.zeros(3))[0].isnan().all()
