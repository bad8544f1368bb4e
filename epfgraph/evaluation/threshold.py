"""The price above which a forecast gives a probability. Without pandas, for the command line."""

import math
from numbers import Real

from epfgraph.common.errors import SettingsError

THRESHOLD = 200.0  # EUR/MWh; 1.8 % of Europe's hourly prices of 2023 were higher


def check_threshold(threshold: float) -> None:
    is_number = isinstance(threshold, Real) and not isinstance(threshold, bool)
    if not is_number or not math.isfinite(threshold):
        raise SettingsError(
            f"The threshold {threshold!r} is not a price. Give a number in EUR/MWh, such as 150."
        )
