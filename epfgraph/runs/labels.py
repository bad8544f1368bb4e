"""What must be said beside a run's scores, from its metrics.json."""

from collections.abc import Mapping
from typing import Any

from epfgraph.common.wording import counted


def information_label(metrics: Mapping[str, Any]) -> str:
    """
    >>> information_label({"information": "strict", "hindsight": ["wind_speed_forecast"]})
    'strict, with hindsight: wind_speed_forecast'
    """
    tables = ", ".join(metrics.get("hindsight") or ())
    return metrics["information"] + (f", with hindsight: {tables}" if tables else "")


def reservations(metrics: Mapping[str, Any]) -> list[str]:
    """Sentences on what flatters the scores, and on inputs that were stale or absent."""
    found = [tuning_notice(metrics)]
    if tables := ", ".join(metrics.get("hindsight") or ()):
        found.append(
            f"Inputs that were made after the fact stood in for forecasts: {tables}. "
            "That flatters the scores."
        )
    return [*filter(None, found), *(metrics.get("notices") or ())]


def tuning_notice(metrics: Mapping[str, Any]) -> str | None:
    if not (days := metrics.get("tuned_test_days")):
        return None
    periods = ", ".join(f"{own['start']} to {own['end']}" for own in metrics["tuned_on"])
    return (
        f"Not out of sample: the settings were tuned on {periods}, which covers "
        f"{counted(days, 'day')} of the test. That flatters the scores."
    )
