"""What the sections of a report are about."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from epfgraph.evaluation.comparison import NAIVE, Comparison
from epfgraph.evaluation.pairs import confidence_set
from epfgraph.evaluation.threshold import THRESHOLD
from epfgraph.market.battery import Battery
from epfgraph.report.figures import MUTED, colour
from epfgraph.trading.bidder import ALTERNATIVES

OUTSIDE_THE_SET = 0.1  # at this p-value or less: the model confidence set is that of 90 %


@dataclass(frozen=True, eq=False)
class Subject:
    """What the sections of a report are about: a comparison, and the options of `report`."""

    comparison: Comparison
    battery: Battery = field(default_factory=Battery)
    quotes: pd.DataFrame | None = None
    threshold: float = THRESHOLD
    alternatives: int = ALTERNATIVES
    bid_days: int = 0  # on so many of the days, bids are scored
    scores_scenarios: bool = True

    @cached_property
    def confidence(self) -> dict[str, pd.Series]:
        """By score, the p-values of the model confidence set. It takes two runs to have one."""
        if len(self.comparison.entries) < 2:
            return {}
        losses = {
            "MAE": self.comparison.losses.dropna(axis=1, how="all"),
            "CRPS": self.comparison.crps,
        }
        found = {k: confidence_set(self.comparison, v) for k, v in losses.items() if v.shape[1] > 1}
        return {score: p for score, p in found.items() if p.notna().all()}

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
