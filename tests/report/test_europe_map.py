import numpy as np
import pytest
from scipy.spatial.distance import pdist

from epfgraph.market.zones import all_zones
from epfgraph.report.europe_map import europe_map


def trace(drawing, name):
    return next(drawing.select_traces({"name": name}))


def test_zones_lie_where_they_belong_and_only_neighbours_are_joined():
    drawing = europe_map({"ES": 1.0, "FR": 2.0, "FI": None})
    zones = trace(drawing, "zones")
    assert (np.diff(zones.x) > 0).all() and (np.diff(zones.y) > 0).all()
    assert zones.text == ("ES\n1.0", "FR\n2.0", "FI\n–")
    assert trace(drawing, "borders").x == pytest.approx([*zones.x[:2], np.nan], nan_ok=True)


@pytest.mark.parametrize("zones", [["A"], ["A", "B", "C"], ["FR", "A", "B"]])
def test_zones_without_coordinates_get_places_of_their_own(zones):
    places = trace(europe_map(dict.fromkeys(zones, 1.0), edges=["A>B"]), "zones")
    assert len(set(zip(places.x.round(), places.y.round(), strict=True))) == len(zones)


@pytest.mark.parametrize("zones", [list(all_zones()), ["BE", "NL", "ES", "FI", "EE"]])
def test_no_markers_overlap_on_a_phone(zones):
    drawing = europe_map(dict.fromkeys(zones, 1.0))
    places, pixels = trace(drawing, "zones"), 358 / np.ptp(drawing.layout.xaxis.range)
    assert pixels * pdist(np.column_stack([places.x, places.y])).min() > 0.95 * places.marker.size


def test_an_arrow_shows_the_net_flow():
    drawing = europe_map({"ES": 1.0, "FR": 2.0}, arrows={"ES>FR": 200, "FR>ES": 700})
    arrow = next(drawing.select_traces({"mode": "markers"}))
    assert arrow.hovertext == ("FR → ES: 500 MW",)
    assert -180 < arrow.marker.angle[0] < -90  # south-west
