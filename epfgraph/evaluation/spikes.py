"""How well spikes were foreseen. Rates are in percent, and None where they are not defined."""

from typing import Any

import numpy as np
import pandas as pd

RECALLS = tuple(range(5, 101, 5))  # at which the precision-recall curve is given


def spike_scores(spikes: pd.DataFrame, forecasts: pd.DataFrame) -> dict[str, Any]:
    """`overall` and `zones`, each by direction, from a run's spike table and its prices."""
    prices = forecasts[["time", "zone", "actual"]].dropna()
    rows = spikes.merge(prices, on=["time", "zone"])
    zones = {str(zone): _both_directions(own) for zone, own in rows.groupby("zone")}
    return {"overall": _both_directions(rows), "zones": zones}


def alarm_scores(happened: np.ndarray, alarm: np.ndarray, chance: np.ndarray) -> dict[str, Any]:
    from sklearn.metrics import average_precision_score, precision_recall_curve  # slow to import

    scores = {
        "count": len(happened),
        "spikes": int(happened.sum()),
        "miss_rate": _percent(~alarm[happened]),
        "false_alarm_rate": _percent(alarm[~happened]),
        "precision": _percent(happened[alarm]),
        "recall": _percent(alarm[happened]),
        "average_precision": None,
        "precision_by_recall": None,
    }
    if not happened.any():
        return scores
    precision, recall, _ = precision_recall_curve(happened, chance)
    return scores | {
        "average_precision": 100 * float(average_precision_score(happened, chance)),
        "precision_by_recall": {
            str(level): 100 * float(precision[recall >= level / 100].max()) for level in RECALLS
        },
    }


def _both_directions(rows: pd.DataFrame) -> dict[str, Any]:
    beyond = {"up": rows["actual"] > rows["up_limit"], "down": rows["actual"] < rows["down_limit"]}
    return {
        way: alarm_scores(
            happened.to_numpy(), rows[f"{way}_alarm"].to_numpy() > 0, rows[way].to_numpy()
        )
        for way, happened in beyond.items()
    }


def _percent(flags: np.ndarray) -> float | None:
    return 100 * float(flags.mean()) if len(flags) else None
