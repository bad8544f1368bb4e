"""The best schedule of a battery for a day."""

import math

import highspy
import numpy as np

from epfgraph.market.battery import Battery

# Among equal prices the earliest wins, so that a schedule does not depend on the one before it.
_TIE_BREAK_EUR = 1e-6
_NONE = 1e-7  # of the full power


class Scheduler:
    """Schedules for many days. Each length of day has one HiGHS model, whose costs change.

    >>> Scheduler(Battery(1, 1, 0.81)).schedule(np.array([10.0, 50.0, 20.0]), hours=1).round(2)
    array([-1.  ,  0.81,  0.  ])
    """

    def __init__(self, battery: Battery) -> None:
        self.battery = battery
        self._models: dict[tuple[int, float], highspy.Highs] = {}

    def schedule(self, prices: np.ndarray, hours: float) -> np.ndarray:
        """MW sold, or bought where negative, in each interval of `hours`, for the most profit."""
        count = len(prices)
        if (count, hours) not in self._models:
            self._models[count, hours] = self._linear_model(count, hours)
        charge, discharge = _solve(self._models[count, hours], prices)
        if (np.minimum(charge, discharge) > _NONE).any():
            # At a negative price it pays to do both at once and burn energy, which no battery can.
            model = self._linear_model(count, hours)
            _one_way_only(model, count, np.flatnonzero(prices < 0))
            charge, discharge = _solve(model, prices)
        return self.battery.power_mw * (discharge - charge) + 0.0

    def _linear_model(self, count: int, hours: float) -> highspy.Highs:
        """Columns: charging, discharging, and the level after each interval, all for 1 MW."""
        battery, model = self.battery, highspy.Highs()
        model.setOptionValue("output_flag", False)
        model.setOptionValue("presolve", "off")
        model.setOptionValue("mip_rel_gap", 0.0)
        size, one_way = battery.energy_mwh / battery.power_mw, math.sqrt(battery.efficiency)
        upper = np.concatenate([np.ones(2 * count), np.full(count - 1, size), [0]])
        model.addVars(3 * count, np.zeros(3 * count), upper)
        same = np.eye(count)
        stored, drawn = hours * one_way * same, hours / one_way * same
        _add_rows(model, np.hstack([stored, -drawn, np.eye(count, k=-1) - same]), 0, 0)
        cycled = np.hstack([0 * same, drawn, 0 * same]).sum(axis=0, keepdims=True)
        _add_rows(model, cycled, -math.inf, battery.cycles * size)
        return model


def _solve(model: highspy.Highs, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = len(prices)
    later = _TIE_BREAK_EUR * np.arange(1, count + 1)
    costs = np.concatenate([later + prices, later - prices])
    model.changeColsCost(2 * count, np.arange(2 * count, dtype=np.int32), costs)
    model.run()
    if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        # Starting from the last day's basis can stall on costs that are nearly tied.
        model.clearSolver()
        model.run()
    if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS found no schedule: {model.getModelStatus()}")
    values = np.array(model.getSolution().col_value)
    return values[:count], values[count : 2 * count]


def _one_way_only(model: highspy.Highs, count: int, intervals: np.ndarray) -> None:
    """Give each of these intervals a switch: on for charging, off for discharging."""
    added = len(intervals)
    model.addVars(added, np.zeros(added), np.ones(added))
    switches = np.arange(3 * count, 3 * count + added, dtype=np.int32)
    model.changeColsIntegrality(added, switches, np.full(added, highspy.HighsVarType.kInteger))
    columns = np.eye(3 * count + added)
    _add_rows(model, columns[intervals] - columns[switches], -math.inf, 0)
    _add_rows(model, columns[count + intervals] + columns[switches], -math.inf, 1)


def _add_rows(model: highspy.Highs, matrix: np.ndarray, lower: float, upper: float) -> None:
    count = len(matrix)
    rows, columns = np.nonzero(matrix)
    starts = np.searchsorted(rows, np.arange(count))
    bounds = np.full(count, float(lower)), np.full(count, float(upper))
    indices = starts.astype(np.int32), columns.astype(np.int32)
    model.addRows(count, *bounds, len(rows), *indices, matrix[rows, columns])
