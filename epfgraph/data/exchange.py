"""Between a layout's directed edges and the signed borders of the solvers."""

import numpy as np

from epfgraph.data.layout import Layout
from epfgraph.market.network import Network, build_network


class Borders:
    """A border runs along the first of its two edges."""

    def __init__(self, layout: Layout) -> None:
        self.forward = np.flatnonzero(np.arange(len(layout.edges)) < layout.opposites)
        self.backward = layout.opposites[self.forward]
        self.network: Network = build_network(
            len(layout.zones), layout.senders[self.forward], layout.receivers[self.forward]
        )

    def bounds(self, capacity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Capacities [day, edge, period] as lower and upper flows [day, period, border]."""
        by_period = capacity.swapaxes(1, 2)
        return -by_period[..., self.backward], by_period[..., self.forward]

    def directed(self, signed: np.ndarray) -> np.ndarray:
        """Signed flows [day, period, border] as flows ≥ 0 [day, edge, period]."""
        days, periods, borders = signed.shape
        flows = np.empty((days, 2 * borders, periods), dtype=np.float32)
        flows[:, self.forward] = np.maximum(signed, 0).swapaxes(1, 2)
        flows[:, self.backward] = np.maximum(-signed, 0).swapaxes(1, 2)
        return flows
