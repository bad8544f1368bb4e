"""Settings applied to a dataset: which zones, at what resolution, knowing what."""

import logging
from dataclasses import dataclass, replace
from datetime import time

import numpy as np
import pandas as pd

from epfgraph.common.errors import SettingsError, suggest
from epfgraph.common.wording import some
from epfgraph.data.dataset import Dataset
from epfgraph.data.declarations import tables_of, with_declarations
from epfgraph.data.derived_table import FIT_REACH
from epfgraph.data.information import MAX_LAG, Inputs
from epfgraph.data.layout import Layout
from epfgraph.data.panel import Panel
from epfgraph.data.resolution import latest_resolution
from epfgraph.data.rule import InformationRule, as_issue_time, clock_of, minutes_of
from epfgraph.data.variables import LONGEST_HORIZON
from epfgraph.features.power import has_weather
from epfgraph.market.calendar import DAY, day_range
from epfgraph.market.zones import auction_of, resolve_zone
from epfgraph.runs.settings import ExperimentSettings

log = logging.getLogger(__name__)

# Serbia and North Macedonia clear early too, but are forecast unless the user names them as known.
_KNOWN_BY_DEFAULT = ("CH", "GB")


@dataclass(frozen=True)
class Scope:
    """What a run reads, when it may know it, and which zones it forecasts."""

    layout: Layout
    rule: InformationRule
    zones: tuple[str, ...]  # to forecast

    @classmethod
    def of(cls, dataset: Dataset, settings: ExperimentSettings) -> "Scope":
        all_zones = dataset.zones
        if settings.data.zones is not None:
            dataset = dataset.with_zones(_resolved("data.zones", settings.data.zones, dataset))
        resolution = settings.resolution or latest_resolution(dataset)
        layout = Layout.of(dataset, resolution, settings.reads_price_forecast)
        layout = replace(layout, hidden=_hidden(settings.data.without or [], layout, all_zones))
        asked = None if settings.zones is None else _resolved("zones", settings.zones, dataset)
        priced = [zone for zone in layout.zones if ("price", zone) not in layout.hidden]
        if not priced or not set(asked or ()) <= set(priced):
            raise SettingsError("data.without hides the prices of a zone to forecast. Keep them.")
        closes = max(auction_of(zone).closes for zone in asked or priced)
        known = _known_zones(dataset, settings, asked, closes)
        rule = InformationRule(
            settings.information, tuple(z for z in known if z in priced), closes=f"{closes:%H:%M}"
        )
        rule = with_declarations(rule, dataset, layout)
        if settings.serves_whole_morning:
            rule = rule.with_stages(layout)
        # A zone that began to clear early within the data is forecast until then.
        always_known = rule.cleared_early(layout, dataset.days_with_prices[:1])[0]
        zones = asked or tuple(z for z, k in zip(layout.zones, always_known, strict=True) if not k)
        return cls(layout, rule, tuple(zone for zone in zones if zone in priced))

    def issue_minutes(self, issue_time: object) -> int:
        """The time of issue that a user asks for, if a fit can serve it; by default the rule's."""
        rule = self.rule
        if issue_time is None:
            return rule.issue_minutes
        if rule.name != "strict":
            raise SettingsError(
                f"issue_time needs information=strict, as information={rule.name} has a fixed "
                "time. Train with that, or leave the time out."
            )
        if not rule.stages:
            raise SettingsError(
                "issue_time needs a model that learns the whole morning, which those of "
                "features.revision=1 and of releases before 0.4 do not. Train a new one."
            )
        try:
            minutes = minutes_of(as_issue_time(issue_time))
        except ValueError as error:
            raise SettingsError(f"issue_time is {issue_time!r}: {error}.") from None
        if minutes > rule.issue_minutes:
            raise SettingsError(
                f"issue_time {clock_of(minutes)} is after the gate closure of "
                f"{some(self.zones)}, at {rule.closes}. Give an earlier time."
            )
        return minutes

    def notices(self, minutes: int | None = None) -> list[str]:
        """Where a forecast at that time knows more than a bidder in that auction could."""
        rule, notices = self.rule, []
        issued = time.fromisoformat(clock_of(minutes or rule.issue_minutes))
        oracles = [zone for zone in rule.known_zones if auction_of(zone).result > issued]
        if oracles and issued == rule.issued_at:
            notices.append(
                f"This is an oracle and not an attainable forecast: it knows the same day's price "
                f"of {', '.join(oracles)}, which is not out by {issued:%H:%M}."
            )
        closing = {zone: auction_of(zone).closes for zone in self.zones}
        if sooner := [f"{z} ({at:%H:%M})" for z, at in closing.items() if at < issued]:
            notices.append(
                f"The auction of {', '.join(sooner)} closes before {issued:%H:%M}, when "
                "these forecasts are made. To bid there, name such zones alone in zones=, or use "
                f"{'an earlier issue_time' if rule.stages else 'information=early'}."
            )
        return notices

    def hindsight(self, dataset: Dataset) -> list[str]:
        """The inputs that stand in for forecasts, but were made afterwards."""
        layout = self.layout
        read = [
            name
            for variable in layout.scopes
            if any((variable, column) not in layout.hidden for column in layout.columns(variable))
            for name in tables_of(variable)
        ]
        return [name for name in dataset.metadata.hindsight if name in read]

    def is_forecast(self, days: pd.DatetimeIndex) -> np.ndarray:
        """[day, zone, 1]: asked for, and not an input that day."""
        asked = np.isin(self.layout.zones, self.zones)
        return (asked & ~self.rule.cleared_early(self.layout, days))[:, :, None]

    def inputs(
        self,
        dataset: Dataset,
        first: pd.Timestamp,
        last: pd.Timestamp,
        cache_dir: str | None = None,
    ) -> Inputs:
        """The inputs of the delivery days from `first` to `last`."""
        reach = max(MAX_LAG, *(self.rule.first_lag(name) for name in self.layout.scopes))
        reach += FIT_REACH if has_weather(self.layout) or self.layout.has("early_price") else 0
        panel = Panel.build(
            dataset, self.layout, first - reach * DAY, last + (LONGEST_HORIZON - 1) * DAY, cache_dir
        )
        return Inputs(panel, self.rule, day_range(first, last))


