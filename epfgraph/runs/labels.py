"""What must be said beside a run's scores, from its config.yaml and metrics.json."""

from collections.abc import Mapping
from typing import Any


def information_label(metrics: Mapping[str, Any]) -> str:
    """
    >>> information_label({"information": "strict", "hindsight": ["wind_speed_forecast"]})
    'strict, with hindsight: wind_speed_forecast'
    """
    tables = ", ".join(metrics.get("hindsight") or ())
    return metrics["information"] + (f", with hindsight: {tables}" if tables else "")
