"""One run's forecasts, or one file's, and what is known of their origin."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class Entry:
    name: str
    forecasts: pd.DataFrame  # time, zone, forecast, actual, naive, and any quantiles
    path: Path | None = None
    information: str | None = None  # None where a file does not say
    simulated: bool = False
    # The rest is known of a run folder only.
    config: Mapping[str, Any] = field(default_factory=dict)
    metrics: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_run(self) -> bool:
        return bool(self.config)
