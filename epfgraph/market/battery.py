"""A battery that buys and sells in the day-ahead auction."""

import math
from dataclasses import dataclass

import numpy as np

from epfgraph.common.errors import SettingsError

_SHORTEST_DAY_HOURS = 23


@dataclass(frozen=True)
class Battery:
    """A battery that is too small to move the price. By default it begins and ends a day empty.

    Attributes:
        power_mw: Its power at the grid, in both directions.
        energy_mwh: What it can hold.
        efficiency: Of a round trip, as a share. Charging and discharging lose equal shares.
        cycles: The most that is drawn from it in a day, as a multiple of `energy_mwh`.
        start_mwh: Its state of charge at the start of a delivery day.
        end_mwh: The state of charge that it must have at the end.
        wear_eur_per_mwh: The cost of wear for each MWh that it sells. Profits are net of it.

    Examples:
        >>> print(Battery(power_mw=10, energy_mwh=40))
        10 MW, 40 MWh, 90 % round trip, at most 1 cycle a day
    """

    power_mw: float = 1.0
    energy_mwh: float = 2.0
    efficiency: float = 0.9
    cycles: float = 1.0
    start_mwh: float = 0.0
    end_mwh: float = 0.0
    wear_eur_per_mwh: float = 0.0

    def __post_init__(self) -> None:
        sizes = self.power_mw, self.energy_mwh, self.efficiency, self.cycles
        if not all(0 < value < math.inf for value in sizes) or self.efficiency > 1:
            raise SettingsError(
                "A battery's power, energy and cycles must be above zero, and its efficiency a "
                f"share such as 0.9. This one has {', '.join(f'{v:g}' for v in sizes)}."
            )
        if not 0 <= self.wear_eur_per_mwh < math.inf:
            raise SettingsError(
                f"A battery's cost of wear is {self.wear_eur_per_mwh:g}. Give 0 EUR/MWh or more."
            )
        course = f"from {self.start_mwh:g} to {self.end_mwh:g} MWh"
        if not all(0 <= level <= self.energy_mwh for level in (self.start_mwh, self.end_mwh)):
            raise SettingsError(
                f"A battery's state of charge cannot go {course}. Give it in MWh, between 0 and "
                f"its energy of {self.energy_mwh:g}."
            )
        gain, reach = self.end_mwh - self.start_mwh, _SHORTEST_DAY_HOURS * self.power_mw
        if (
            not -min(reach / self.one_way, self.cycles * self.energy_mwh)
            <= gain
            <= (reach * self.one_way)
        ):
            raise SettingsError(
                f"With {self.power_mw:g} MW and cycles={self.cycles:g}, a battery cannot go "
                f"{course} in a day. Bring its start and its end closer together."
            )

    def __str__(self) -> str:
        text = (
            f"{self.power_mw:g} MW, {self.energy_mwh:g} MWh, {100 * self.efficiency:g} % round "
            f"trip, at most {self.cycles:g} cycle{'' if self.cycles == 1 else 's'} a day"
        )
        if self.start_mwh or self.end_mwh:
            text += f", from {self.start_mwh:g} to {self.end_mwh:g} MWh"
        if self.wear_eur_per_mwh:
            text += f", wear of {self.wear_eur_per_mwh:g} EUR/MWh"
        return text

    @property
    def one_way(self) -> float:
        """The efficiency of charging, and that of discharging."""
        return math.sqrt(self.efficiency)

    def levels(self, power: np.ndarray, hours: float) -> np.ndarray:
        """The state of charge after each interval of `hours`, in which it sells `power` MW."""
        drawn = np.where(power > 0, power / self.one_way, power * self.one_way)
        return self.start_mwh - hours * drawn.cumsum(axis=-1)

    def profit(self, power: np.ndarray, prices: np.ndarray, hours: float) -> np.ndarray:
        """EUR [scenario, schedule] of `power` [schedule, interval] at `prices` [scenario,
        interval]. Either may lack its first axis, and the result then does too."""
        wear = self.wear_eur_per_mwh * np.maximum(power, 0).sum(axis=-1)
        return hours * (prices @ power.T - wear)
