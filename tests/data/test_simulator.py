import numpy as np

from epfgraph import simulate
from epfgraph.market.borders import split_edge

ZONES = ["BE", "DE_LU", "DK_1", "FR", "NL", "NO_2"]


def test_it_is_seeded_and_labelled():
    first, again, other = (simulate(days=5, zones=ZONES, seed=seed) for seed in (0, 0, 1))
    assert first.fingerprint() == again.fingerprint() != other.fingerprint()
    assert first.simulated and "simulated" in first.name


def test_prices_and_exchanges_obey_the_coupling():
    tables = simulate(days=40, zones=ZONES).tables
    congested = []
    for edge, flow in tables["scheduled_exchange"].items():
        sender, receiver = split_edge(edge)
        gap, capacity = (
            tables["price"][receiver] - tables["price"][sender],
            tables["capacity"][edge],
        )
        assert flow.between(0, capacity).all()
        assert (gap[flow > 0] > -0.02).all()
        assert (flow == capacity)[gap > 0.02].all()
        congested.append((gap > 0.02).mean())
    assert 0.05 < np.mean(congested) < 0.45


def test_a_neighbours_wind_moves_the_price():
    tables = simulate(days=60, zones=ZONES).tables
    wind, price = tables["wind_forecast"].diff(24)[24:], tables["price"]["BE"].diff(24)[24:]
    own, german = np.linalg.lstsq(wind[["BE", "DE_LU"]], price)[0]
    assert german * wind["DE_LU"].std() < min(own * wind["BE"].std(), -2)
