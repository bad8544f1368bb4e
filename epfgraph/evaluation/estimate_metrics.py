"""How close the estimates from the weather came to the forecasts that were published later."""

from typing import Any

import pandas as pd


def estimate_scores(estimates: pd.DataFrame) -> dict[str, Any]:
    """For each variable, `overall` and `zones`: MAE in MW, also of the latest known day."""
    rows = estimates.dropna(subset=["published", "persistence"])
    errors = rows[["estimate", "persistence"]].sub(rows["published"], axis=0).abs()

    def scores(own: pd.DataFrame) -> dict[str, float]:
        mae, persistence = own.mean().tolist()
        return {"count": len(own), "mae": mae, "persistence_mae": persistence}

    return {
        str(variable): {
            "overall": scores(own),
            "zones": {str(zone): scores(part) for zone, part in own.groupby(rows["zone"])},
        }
        for variable, own in errors.groupby(rows["variable"])
    }
