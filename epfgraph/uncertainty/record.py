"""Past forecasts with their prices, from which later intervals learn."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from itertools import product

import numpy as np
import pandas as pd

from epfgraph.common.files import Arrays
from epfgraph.data.rule import InformationRule


@dataclass(frozen=True)
class Record:
    """Out-of-sample forecasts of one lead, by ascending delivery day. NaN was not forecast."""

    days: np.ndarray  # datetime64[D]
    point: np.ndarray  # [day, zone, period]
    scale: np.ndarray  # the expected size of an error
    raw: np.ndarray  # [day, zone, period, quantile], as the model gave them
    issued: np.ndarray  # calibrated
    actual: np.ndarray  # [day, zone, period]
    # The probability of a negative price by the quantiles alone, and as it was issued.
    promised: np.ndarray = field(default_factory=lambda: np.empty(0))
    negative: np.ndarray = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        for name in ("promised", "negative"):  # formats 1 and 2 lack them
            if getattr(self, name).shape != self.point.shape:
                object.__setattr__(self, name, np.full(self.point.shape, np.nan, np.float32))

    @classmethod
    def join(cls, records: Sequence["Record"]) -> "Record":
        return cls(*(np.concatenate([getattr(r, f.name) for r in records]) for f in fields(cls)))

    def arrays(self) -> Arrays:
        return {own.name: getattr(self, own.name) for own in fields(self)}

    def take(self, rows: np.ndarray | slice) -> "Record":
        return Record(**{name: values[rows] for name, values in self.arrays().items()})

    def before(self, day: pd.Timestamp, count: int) -> "Record":
        """The latest `count` days before `day`."""
        end = int(np.searchsorted(self.days, np.datetime64(day, "D")))
        return self.take(slice(max(end - count, 0), end))


def record_name(days_ahead: int, stage: str | None = None) -> str:
    """What the record of a lead is stored under, at an earlier stage of the morning or the last.

    >>> record_name(1), record_name(2, "08:30")
    ('record', 'record_2d_0830')
    """
    name = "record" if days_ahead == 1 else f"record_{days_ahead}d"
    return f"{name}_{stage.replace(':', '')}" if stage else name


def record_names(rule: InformationRule, horizon: int) -> dict[str, tuple[int, str | None]]:
    """All that a run may keep, each with its lead and stage."""
    keys = product(range(1, horizon + 1), map(rule.stage_of, rule.times))
    return {record_name(*key): key for key in keys}
