"""Schedules in the whole lots that an exchange trades."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from epfgraph.common.errors import SettingsError
from epfgraph.market.battery import Battery

LOT_MW = 0.1

_SHIFTS = np.arange(-4, 4)  # lots by which an interval may differ from the schedule
_KEPT = 64  # partial schedules
_SLACK = 1e-9


def tradable(battery: Battery, lot: float) -> Battery:
    """The battery with as much of its power as whole lots have."""
    if not 0 < lot < math.inf:
        raise SettingsError(f"The lot is {lot:g} MW. Give one above zero, such as {LOT_MW}.")
    if not (lots := math.floor(battery.power_mw / lot + _SLACK)):
        raise SettingsError(
            f"A battery of {battery.power_mw:g} MW is below the lot of {lot:g} MW, so it cannot "
            "bid. For its schedule alone, give `bid` a smaller lot, such as --lot 0.0001."
        )
    return replace(battery, power_mw=lots * lot)


def in_lots(
    power: np.ndarray,
    battery: Battery,
    hours: float,
    lot: float,
    worth: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """The schedule near `power` with the most `worth` that has whole lots and can be followed.

    Rounding each interval alone would overfill the battery, or sell what it does not hold. So this
    is a beam search over the lots bought and sold so far, which fix the state of charge. It ends
    less than a lot above `end_mwh` if it can, and else as near as it gets.

    >>> power, prices = np.array([-0.26, 0.26]), np.array([10, 50])
    >>> in_lots(power, Battery(1, 0.26, 1), 1, 0.1, lambda schedules: schedules @ prices)
    array([-0.2,  0.2])
    """
    stored, drawn = lot * hours * battery.one_way, lot * hours / battery.one_way
    most, wanted = round(battery.power_mw / lot), power / lot
    most_sold = battery.cycles * battery.energy_mwh / drawn + _SLACK
    schedules = np.where(np.abs(wanted) > 1e-4, wanted, 0)[None]
    traded, goal = np.zeros((1, 2)), np.zeros(2)  # bought and sold
    for interval in np.flatnonzero(schedules[0]):
        size, sells = abs(wanted[interval]), int(wanted[interval] > 0)
        goal[sells] += size
        options = np.unique(np.append(math.ceil(size - 1e-4) + _SHIFTS, 0).clip(0, most))
        source, option = np.divmod(np.arange(len(traded) * len(options)), len(options))
        traded = traded[source]
        traded[:, sells] += options[option]
        level = battery.start_mwh + traded @ (stored, -drawn)
        fits = (
            (level > -_SLACK) & (level < battery.energy_mwh + _SLACK) & (traded[:, 1] < most_sold)
        )
        traded, schedules = traded[fits], schedules[source[fits]]
        schedules[:, interval] = options[option[fits]] * (1 if sells else -1)
        # Of those that have traded the same, the best goes on.
        order = np.lexsort((-worth(lot * schedules), *traded.T, np.abs(traded - goal).sum(axis=1)))
        differs = np.append(True, np.diff(traded[order], axis=0).any(axis=1))
        kept = order[differs][:_KEPT]
        traded, schedules = traded[kept], schedules[kept]
    left = battery.start_mwh + traded @ (stored, -drawn) - battery.end_mwh
    miss = np.where((left > -_SLACK) & (left < drawn - _SLACK), 0, np.abs(left)).round(9)
    best = np.lexsort((-worth(lot * schedules), miss))[0]
    return (lot * schedules[best]).round(9) + 0.0
