"""What a battery earns if it is scheduled on a forecast."""

import numpy as np
import pandas as pd

from epfgraph.market.battery import Battery
from epfgraph.trading.scheduler import Scheduler
from epfgraph.trading.whole_days import WholeDays

_A_CENT = 0.01


def battery_value(forecasts: pd.DataFrame, battery: Battery | None = None) -> pd.DataFrame:
    """What a battery earns if it is scheduled on the forecasts and settled at the real prices.

    Args:
        forecasts: With the columns of `forecasts.parquet`. Only whole days with prices count.
        battery: By default one of 1 MW and 2 MWh.

    Returns:
        For each zone and for `all`: `days`, `profit` and that of `perfect` foresight in EUR, and
        their ratio `share` in percent. Where perfect foresight earns nothing, there is no share.

    Examples:
        >>> time = pd.date_range("2024-01-01", periods=24, freq="h", tz="Europe/Brussels")
        >>> price = [20.0] * 12 + [70.0] * 12
        >>> day = pd.DataFrame({"time": time, "zone": "FR", "forecast": price, "actual": price})
        >>> round(battery_value(day, Battery(efficiency=1)).loc["FR", "profit"])
        100
    """
    return battery_totals(BatteryTrader(battery or Battery()).profits(forecasts))


class BatteryTrader:
    """Schedules a battery on forecasts, and settles it at the actual prices.

    It remembers schedules: coupled zones share their prices, and models the actual ones.
    """

    def __init__(self, battery: Battery) -> None:
        self._scheduler = Scheduler(battery)
        self._schedules: dict[bytes, np.ndarray] = {}

    def profits(self, forecasts: pd.DataFrame) -> pd.DataFrame:
        """`zone`, `day`, and in EUR the `profit` and that of `perfect` foresight."""
        whole = WholeDays.of(forecasts, ["forecast", "actual"])
        days = zip(
            whole.curves("forecast"), whole.curves("actual"), whole.days["hours"], strict=True
        )
        earned = [
            [self.earned(believed, actual, hours) for believed in (forecast, actual)]
            for forecast, actual, hours in days
        ]
        profit, perfect = np.reshape(earned, (-1, 2)).T
        return whole.days[["zone", "day"]].assign(profit=profit, perfect=perfect)

    def earned(self, believed: np.ndarray, actual: np.ndarray, hours: float) -> float:
        """EUR on one day, if it is scheduled on the `believed` prices."""
        key = believed.tobytes()  # their number tells the length of an interval
        if key not in self._schedules:
            self._schedules[key] = self._scheduler.schedule(believed, hours)
        return float(self._scheduler.battery.profit(self._schedules[key], actual, hours))


def battery_totals(profits: pd.DataFrame) -> pd.DataFrame:
    by_zone = profits.groupby("zone", observed=True)
    totals = by_zone[["profit", "perfect"]].sum()
    totals.index = totals.index.astype(str)
    totals.loc["all"] = totals.sum()
    totals.insert(0, "days", [*by_zone.size(), len(profits)])
    perfect = totals["perfect"].where(totals["perfect"] >= _A_CENT)
    return totals.assign(share=100 * totals["profit"] / perfect)
