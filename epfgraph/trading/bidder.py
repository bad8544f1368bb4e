"""A day's schedule, and the alternatives to it, from scenarios of the prices."""

from functools import partial

import numpy as np

from epfgraph.common.errors import SettingsError
from epfgraph.market.battery import Battery
from epfgraph.trading.lots import LOT_MW, in_lots, tradable
from epfgraph.trading.risk import Risk
from epfgraph.trading.scheduler import Scheduler
from epfgraph.trading.variations import variations

ALTERNATIVES = 3
MOST_ALTERNATIVES = 24

_CANDIDATES = 2  # for each alternative
_ROUNDS = 7
_GAIN_EUR = 1e-6


def check_alternatives(count: int) -> None:
    if count not in range(1, MOST_ALTERNATIVES + 1):
        raise SettingsError(
            f"Cannot offer {count!r} alternatives. Give a number from 1 to {MOST_ALTERNATIVES}."
        )


class Bidder:
    """Chooses schedules in whole lots. Prices are [scenario, interval], and equally likely."""

    def __init__(
        self,
        battery: Battery,
        count: int = ALTERNATIVES,
        risk: Risk | None = None,
        lot: float = LOT_MW,
    ) -> None:
        check_alternatives(count)
        self.battery, self.count, self.risk = battery, int(count), risk or Risk()
        self._scheduler = Scheduler(tradable(battery, lot))
        self._in_lots = partial(in_lots, battery=self._scheduler.battery, lot=lot)
        # Doing nothing is an outcome only if it leaves the battery where it must end.
        self._without_trade = 0.0 if battery.start_mwh == battery.end_mwh else -np.inf

    def schedule(self, prices: np.ndarray, hours: float) -> np.ndarray:
        """The one schedule with the best value, in MW sold."""
        power = self._scheduler.cautious_schedule(prices, hours, self.risk)
        prices = prices if self.risk.weight else prices.mean(axis=0, keepdims=True)

        def worth(schedules: np.ndarray) -> np.ndarray:
            return self.risk.value(self.battery.profit(schedules, prices, hours))

        return self._in_lots(power, hours=hours, worth=worth)

    def alternatives(self, prices: np.ndarray, hours: float, schedule: np.ndarray) -> np.ndarray:
        """[alternative, interval], with the best value if each scenario gets its best one.

        The likeliest comes first, and one that no scenario takes is left out.
        """
        offered = schedule[None]
        if self.count > 1:
            # The worst cases are those of the scenarios, which variations would blur.
            varied = prices if self.risk.weight else variations(prices, hours)
            found = self._search(varied, hours, schedule)
            rounded = np.empty_like(found)
            for row, own in enumerate(self._own_prices(found, varied, hours)):
                worth = partial(self.battery.profit, prices=own, hours=hours)
                rounded[row] = self._in_lots(found[row], hours=hours, worth=worth)
            offered = max(offered, rounded, key=lambda group: self._value(group, prices, hours))
        wins = self._takers(self.battery.profit(offered, prices, hours)).sum(axis=0)
        order = np.argsort(-wins, kind="stable")
        return offered[order[(wins[order] > 0) & offered[order].any(axis=1)]]

    def outcomes(self, offered: np.ndarray, prices: np.ndarray, hours: float) -> np.ndarray:
        """EUR in each scenario, if it gets the best of those `offered`, or none that would lose."""
        return self._best(self.battery.profit(offered, prices, hours))

    def _search(self, prices: np.ndarray, hours: float, schedule: np.ndarray) -> np.ndarray:
        """A greedy choice among some scenarios' own best schedules. Then, as in k-means, each
        scenario takes an alternative, and each alternative is made the best for its takers."""
        best = partial(self._scheduler.schedule, hours=hours, exact=False)
        pool = np.array([schedule, *map(best, prices[: _CANDIDATES * self.count])])
        profits, chosen = self.battery.profit(pool, prices, hours), [0]
        for _ in range(self.count - 1):
            so_far = self._best(profits[:, chosen])
            chosen.append(int(self.risk.value(np.maximum(profits, so_far[:, None])).argmax()))
        found = pool[chosen]
        for _ in range(_ROUNDS):
            moved = np.array([best(own) for own in self._own_prices(found, prices, hours)])
            if self._value(moved, prices, hours) < self._value(found, prices, hours) + _GAIN_EUR:
                break
            found = moved
        return found

    def _own_prices(self, offered: np.ndarray, prices: np.ndarray, hours: float) -> np.ndarray:
        """[alternative, interval]: the mean of the scenarios that take it, or else of all."""
        profits = self.battery.profit(offered, prices, hours)
        weights = self._takers(profits).T * self.risk.weights(self._best(profits)) + 1e-12
        return weights @ prices / weights.sum(axis=1, keepdims=True)

    def _takers(self, profits: np.ndarray) -> np.ndarray:
        """[scenario, alternative]: true where the scenario takes it."""
        is_best = profits.argmax(axis=1)[:, None] == np.arange(profits.shape[1])
        return is_best & (profits > self._without_trade)

    def _best(self, profits: np.ndarray) -> np.ndarray:
        return profits.max(axis=1, initial=self._without_trade)

    def _value(self, offered: np.ndarray, prices: np.ndarray, hours: float) -> float:
        return float(self.risk.value(self.outcomes(offered, prices, hours)))
