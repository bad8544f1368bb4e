"""One fit of a model, outside a backtest."""

import pandas as pd

from epfgraph.data.information import History
from epfgraph.models.base import FitContext
from tests.support import market, plan_of, quick

DAY = pd.Timestamp("2024-10-26")


class Fitting:
    """A model with the settings of its preset, and not those that make tests quick."""

    def __init__(self, name, dataset=None, zones="FR", **options):
        dataset = dataset or market()
        overrides = {k: v for k, v in quick(name).items() if not k.startswith("model.")}
        overrides |= {f"model.{key}": value for key, value in options.items()}
        forecaster = plan_of(dataset, overrides | {"zones": zones, "flows": "none"}).forecaster
        self.model = forecaster.model
        self.inputs = forecaster.scope.inputs(dataset, *dataset.price_days)

    def fit(self, day=DAY, warm=False):
        history = History(self.inputs.take(self.inputs.days < day), day)
        self.model.fit(history, FitContext(warm))
        return self

    def forecast(self, day=DAY):
        """[period] for the first zone."""
        point = self.model.predict(self.inputs.take(self.inputs.days == day)).point
        return point[0, self.model.task.positions[0]]
