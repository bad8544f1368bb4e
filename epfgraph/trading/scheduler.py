"""The best schedule of a battery for a day."""

import math

import highspy
import numpy as np

from epfgraph.market.battery import Battery
from epfgraph.trading.risk import Risk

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

    def schedule(self, prices: np.ndarray, hours: float, exact: bool = True) -> np.ndarray:
        """MW sold, or bought where negative, in each interval of `hours`, for the most profit.

        At negative prices, a schedule that need not be `exact` is quicker and may earn a bit less.
        """
        count = len(prices)
        if (count, hours) not in self._models:
            self._models[count, hours] = self._linear_model(count, hours)
        flows = self._solve(self._models[count, hours], prices)
        if _burns(flows):
            model = self._linear_model(count, hours)
            if exact:
                _one_way_only(model, count, np.flatnonzero(prices < 0))
            else:
                self._keep_directions(model, flows)
            flows = self._solve(model, prices)
        return self._power(flows)

    def cautious_schedule(self, scenarios: np.ndarray, hours: float, risk: Risk) -> np.ndarray:
        """The schedule with the best value under `risk`, at prices [scenario, interval]."""
        mean = scenarios.mean(axis=0)
        if not risk.weight:
            return self.schedule(mean, hours)
        model = self._linear_model(len(mean), hours)
        _add_worst_cases(model, scenarios, risk)
        flows = self._solve(model, (1 - risk.weight) * mean)
        if _burns(flows):  # switches would take minutes beside so many rows
            self._keep_directions(model, flows)
            flows = self._solve(model, (1 - risk.weight) * mean)
        return self._power(flows)

    def _linear_model(self, count: int, hours: float) -> highspy.Highs:
        """Columns: charging, discharging, and the level after each interval, all for 1 MW."""
        battery, model = self.battery, highspy.Highs()
        model.setOptionValue("output_flag", False)
        model.setOptionValue("presolve", "off")
        model.setOptionValue("mip_rel_gap", 0.0)
        size, one_way = battery.energy_mwh / battery.power_mw, battery.one_way
        start, end = battery.start_mwh / battery.power_mw, battery.end_mwh / battery.power_mw
        upper = np.concatenate([np.ones(2 * count), np.full(count - 1, size), [end]])
        model.addVars(3 * count, np.append(np.zeros(3 * count - 1), end), upper)
        same = np.eye(count)
        stored, drawn = hours * one_way * same, hours / one_way * same
        _add_rows(model, np.hstack([stored, -drawn, np.eye(count, k=-1) - same]), 0, 0)
        model.changeRowBounds(0, -start, -start)
        cycled = np.hstack([0 * same, drawn, 0 * same]).sum(axis=0, keepdims=True)
        _add_rows(model, cycled, -math.inf, battery.cycles * size)
        return model

    def _solve(self, model: highspy.Highs, prices: np.ndarray) -> np.ndarray:
        """Charging and discharging [2, interval], as shares of the full power."""
        count = len(prices)
        later = _TIE_BREAK_EUR * np.arange(1, count + 1)
        costs = np.concatenate([later + prices, later - prices + self.battery.wear_eur_per_mwh])
        model.changeColsCost(2 * count, np.arange(2 * count, dtype=np.int32), costs)
        model.run()
        if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            # Starting from the last day's basis can stall on costs that are nearly tied.
            model.clearSolver()
            model.run()
        if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"HiGHS found no schedule: {model.getModelStatus()}")
        return np.reshape(model.getSolution().col_value[: 2 * count], (2, count))

    def _keep_directions(self, model: highspy.Highs, flows: np.ndarray) -> None:
        """Allow only charging where `flows` raise the level, and only discharging elsewhere."""
        rises = flows[0] * self.battery.efficiency > flows[1]
        barred = np.flatnonzero([~rises, rises]).astype(np.int32)
        model.changeColsBounds(len(barred), barred, *np.zeros((2, len(barred))))

    def _power(self, flows: np.ndarray) -> np.ndarray:
        return self.battery.power_mw * (flows[1] - flows[0]) + 0.0


def _burns(flows: np.ndarray) -> bool:
    """At a negative price it pays to do both at once and burn energy, which no battery can."""
    return bool((flows.min(axis=0) > _NONE).any())


def _add_worst_cases(model: highspy.Highs, scenarios: np.ndarray, risk: Risk) -> None:
    """The CVaR of Rockafellar and Uryasev: a threshold, and each scenario's shortfall below it."""
    count, first = len(scenarios), model.getNumCol()
    model.addVars(1 + count, np.append(-math.inf, np.zeros(count)), np.full(1 + count, math.inf))
    costs = risk.weight * np.append(-1, np.full(count, 1 / (risk.tail * count)))
    model.changeColsCost(1 + count, first + np.arange(1 + count, dtype=np.int32), costs)
    earned = [-scenarios, scenarios, 0 * scenarios]
    _add_rows(model, np.hstack([*earned, -np.ones((count, 1)), np.eye(count)]), 0, math.inf)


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
