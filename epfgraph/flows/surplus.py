"""Each zone's surplus: what it is expected to export, net."""

from collections.abc import Callable

import numpy as np

from epfgraph.common.files import Arrays
from epfgraph.data.derived_table import DerivedTable
from epfgraph.data.information import History, Inputs
from epfgraph.data.layout import Layout
from epfgraph.data.quantities import (
    day_mean,
    filled,
    mean_of,
    observed_flows,
    or_else,
    profile,
    recent_flows,
    renewables,
    residual_load,
)

_EXPORTED_SHARE = 0.5  # of a fall in residual load; the zone's own plants take up the rest
_OBSERVED_SHARE = 0.85  # of a zone's border capacity, for its net position to count as wholly seen
_LEAST_DAYS = 14
_RIDGE_DAYS = 3.0  # the penalty weighs as much as this many days of data
_WEEK = 7


def planned_surplus(inputs: Inputs) -> np.ndarray:
    """Generation less load, with no use of observed flows.

    A generation forecast that is not known yet is the latest one, moved by the change of the
    residual load since. Without any, the residual load is set against its four-week mean.
    """
    lag = inputs.first_lag("generation_forecast")
    residual = residual_load(inputs, 0)
    planned = filled(inputs, "generation_forecast", lag) - filled(inputs, "load_forecast", lag)
    planned = planned + _EXPORTED_SHARE * (residual_load(inputs, lag) - residual)
    usual = profile(inputs, "load_forecast", 28)
    for name in ("wind_forecast", "solar_forecast"):
        usual = usual - or_else(profile(inputs, name, 28), 0)
    return or_else(or_else(planned, _EXPORTED_SHARE * (usual - residual)), 0)


def _terms(inputs: Inputs) -> Arrays:
    """All that the surplus is made from and that no fit changes.

    `mean` is each zone's net export over those of its borders that were observed in the last
    week, and `usual` that week's net flows, NaN on the others.
    """
    layout = inputs.layout
    week = [_net(layout, recent_flows(inputs, age)) for age in range(_WEEK)]
    usual = mean_of(week)
    exports = [_exports(layout, net, usual) for net in week]
    mean = mean_of(exports)
    size = layout.nominal_mw + layout.nominal_mw[layout.opposites]
    size = (size * layout.open_edges(inputs.days))[:, :, None]
    seen, whole = (layout.sum_by_sender(part) for part in (~np.isnan(usual) * size, size))
    return {
        "usual": usual,
        "mean": mean,
        "is_whole": seen >= _OBSERVED_SHARE * whole,
        "regressors": _regressors(inputs, exports[0], mean),
        "planned": planned_surplus(inputs),
    }


_TERMS = DerivedTable("terms of the surplus", _terms)


def _net(layout: Layout, flows: np.ndarray) -> np.ndarray:
    return flows - flows[:, layout.opposites]


def _exports(layout: Layout, net: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """[day, zone, period] over the borders with a usual flow; NaN where none is observed."""
    counted = layout.sum_by_sender((~np.isnan(net + usual)).astype(np.float32))
    total = layout.sum_by_sender(np.where(np.isnan(usual), 0, or_else(net, usual)))
    return np.where(counted > 0, total, np.nan)


def fit_correction(history: History) -> np.ndarray:
    """[zone, regressor] ridge weights for the net export's distance from its recent mean."""
    layout, observed = history.inputs.layout, observed_flows(history)
    useful = ~np.isnan(observed).all(axis=(1, 2))
    terms = _TERMS.of(history.inputs.take(useful))
    regressors = terms["regressors"]
    target = _exports(layout, _net(layout, observed[useful]), terms["usual"]) - terms["mean"]
    weights = np.zeros((len(layout.zones), regressors.shape[-1]))
    for zone in range(len(layout.zones)):
        known = ~np.isnan(target[:, zone])
        if known.sum() >= _LEAST_DAYS * layout.periods:
            x, y = regressors[:, zone][known].astype(float), target[:, zone][known]
            gram = x.T @ x
            penalty = np.diag(gram) * _RIDGE_DAYS * layout.periods / len(y) + 1e-6 * len(y)
            weights[zone] = np.linalg.solve(gram + np.diag(penalty), x.T @ y)
    return weights


def expected_surplus(
    inputs: Inputs, weights: np.ndarray, balance: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """The corrected recent net export where one is observed, else the planned surplus.

    A zone that is observed on some borders only adds what the others would carry under the
    planned surpluses; `balance` gives those flows.
    """
    layout, terms = inputs.layout, _TERMS.of(inputs)
    planned = terms["planned"]
    surplus = terms["mean"] + (terms["regressors"] * weights[:, None, :]).sum(axis=-1)
    if (partly := ~terms["is_whole"] & ~np.isnan(surplus)).any():
        net = _net(layout, balance(planned))
        surplus += partly * layout.sum_by_sender(net * np.isnan(terms["usual"]))
        # Of a planned surplus only the part that finds a taker is kept: the rest is mostly bias,
        # and would spill into the observed borders.
        planned = np.where(partly.any(axis=1, keepdims=True), layout.sum_by_sender(net), planned)
    return or_else(surplus, planned)


def _regressors(inputs: Inputs, latest: np.ndarray, anchor: np.ndarray) -> np.ndarray:
    """[day, zone, period, regressor] changes against the week, whose mean export is `anchor`."""
    layout = inputs.layout
    columns = [latest - anchor, day_mean(latest - anchor), day_mean(anchor) - anchor]

    def neighbours(values: np.ndarray) -> np.ndarray:
        share = layout.nominal_mw[:, None] / 1000
        return layout.sum_by_sender(or_else(values, 0)[:, layout.receivers] * share)

    def balance(lag: int) -> np.ndarray:
        lag = max(lag, inputs.first_lag("generation_forecast"))
        return filled(inputs, "generation_forecast", lag) - filled(inputs, "load_forecast", lag)

    week = range(_WEEK + 2)
    series = (
        [filled(inputs, "load_forecast", lag) for lag in week],
        [renewables(inputs, lag) for lag in week],
        [balance(lag) for lag in week],
    )
    for by_lag in series:
        usual = mean_of(by_lag[1:])
        for lag in range(3):
            columns += [by_lag[lag] - usual, neighbours(by_lag[lag] - usual)]
        columns += [day_mean(by_lag[0] - usual), neighbours(neighbours(by_lag[0] - usual))]
    for lag in (1, 2):
        change = filled(inputs, "price", lag) - profile(inputs, "price", _WEEK)
        spread = np.arcsinh((change[:, layout.receivers] - change[:, layout.senders]) / 5)
        columns.append(layout.sum_by_sender(or_else(spread, 0) * layout.nominal_mw[:, None]))
    stacked = np.stack([np.broadcast_to(column, anchor.shape) for column in columns], axis=-1)
    return or_else(stacked, 0)
