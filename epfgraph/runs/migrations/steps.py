"""What each release changed in the settings and in stored fits.

An entry is filed under the section that it belongs to: "model=gnn,coupled" is every model of those
kinds, also within an ensemble; "recalibration" is that section; "" is the top level.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from epfgraph.common.files import Arrays
from epfgraph.runs.migrations.networks_0_4 import upgraded_networks

Entries = Mapping[str, Mapping[str, Any]]

_NETWORKS = "gnn,coupled,custom,gat,dnn,cnn,lstm,orderbook,table_dnn,table_cnn,table_lstm"
_ON_TABLES = "lear,farx,svr,forest,table_dnn,table_cnn,table_lstm"


@dataclass(frozen=True)
class Step:
    """The way to a release from the one before it.

    Attributes:
        release: The first version that needs no such step.
        added: New settings, with the value that does what was done before they existed.
        former: Settings whose default changed, with the default that they had before.
        fit: Turns the arrays of an earlier fit into this release's, given the run's settings.
    """

    release: tuple[int, int]
    added: Entries = field(default_factory=dict)
    former: Entries = field(default_factory=dict)
    fit: Callable[[Arrays, Mapping[str, Any]], Arrays] | None = None


STEPS = [
    # Version 0.2 could record itself as 0.1.0, so one step serves both.
    Step(
        (0, 3),
        added={
            "": {"horizon": 1, "tuned_on": []},
            "recalibration": {"before_test": True},
            "features=rich,basic": {"price_areas": False},
            "model=lear,farx": {"day_graphs": False},
            "model=gnn": {"anchor_step": 0.5},
            "model=gnn,coupled": {
                "validation_days": None,
                "stand_ins": False,
                "gap_weight": 0,
                "activation": "silu",
                "day_width": 0,
                "hour_width": 24,
                "zone_gains": False,
                "reference_prices": False,
                "zero_plateau": False,
            },
        },
        former={
            "model=gnn,coupled": {
                "block_hours": 4,
                "width": 64,
                "layers": 2,
                "coupling_rounds": 12,
                "batch_days": 8,
                "learning_rate": 0.004,
                "matrix_rate": 0.02,
                "weight_decay": 0.05,
            },
            "model=ensemble": {
                "members": [
                    {"model": "gnn", "weight": 2},
                    {"model": "coupled", "seeds": 3, "weight": 3},
                    {"model": "gbm", "weight": 1},
                    {"model": "dnn", "weight": 1},
                    {
                        "model": "gnn",
                        "weight": 2,
                        "settings": {"block_hours": 2, "layers": 3, "width": 48, "members": 2},
                    },
                ]
            },
        },
    ),
    Step(
        (0, 4),
        added={
            "": {"issue_time": None},
            "calibration": {"scale_quantile": 1, "shrinkage": False, "zero_mass": False},
            "features=rich,basic": {"revision": 1, "outage_share": 0},
            f"model={_ON_TABLES}": {"weather": False},
            f"model={_NETWORKS}": {"equal_gaps": 0.3},
            "model=gnn": {"quarter_regression": False, "later_steps": None},
        },
        fit=upgraded_networks,
    ),
]
