"""A battery that buys and sells in the day-ahead auction."""

import math
from dataclasses import astuple, dataclass

from epfgraph.common.errors import SettingsError


@dataclass(frozen=True)
class Battery:
    """A battery that begins and ends each day empty, and is too small to move the price.

    Attributes:
        power_mw: Its power at the grid, in both directions.
        energy_mwh: What it can hold.
        efficiency: Of a round trip, as a share. Charging and discharging lose equal shares.
        cycles: The most that is drawn from it in a day, as a multiple of `energy_mwh`.

    Examples:
        >>> print(Battery(power_mw=10, energy_mwh=40))
        10 MW, 40 MWh, 90 % round trip, at most 1 cycle a day
    """

    power_mw: float = 1.0
    energy_mwh: float = 2.0
    efficiency: float = 0.9
    cycles: float = 1.0

    def __post_init__(self) -> None:
        if not all(0 < value < math.inf for value in astuple(self)) or self.efficiency > 1:
            raise SettingsError(
                "A battery's power, energy and cycles must be above zero, and its efficiency a "
                f"share such as 0.9. This one has {', '.join(f'{v:g}' for v in astuple(self))}."
            )

    def __str__(self) -> str:
        return (
            f"{self.power_mw:g} MW, {self.energy_mwh:g} MWh, {100 * self.efficiency:g} % round "
            f"trip, at most {self.cycles:g} cycle{'' if self.cycles == 1 else 's'} a day"
        )
