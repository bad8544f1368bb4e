"""The dashboard's base, peak and spreads, with the intervals that the scenarios give them."""

from collections.abc import Iterator, Sequence

import pandas as pd

from epfgraph.live.store import Store
from epfgraph.report.dashboard_figures import Track
from epfgraph.report.page import Picker, Section, Table
from epfgraph.uncertainty.paths import PRODUCT_NAMES, ZONE_SPREAD

_TITLES = {"mean": "expected", "q10": "10 %", "q50": "median", "q90": "90 %"}
_CAPTION = (
    "Wholesale, in EUR/MWh. Four days in five should lie between the 10 % and 90 % quantiles. Peak "
    "is 08:00 to 20:00 Brussels time. The daily spread is the day's highest price less its lowest, "
    "and tends to run high."
)


def product_sections(
    store: Store, tracks: Sequence[Track], day: pd.Timestamp, first_zone: str
) -> Iterator[Section]:
    """Nothing unless a forecast of that day has its products stored."""
    tables = [
        store.products(int(latest["issue"])).assign(forecast=track.name)
        for track in tracks
        if (latest := track.issues.iloc[-1])["day"] == day
    ]
    if not (tables := [table for table in tables if len(table)]):
        return
    products = pd.concat(tables, ignore_index=True)
    is_spread = products["product"] == ZONE_SPREAD
    names = products["product"].map(PRODUCT_NAMES)
    products["product"] = names.mask(
        is_spread, "base of " + products["zone"].str.replace("-", " less ")
    )
    shown = ["product", *(["forecast"] if len(tables) > 1 else []), *_TITLES]
    panels = {}
    for zone in sorted(products.loc[~is_spread, "zone"].unique()):
        borders = products["zone"].str.startswith(f"{zone}-") | products["zone"].str.endswith(
            f"-{zone}"
        )
        rows = products[(products["zone"] == zone) | (is_spread & borders)]
        panels[zone] = Table(rows[shown], _CAPTION, titles=_TITLES)
    yield Section("Base, peak and spreads", [Picker("Zone", panels, first_zone)])
