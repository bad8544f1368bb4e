"""The forecast beside the bare price of an earlier auction, where a zone has one."""

from collections.abc import Iterator

import pandas as pd

from epfgraph.report.page import Section, Table, Text
from epfgraph.report.subject import Subject

_OWN, _BARE, _GAIN = "forecast", "earlier auction", "better by %"
_ABOUT = (
    "These zones have an earlier auction for the same intervals, such as EXAA's at 10:15. Its bare "
    "price is a forecast that costs nothing, and the one to beat by noon. It is not out by 08:30."
)


def sections(subject: Subject) -> Iterator[Section]:
    rows = [
        {"zone": zone, "run": entry.name, _OWN: own["forecast_mae"], _BARE: own["mae"]}
        | {_GAIN: 100 * (1 - own["forecast_mae"] / own["mae"]) if own["mae"] else float("nan")}
        | {"intervals": own["count"]}
        for entry in map(subject.comparison.entry, subject.comparison.names)
        for zone, own in (entry.metrics.get("early_price") or {}).items()
    ]
    if rows:
        frame = pd.DataFrame(rows).sort_values("zone", kind="stable")
        caption = "MAE in EUR/MWh, on the intervals of each run's own test that have both prices"
        table = Table(frame, caption, "early_price", {_GAIN: "z.1f"})
        yield Section("Against the earlier auction", [Text(_ABOUT), table])
