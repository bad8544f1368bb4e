"""A run's spike forecasts, as a table in the terminal."""

from collections.abc import Mapping
from typing import Any

from epfgraph.cli.console import print_table
from epfgraph.cli.results import number

_RATES = {
    "miss_rate": "missed",
    "false_alarm_rate": "false alarms",
    "precision": "precision",
    "average_precision": "average precision",
}


def print_spikes(metrics: Mapping[str, Any]) -> None:
    if "spikes" in metrics:
        print_table(
            "Spikes in the test period (rates in %)",
            ["", "spikes", *_RATES.values()],
            [
                (way, str(scores["spikes"]), *(number(scores[rate], 1) for rate in _RATES))
                for way, scores in metrics["spikes"]["overall"].items()
            ],
        )
