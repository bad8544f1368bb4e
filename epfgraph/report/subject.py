"""What the sections of a report are about."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from epfgraph.evaluation.comparison import NAIVE, Comparison
from epfgraph.evaluation.threshold import THRESHOLD
from epfgraph.market.battery import Battery
from epfgraph.report.figures import MUTED, colour


@dataclass(frozen=True, eq=False)
class Subject:
    comparison: Comparison
    battery: Battery = field(default_factory=Battery)
    quotes: pd.DataFrame | None = None
    threshold: float = THRESHOLD

    def colour(self, name: str) -> str:
        """A forecast has the same colour in every figure."""
        return MUTED if name == NAIVE else colour(self.comparison.names.index(name))

    def line(self, name: str, width: float = 1.8) -> dict[str, Any]:
        dash = "dot" if name == NAIVE else "solid"
        return {"color": self.colour(name), "width": width, "dash": dash}
