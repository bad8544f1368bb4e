"""Errors of flow estimates against the observed flows."""

from typing import Any

import numpy as np
import pandas as pd

from epfgraph.evaluation.metrics import Scores, correlation


def flow_scores(estimated: pd.DataFrame, observed: pd.DataFrame) -> dict[str, Any]:
    """`overall` and `edges`, in MW. The overall correlation is the mean over the edges."""
    errors = (estimated - observed.reindex_like(estimated)).abs()
    edges: dict[str, Scores] = {}
    for edge in errors.columns[errors.notna().any()]:
        times = errors[edge].dropna().index
        edges[edge] = {
            "count": len(times),
            "mae": float(errors[edge].mean()),
            "correlation": correlation(
                *(t.loc[times, edge].to_numpy() for t in (estimated, observed))
            ),
        }
    defined = [s["correlation"] for s in edges.values() if s["correlation"] is not None]
    overall: Scores = {
        "count": int(errors.count().sum()),
        "mae": float(np.nanmean(errors.to_numpy(float))) if edges else None,
        "correlation": float(np.mean(defined)) if defined else None,
    }
    return {"overall": overall, "edges": edges}
