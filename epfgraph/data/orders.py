"""The checks and the normal form of the `orders` table."""

from unicodedata import normalize

import numpy as np
import pandas as pd

from epfgraph.common.errors import DataError
from epfgraph.data.checks import zone_name

REQUIRED = ("time", "zone", "side", "price", "quantity")
OPTIONAL = ("price_end",)
_SIDES = {"supply": "supply", "sell": "supply", "demand": "demand", "buy": "demand"}


def checked_orders(place: str, orders: pd.DataFrame) -> pd.DataFrame:
    """Orders with UTC times, zone codes and the sides `supply` and `demand`, in their order."""
    if missing := [name for name in REQUIRED if name not in orders]:
        raise DataError(f"{place} has no column {missing[0]}. Orders need {', '.join(REQUIRED)}.")
    if not isinstance(orders["time"].dtype, pd.DatetimeTZDtype):
        raise DataError(f"The times of {place} have no time zone. Add one, such as +00:00.")
    orders = orders.reset_index(drop=True)

    def require(valid: pd.Series, column: str, wanted: str) -> None:
        if not valid.all():
            row = int(valid.to_numpy().argmin())
            raise DataError(
                f"{place}, order {row + 1}: the {column} is '{orders[column][row]}'. "
                f"It must be {wanted}."
            )

    times = orders["time"].dt.tz_convert("UTC").dt.as_unit("us")
    require(times == times.dt.floor("15min"), "time", "the start of a quarter-hour")
    require(orders["zone"].notna() & (orders["zone"] != ""), "zone", "a zone")
    zones = {
        spelling: zone_name(place, normalize("NFKC", str(spelling)))
        for spelling in orders["zone"].unique()
    }
    sides = {side: _SIDES.get(str(side).strip().lower()) for side in orders["side"].unique()}
    require(orders["side"].map(sides).notna(), "side", "supply or demand")
    numbers = {
        name: pd.to_numeric(orders[name], errors="coerce").astype(float)
        for name in ("price", "quantity", *OPTIONAL)
        if name in orders
    }
    for name, values in numbers.items():
        require(np.isfinite(values) | (orders[name].isna() & (name in OPTIONAL)), name, "a number")
    require(numbers["quantity"] >= 0, "quantity", "zero or more; the side gives the direction")
    return orders.assign(
        time=times,
        zone=orders["zone"].map(zones).astype(str),
        side=orders["side"].map(sides).astype(str),
        **numbers,
    )
