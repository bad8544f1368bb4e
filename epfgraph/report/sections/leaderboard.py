"""All forecasts, ranked, and set against the bare price of an earlier auction."""

from collections.abc import Iterator

import pandas as pd

from epfgraph.common.wording import counted
from epfgraph.evaluation.comparison import NAIVE, Comparison
from epfgraph.report.caveats import caveats, scope
from epfgraph.report.figures import ranking
from epfgraph.report.page import Answer, Folded, Section, Table, Text, folded_notices
from epfgraph.report.subject import OUTSIDE_THE_SET, Subject
from epfgraph.report.table import Best

SCORES = {
    "MAE": "mae",
    "rMAE": "rmae",
    "RMSE": "rmse",
    "sMAPE %": "smape",
    "MAPE %": "mape",
    "DAE": "dae",
    "correlation": "correlation",
    "intervals": "count",
}
MISSING = "missing"

_MOST_NAMED = 2
_MEANINGS = (
    "rMAE is the MAE over that of the naive forecast, which repeats yesterday's price at the same "
    "time of day. DAE is the MAE of a day's mean price. MAPE counts prices below 1 EUR/MWh as 1. "
    "“missing” counts the known prices, in a run's own zones and period, that it has no forecast "
    "for: they are scored for no run. An interval is one market time unit (MTU) of one zone."
)
_OWN, _BARE, _GAIN = "forecast", "earlier auction", "better by %"
_EARLIER_AUCTION = (
    "These zones have an earlier auction for the same intervals, such as EXAA's at 10:15. Its bare "
    "price is a forecast that costs nothing, and the one to beat by noon. It is not out by 08:30."
)


def sections(subject: Subject) -> Iterator[Section]:
    comparison = subject.comparison
    table = leaderboard(comparison)
    errors = table.frame.set_index("run")["MAE"].dropna()
    blocks = [
        Answer(answer(subject)),
        *folded_notices(caveats(comparison)),
        ranking(
            errors, "Mean absolute error in EUR/MWh", [subject.colour(n) for n in errors.index]
        ),
        table,
        Text(scope(comparison)),
        Folded("What the scores mean", [_MEANINGS]),
    ]
    yield Section("Leaderboard", blocks)


def answer(subject: Subject) -> str:
    """The best run, how it compares with the naive forecast, and whether its lead is certain."""
    comparison = subject.comparison
    best, *others = comparison.names
    scores = comparison.scores[best]["overall"]
    verb = "is the best run, with" if others else "has"
    text = f"{best} {verb} an MAE of {scores['mae']:.2f} EUR/MWh"
    if (relative := scores["rmae"]) is not None:
        percent = round(100 * (1 - relative))
        gap = f"{abs(percent)} % {'below' if percent > 0 else 'above'}" if percent else "level with"
        text += f", {gap} that of yesterday's price"
    # The set says who is as good as the best forecast, and that may be the naive one.
    if (p_values := subject.confidence.get("MAE")) is None or p_values[best] < 1:
        return f"{text}."
    if not (close := [name for name in others if p_values[name] > OUTSIDE_THE_SET]):
        return f"{text}. Its lead over {others[0]} is significant."
    rivals = " and ".join(close) if len(close) <= _MOST_NAMED else counted(len(close), "other run")
    return f"{text}. Its lead over {rivals} may be chance."


def leaderboard(comparison: Comparison) -> Table:
    information = {entry.name: entry.information or "unknown" for entry in comparison.entries}
    rows = [
        {"run": name, "information": information.get(name, "any" if name == NAIVE else None)}
        | {title: scores["overall"][key] for title, key in SCORES.items()}
        | {MISSING: int(comparison.missed(name).sum())}
        for name, scores in comparison.scores.items()
    ]
    numbers = dict.fromkeys(SCORES, float) | {"intervals": int}
    return Table(
        pd.DataFrame(rows).astype(numbers).sort_values("MAE", kind="stable", ignore_index=True),
        "Errors in EUR/MWh, over all zones",
        "leaderboard",
        {"MAE": ".3f", "rMAE": ".3f", "correlation": ".3f", "sMAPE %": ".1f", "MAPE %": ".1f"},
        best=Best(lowest=list(SCORES)[:-2], highest=["correlation"]),
    )


def earlier_auction(subject: Subject) -> Iterator[Section]:
    rows = [
        {"zone": zone, "run": entry.name, _OWN: own["forecast_mae"], _BARE: own["mae"]}
        | {_GAIN: 100 * (1 - own["forecast_mae"] / own["mae"]) if own["mae"] else float("nan")}
        | {"intervals": own["count"]}
        for entry in subject.comparison.ranked
        for zone, own in (entry.metrics.get("early_price") or {}).items()
    ]
    if rows:
        frame = pd.DataFrame(rows).sort_values("zone", kind="stable")
        caption = "MAE in EUR/MWh, on the intervals of each run's own test that have both prices"
        table = Table(
            frame, caption, "early_price", {_GAIN: "z.1f"}, best=Best([_OWN, _BARE], in_row=True)
        )
        yield Section("Against the earlier auction", [Text(_EARLIER_AUCTION), table])
