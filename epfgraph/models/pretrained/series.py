"""What a pretrained model reads: a region's hourly prices, and what is known of the days ahead.

A covariate is given only on a morning that knows something of its future. Mornings, stages and
leads that know the same therefore ask the same question, which is answered once.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from epfgraph.data.checks import split_site
from epfgraph.data.information import Inputs
from epfgraph.data.layout import Layout
from epfgraph.data.quantities import day_mean, hour_means, newest_weather, or_else
from epfgraph.data.variables import LONGEST_HORIZON, WEATHER
from epfgraph.market.calendar import HOURS

_WIND, _SUN, _WARMTH = WEATHER
_CENT = 0.01
_STEPS_PER_DEVIATION = 256  # as fine as bfloat16


class Question(NamedTuple):
    """One group of attention: the series of one region, as known on one morning."""

    prices: np.ndarray  # [zone, hour of the context]
    covariates: np.ndarray  # [series, hour of the context and of the days that are forecast]


def regions_of(layout: Layout, most_zones: int) -> list[list[int]]:
    """The positions of zones that are well connected: communities of the graph of borders."""
    import networkx as nx  # slow to import

    graph = nx.Graph()
    graph.add_nodes_from(range(len(layout.zones)))
    ends = layout.senders.tolist(), layout.receivers.tolist()
    sizes = np.sqrt(or_else(layout.nominal_mw, 0).clip(1)).tolist()
    graph.add_weighted_edges_from(zip(*ends, sizes, strict=True))

    def split(zones: list[int]) -> list[list[int]]:
        if len(zones) <= most_zones:
            return [zones]
        found = nx.community.greedy_modularity_communities(
            graph.subgraph(zones), "weight", cutoff=2
        )
        return [region for part in found for region in split(sorted(part))]

    return sorted(split(list(graph)))


class Series:
    """The hourly series of some mornings, from `context_days` before each to a week after it."""

    def __init__(self, inputs: Inputs, context_days: int) -> None:
        self.inputs, self.layout = inputs, inputs.layout
        self._lags, self._now = range(context_days, -LONGEST_HORIZON, -1), context_days * HOURS
        self._table = cache(self._read)

    def question(
        self, row: int, region: Sequence[int], targets: Sequence[int], with_covariates: bool
    ) -> Question | None:
        """For the row's `days_ahead`. None if the targets have no price at all."""
        now, prices = self._now, self._table("price")[row, targets, : self._now]
        if np.isnan(prices).all():
            return None
        start = np.isnan(prices).all(axis=0).argmin() // HOURS * HOURS
        is_later = self.inputs.days_ahead[row] > 1
        ahead = slice(now + HOURS, None) if is_later else slice(now, now + HOURS)
        found = list(self._covariates(row, region, ahead)) if with_covariates else []
        series = np.reshape(found, (-1, len(self._lags) * HOURS))[:, start:]
        series = series[~np.isnan(series[:, : now - start]).all(axis=1)]
        if not is_later and not np.isnan(series[:, now - start :]).all():
            series = series[:, : now - start + HOURS]
        deviations = np.nanstd(series, axis=1, keepdims=True).clip(1e-9)
        steps = _CENT * 2 ** np.floor(np.log2(deviations / _STEPS_PER_DEVIATION / _CENT))
        return Question(_rounded(prices[:, start:], _CENT), _rounded(series, steps))

    def _covariates(self, row: int, region: Sequence[int], ahead: slice) -> Iterator[np.ndarray]:
        layout = self.layout
        names = [layout.zones[zone] for zone in region]

        def known(variable: str, zones: Sequence[str]) -> np.ndarray:
            """[series, hour] of those zones or their sites, where they reach the days ahead."""
            if not layout.visible(variable):
                return np.empty((0, len(self._lags) * HOURS))
            is_weather = variable in WEATHER
            columns = layout.weather_sites(variable) if is_weather else layout.columns(variable)
            chosen = [split_site(column)[0] in zones for column in columns]
            values = self._table(variable)[row, chosen]
            is_known = ~np.isnan(values)
            return values[is_known[:, ahead].any(axis=1) & is_known[:, : self._now].any(axis=1)]

        yield from known("early_price", layout.zones)
        nearby = {*region, *layout.receivers[np.isin(layout.senders, region)].tolist()}
        yield from known("price", [layout.zones[zone] for zone in nearby])
        loads, is_sunlit = known("load_forecast", names), False
        for zone in names:
            wind, solar = (known(name, [zone]) for name in ("wind_forecast", "solar_forecast"))
            if len(wind) or len(solar):
                yield from _total(np.vstack([known("load_forecast", [zone]), -wind, -solar]))
            if not len(wind):
                yield from _total(known(_WIND, [zone]))
            is_sunlit |= bool(len(solar))
        yield from _total(loads if len(loads) else known(_WARMTH, names))
        if not is_sunlit:
            yield from _total(known(_SUN, names))
        for variable in layout.own_variables:
            is_index = layout.scope(variable) == "index"
            table = self._table(variable)[row]
            for column, values in zip(layout.columns(variable), table, strict=True):
                if is_index or split_site(column)[0] in names or self._crosses(column, names):
                    yield values

    def _crosses(self, column: str, zones: Sequence[str]) -> bool:
        return any(edge.name == column and edge.receiver in zones for edge in self.layout.edges)

    def _read(self, variable: str) -> np.ndarray:
        """[row, column, hour]. A table that says nothing of the days ahead stays unread."""
        inputs, layout = self.inputs, self.layout
        if variable in WEATHER:
            days = [newest_weather(inputs, variable, lag) for lag in self._lags]
            return np.concatenate([hour_means(day.astype(float)) for day in days], axis=-1)
        first = inputs.first_lag(variable)
        lags = [lag for lag in self._lags if lag >= first or inputs.reaches(variable, lag)]
        shape = len(inputs), len(layout.columns(variable)), len(self._lags), HOURS
        values = np.full(shape, np.nan)
        if min(lags, default=1) < 1 or variable in ("price", *layout.own_variables):
            for lag in lags:
                day = inputs.read(variable, lag).astype(float)
                values[:, :, self._lags.index(lag)] = hour_means(day)
        return values.reshape(*shape[:2], -1)


def _total(series: np.ndarray) -> Iterator[np.ndarray]:
    """The sum of [series, hour], if there are any. A gap in some of them counts as their mean."""
    if len(series):
        total = or_else(series, day_mean(series)).sum(axis=0)
        yield np.where(np.isnan(series).all(axis=0), np.nan, total)


def _rounded(values: np.ndarray, step: np.ndarray | float) -> np.ndarray:
    """So that an hour has the same value whether it was read whole or as four quarters.

    The mean of four prices is a multiple of a quarter cent, so an eighth keeps it off the ties.
    """
    rounded = np.round((values + _CENT / 8) / step) * step + 0.0  # adding 0 makes -0 into 0
    return np.where(np.isnan(values), np.nan, rounded).astype(np.float32)
