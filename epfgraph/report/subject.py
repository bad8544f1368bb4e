"""What the sections of a report are about."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from epfgraph.evaluation.comparison import NAIVE, Comparison
from epfgraph.evaluation.threshold import THRESHOLD
from epfgraph.market.battery import Battery
from epfgraph.report.figures import MUTED, colour
from epfgraph.trading.bidder import ALTERNATIVES


@dataclass(frozen=True, eq=False)
class Subject:
    """What the sections of a report are about: a comparison, and the options of `report`."""

    comparison: Comparison
    battery: Battery = field(default_factory=Battery)
    quotes: pd.DataFrame | None = None
    threshold: float = THRESHOLD
    alternatives: int = ALTERNATIVES
    bid_days: int = 0  # on so many of the days, bids are scored

    def colour(self, name: str) -> str:
        """A forecast has the same colour in every figure."""
        return MUTED if name == NAIVE else colour(self.comparison.names.index(name))

    def line(self, name: str, width: float = 1.8) -> dict[str, Any]:
        dash = "dot" if name == NAIVE else "solid"
        return {"color": self.colour(name), "width": width, "dash": dash}

    def curve(self, name: Any, x: Any, y: Any, **style: Any) -> go.Scatter:
        return go.Scatter(x=x, y=y, name=name, line=self.line(name), **style)

    def dots(self, name: str, x: Any, y: Any) -> go.Scatter:
        return self.curve(name, x, y, mode="markers", marker_size=7)
