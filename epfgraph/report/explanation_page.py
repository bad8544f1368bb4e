"""The page of `explain`."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.explain.attributions import ZoneAttribution
from epfgraph.explain.groupings import GROUPINGS
from epfgraph.explain.players import LAG_NAMES, Player, origin, source_and_variable, source_name
from epfgraph.market.borders import split_edge
from epfgraph.market.calendar import MARKET_TIME_ZONE, delivery_days
from epfgraph.report.europe_map import europe_map
from epfgraph.report.explained_run import ExplainedRun
from epfgraph.report.explanation_figures import UNIT, bars, hour_map, over_time, waterfall
from epfgraph.report.input_words import input_words, variable_words, with_value
from epfgraph.report.page import (
    Answer,
    Block,
    Facts,
    Folded,
    Page,
    Picker,
    Row,
    Section,
    Table,
    Text,
    folded_notices,
)

_SOURCES = 15
_BORDERS = 3
_WATERFALLS = 200  # with more intervals than this, each zone gets its extremes only

_SHAPLEY_BASE = (
    "The base value is this model's forecast with each input from d-7 on at its mean on the same "
    "weekday and hour of the four weeks before it. A contribution is what an input adds by being "
    "otherwise. It tells how the model reasons, which need not be how the market works."
)
_LIME_BASE = (
    "A linear surrogate was fitted to copies of the day in which some inputs stand at their mean "
    "on the same weekday and hour of the four weeks before. The base value is its intercept."
)
_ACCURACY = (
    "How far the contributions are expected to lie from exact Shapley values: the sum of the "
    "absolute differences over the sum of the absolute Shapley values. It is estimated from this "
    "explanation's own forecasts, and more --evaluations lower it. How a contribution is split "
    "among the hours of its input is rougher, and has no estimate."
)
_SHOWN_IN = {
    "waterfall": "One forecast",
    "map": "Where it came from",
    "shares": "Shares",
    "variables and lags": "Hour by hour, row sums",
    "variables": "Over time",
    "sources": "Over time",
    "single inputs": "The file only",
}


def explanation_page(run: ExplainedRun, other: ExplainedRun | None = None) -> Page:
    zones = run.attributions.zones
    panels: dict[str, dict[str, Sequence[Block]]] = defaultdict(dict)
    for zone in zones:
        for title, blocks in _zone_blocks(run, other, run.attributions.of_zone(zone)):
            panels[title][zone] = blocks
    sections = [
        Section(title, [Picker("Zone", by_zone)] if len(zones) > 1 else by_zone[zones[0]])
        for title, by_zone in panels.items()
    ]
    if other is not None and len(zones) > 1:
        sections.append(_difference_by_zone(run, other))
    notices = folded_notices([*run.notices, *(other.notices if other else ())])
    sections[0] = replace(sections[0], blocks=[*sections[0].blocks, *notices])
    return Page(
        f"What drives the forecast of {zones[0] if len(zones) == 1 else 'each zone'}, {run.period}",
        sections,
        subtitle=f"{run.name}, information={run.information}, {run.attributions.explainer}",
        simulated=run.simulated or bool(other and other.simulated),
    )


def _zone_blocks(
    run: ExplainedRun, other: ExplainedRun | None, one: ZoneAttribution
) -> Iterator[tuple[str, Sequence[Block]]]:
    """The blocks of one zone, each with the title of its section."""
    yield "One forecast", _one_forecast(run, one)
    yield "Where it came from", _sources(run, one)
    yield "Shares", [Text("Of the sum of all absolute contributions."), _shares({run.name: one})]
    first = run.attributions.days[0]
    if run.hour_maps and one.zone in first.zones:
        at = first.zones.index(one.zone)
        maps = [
            hour_map(parts[:, at], input_words(player)) for player, parts in run.hour_maps.items()
        ]
        text = f"The largest variables of {first.day:%Y-%m-%d}, over all sources, in {UNIT}."
        yield "Hour by hour", [Text(text), *(Row(maps[i : i + 2]) for i in range(0, len(maps), 2))]
    error = _error(run, one)
    views = {"variable": _variable, "source": source_name}
    figures = {name: over_time(one.summed_by(key), error) for name, key in views.items()}
    yield "Over time", [Picker("By", figures)]
    if errors := run.attributions.errors(one.zone):
        yield "Accuracy", _accuracy(errors, other.attributions.errors(one.zone) if other else {})
    if other is not None and one.zone in other.attributions.zones:
        yield "Difference between the runs", _difference(run, other, one)


def _one_forecast(run: ExplainedRun, one: ZoneAttribution) -> list[Block]:
    days = delivery_days(one.times)
    rows = np.flatnonzero(days == days[0])
    highest, lowest = rows[one.forecast[rows].argmax()], rows[one.forecast[rows].argmin()]
    few = len(rows) * len(run.attributions.zones) > _WATERFALLS
    local = one.times.tz_convert(MARKET_TIME_ZONE)
    names = {row: f"{local[row]:%Y-%m-%d %H:%M %Z}" for row in ((highest, lowest) if few else rows)}
    whole = f"Mean of {run.period}"
    options = {whole: _drivers(one, np.arange(len(days)), f"Over {run.period}, the mean")}
    for row, name in names.items():
        options[name] = _drivers(one, np.array([row]), f"At {local[row]:%H:%M on %Y-%m-%d}, the")
    facts = {}
    if (error := _error(run, one)).notna().any():
        facts[f"MAE over {run.period}"] = f"{error.abs().mean():.2f} {UNIT}"
    fits = [
        day.outcome.fit[day.zones.index(one.zone)]
        for day in run.attributions.days
        if day.outcome.fit is not None and one.zone in day.zones
    ]
    if fits:
        facts["R² of the surrogate"] = f"{np.mean(fits):.2f}"
    if errors := run.attributions.errors(one.zone):
        facts["Estimated error of the contributions"] = f"{errors['waterfall']:.0f} %"
    first = names[highest] if len(run.attributions.days) == 1 else whole
    meaning = Folded("What a usual day is", [_LIME_BASE if fits else _SHAPLEY_BASE])
    return [Picker(f"Interval in {one.zone}", options, first), Facts(facts), meaning]


def _drivers(one: ZoneAttribution, rows: np.ndarray, when: str) -> list[Block]:
    """The mean of some intervals, in a sentence and as a waterfall."""
    values, forecast = one.values[rows].mean(axis=0), one.forecast[rows].mean()
    text = (
        f"{when} forecast for {one.zone} is {forecast:z.1f} {UNIT}, against "
        f"{forecast - values.sum():z.1f} on a usual day."
    )
    if values.any():
        main = int(np.abs(values).argmax())
        driver = with_value(one.players[main], one.inputs[rows, main].mean())
        effect = f"{'adds' if values[main] > 0 else 'takes off'} {abs(values[main]):.1f}"
        text += f" The main driver is the {driver}, which {effect}."
    return [Answer(text), waterfall(one, rows)]


def _variable(player: Player) -> str:
    return variable_words(player.variable)


def _sources(run: ExplainedRun, one: ZoneAttribution) -> list[Block]:
    sums = one.summed_by(source_name)
    mean, size = sums.mean(), sums.abs().mean()
    zones = dict.fromkeys([one.zone, *(zone for edge in run.edges for zone in split_edge(edge))])
    zones |= dict.fromkeys(name for name in sums if name in run.prices)
    borders = [name for name in sums if name in run.edges][:_BORDERS]
    # Over many days, signs cancel.
    signed = len(run.attributions.days) == 1
    shown = mean if signed else size
    values = {zone: float(shown.get(zone, 0)) for zone in zones}
    # The zone itself would outshine all others.
    reach = max((abs(value) for zone, value in values.items() if zone != one.zone), default=0)
    drawing = europe_map(
        values,
        unit=UNIT,
        title="Mean contribution" if signed else "Mean absolute contribution",
        edges=run.edges,
        highlighted=borders,
        diverging=signed,
        limits=(-reach if signed else 0, reach) if reach else None,
        number_format="z.1f",
    )
    largest = {"mean": mean[:_SOURCES], "mean absolute": size[:_SOURCES]}
    largest = {name: own.rename(variable_words) for name, own in largest.items()}
    text = "Each source's contributions, summed over its variables and lags."
    if borders:
        text += f" The borders that weigh the most are red: {', '.join(borders)}."
    return [
        Text(text),
        Row([drawing, bars(largest, "The largest sources", UNIT, 140 + 36 * len(size[:_SOURCES]))]),
    ]


def _shares(runs: dict[str, ZoneAttribution]) -> Row:
    zone = next(iter(runs.values())).zone

    def by(key: Callable[[Player], Any]) -> dict[str, pd.Series]:
        return {name: one.shares_by(key).sort_index() for name, one in runs.items()}

    variables = by(_variable).items()
    views = {"By variable": {name: own.sort_values(ascending=False) for name, own in variables}}
    if any(player.lag is not None for one in runs.values() for player in one.players):
        views["By lag"] = {name: own.rename(LAG_NAMES) for name, own in by(lambda p: p.lag).items()}
    views["Domestic against foreign"] = by(lambda player: origin(player, zone))
    return Row([bars(series, title, "%", 320) for title, series in views.items()])


def _accuracy(errors: dict[str, float], others: dict[str, float]) -> list[Block]:
    columns = {"A, %": errors, "B, %": others} if others else {"error, %": errors}
    table = pd.DataFrame({"contributions": GROUPINGS, **columns, "shown in": _SHOWN_IN})
    return [Text(_ACCURACY), Table(table, formats=dict.fromkeys(columns, ".0f"))]


def _difference(run: ExplainedRun, other: ExplainedRun, one: ZoneAttribution) -> list[Block]:
    theirs = other.attributions.of_zone(one.zone)
    sums = [
        a.summed_by(lambda player: input_words(source_and_variable(player))) for a in (one, theirs)
    ]
    sums[0]["base value"], sums[1]["base value"] = one.base, theirs.base
    first, second = (part.fillna(0) for part in sums[0].align(sums[1], axis=1))
    gap = first - second
    columns = {"A": first.mean(), "B": second.mean(), "A − B": gap.mean()}
    table = pd.DataFrame(columns | {"mean |A − B|": gap.abs().mean()})
    table = table.nlargest(_SOURCES, "mean |A − B|").rename_axis("input").reset_index()
    errors = {"A": _error(run, one).abs().mean(), "B": _error(other, theirs).abs().mean()}
    facts = {"Mean forecast, A − B": f"{gap.sum(axis=1, min_count=1).mean():+.2f} {UNIT}"}
    facts |= {f"MAE of {k}": f"{mae:.2f} {UNIT}" for k, mae in errors.items() if not np.isnan(mae)}
    return [
        Text(f"A is {run.name}, and B is {other.name} with information={other.information}."),
        Facts(facts),
        _shares({"A": one, "B": theirs}),
        Table(table, f"The mean contributions that differ the most, in {UNIT}"),
    ]


def _difference_by_zone(run: ExplainedRun, other: ExplainedRun) -> Section:
    def from_abroad(explained: ExplainedRun, zone: str) -> float:
        shares = explained.attributions.of_zone(zone).shares_by(lambda p: origin(p, zone))
        return float(shares.get("foreign", 0) + shares.get("on borders", 0))

    def mae(explained: ExplainedRun, zone: str) -> float:
        return float(_error(explained, explained.attributions.of_zone(zone)).abs().mean())

    zones = [zone for zone in run.attributions.zones if zone in other.attributions.zones]
    views = (("Share of other zones and borders", "points", from_abroad), ("MAE", UNIT, mae))
    maps = [
        europe_map(
            {zone: measure(run, zone) - measure(other, zone) for zone in zones},
            unit=unit,
            title=f"{title}, A − B",
            edges=run.edges,
            diverging=True,
            number_format="z.2f",
        )
        for title, unit, measure in views
    ]
    return Section("Difference by zone", [Row(maps)])


def _error(run: ExplainedRun, one: ZoneAttribution) -> pd.Series:
    return one.forecast - run.prices.reindex(index=one.times, columns=[one.zone])[one.zone]