def _resolved(key: str, spellings: list[str], dataset: Dataset) -> tuple[str, ...]:
    if not spellings:
        raise SettingsError(f"{key} is empty. Name a zone, or leave the setting out.")
    return tuple(sorted({resolve_zone(spelling, dataset.zones) for spelling in spellings}))


def _hidden(
    entries: list[str], layout: Layout, all_zones: tuple[str, ...]
) -> tuple[tuple[str, str], ...]:
    """From VARIABLE or VARIABLE/COLUMN. A zone that data.zones leaves out is gone already."""
    hidden = set()
    for entry in entries:
        variable, _, column = entry.partition("/")
        if variable not in layout.scopes:
            hint = suggest(variable, layout.scopes)
            raise SettingsError(f"data.without: the data has no {variable!r}. {hint}")
        columns = layout.columns(variable)
        if column and layout.scope(variable) == "zone":
            column = resolve_zone(column, all_zones)
        elif column and column not in columns:
            hint = suggest(column, columns)
            raise SettingsError(f"data.without: {variable} has no {column!r}. {hint}")
        hidden |= {(variable, own) for own in columns if column in ("", own)}
    return tuple(sorted(hidden))


def _known_zones(
    dataset: Dataset, settings: ExperimentSettings, asked: tuple[str, ...] | None, closes: time
) -> tuple[str, ...]:
    if settings.known_zones is None:
        known = set(_KNOWN_BY_DEFAULT) & set(dataset.zones)
    else:
        known = {resolve_zone(spelling, dataset.zones) for spelling in settings.known_zones}
    if settings.information == "early":
        if settings.known_zones:
            log.warning("No zone has cleared by 08:30: information=early ignores known_zones.")
        return ()
    known -= set(asked or ())
    if known == set(dataset.zones):
        return ()
    if settings.known_zones is None:
        known = {zone for zone in known if auction_of(zone).result <= closes}
    return tuple(sorted(known))
