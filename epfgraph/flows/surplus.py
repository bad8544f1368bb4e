"""Each zone's surplus: what it is expected to export, net."""

import numpy as np

from epfgraph.data.derived import (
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
from epfgraph.data.information import History, Inputs
from epfgraph.data.layout import Layout

_EXPORTED_SHARE = 0.5  # of a fall in residual load; the zone's own plants take up the rest
_OBSERVED_SHARE = 0.85  # of a zone's border capacity, for its net position to count as observed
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


def net_exports(flows: np.ndarray, layout: Layout, days_open: np.ndarray) -> np.ndarray:
    """[day, zone, period] from observed flows; NaN where too few of a zone's borders are seen."""
    net = flows - flows[:, layout.opposites]
    size = (layout.nominal_mw + layout.nominal_mw[layout.opposites]) * days_open
    seen = layout.sum_by_sender(~np.isnan(net) * size[:, :, None])
    enough = (seen > 0) & (seen >= _OBSERVED_SHARE * layout.sum_by_sender(size)[:, :, None])
    return np.where(enough, layout.sum_by_sender(or_else(net, 0)), np.nan)


def recent_exports(inputs: Inputs) -> list[np.ndarray]:
    """The observed net exports of the latest known week, newest first."""
    days_open = inputs.layout.open_edges(inputs.days)
    return [net_exports(recent_flows(inputs, a), inputs.layout, days_open) for a in range(_WEEK)]


def fit_correction(history: History) -> np.ndarray:
    """[zone, regressor] ridge weights for the net export's distance from its recent mean."""
    layout = history.inputs.layout
    observed = net_exports(observed_flows(history), layout, layout.open_edges(history.days))
    useful = ~np.isnan(observed).all(axis=(1, 2))
    anchor, regressors = _regressors(history.inputs.take(useful))
    target = observed[useful] - anchor
    weights = np.zeros((len(layout.zones), regressors.shape[-1]))
    for zone in range(len(layout.zones)):
        known = ~np.isnan(target[:, zone])
        if known.sum() >= _LEAST_DAYS * layout.periods:
            x, y = regressors[:, zone][known].astype(float), target[:, zone][known]
            gram = x.T @ x
            penalty = np.diag(gram) * _RIDGE_DAYS * layout.periods / len(y) + 1e-6 * len(y)
            weights[zone] = np.linalg.solve(gram + np.diag(penalty), x.T @ y)
    return weights


def expected_surplus(inputs: Inputs, weights: np.ndarray) -> np.ndarray:
    """The corrected recent net export where one is observed, else the planned surplus."""
    anchor, regressors = _regressors(inputs)
    corrected = anchor + (regressors * weights[:, None, :]).sum(axis=-1)
    return or_else(corrected, planned_surplus(inputs))


def _regressors(inputs: Inputs) -> tuple[np.ndarray, np.ndarray]:
    """The week's mean net export, and [day, zone, period, regressor] changes against the week."""
    layout = inputs.layout
    exports = recent_exports(inputs)
    anchor = mean_of(exports)
    columns = [exports[0] - anchor, day_mean(exports[0] - anchor), day_mean(anchor) - anchor]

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
    return anchor, or_else(stacked, 0)
