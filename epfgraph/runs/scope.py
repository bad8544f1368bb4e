"""Settings applied to a dataset: which zones, at what resolution, knowing what."""

import logging
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epfgraph.common.errors import SettingsError, suggest
from epfgraph.data.dataset import Dataset
from epfgraph.data.information import MAX_LAG, InformationRule, Inputs
from epfgraph.data.layout import Layout
from epfgraph.data.panel import Panel
from epfgraph.data.resolution import latest_resolution
from epfgraph.market.calendar import DAY, day_range
from epfgraph.market.zones import EARLY_AUCTIONS, resolve_zone
from epfgraph.runs.settings import ExperimentSettings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Scope:
    layout: Layout
    rule: InformationRule
    zones: tuple[str, ...]  # to forecast

    @classmethod
    def of(cls, dataset: Dataset, settings: ExperimentSettings) -> "Scope":
        all_zones = dataset.zones
        if settings.data.zones is not None:
            dataset = dataset.with_zones(_resolved("data.zones", settings.data.zones, dataset))
        layout = Layout.of(dataset, settings.resolution or latest_resolution(dataset))
        layout = replace(layout, hidden=_hidden(settings.data.without or [], layout, all_zones))
        asked = None if settings.zones is None else _resolved("zones", settings.zones, dataset)
        priced = [zone for zone in layout.zones if ("price", zone) not in layout.hidden]
        if not priced or not set(asked or ()) <= set(priced):
            raise SettingsError("data.without hides the prices of a zone to forecast. Keep them.")
        known = tuple(zone for zone in _known_zones(dataset, settings, asked) if zone in priced)
        rule = InformationRule(settings.information, known, dataset.metadata.availability)
        # A zone that began to clear early within the data is forecast until then.
        always_known = rule.cleared_early(layout, dataset.days_with_prices[:1])[0]
        zones = asked or tuple(z for z, k in zip(layout.zones, always_known, strict=True) if not k)
        return cls(layout, rule, tuple(zone for zone in zones if zone in priced))

    def is_forecast(self, days: pd.DatetimeIndex) -> np.ndarray:
        """[day, zone, 1]: asked for, and not an input that day."""
        asked = np.isin(self.layout.zones, self.zones)
        return (asked & ~self.rule.cleared_early(self.layout, days))[:, :, None]

    def inputs(self, dataset: Dataset, first: pd.Timestamp, last: pd.Timestamp) -> Inputs:
        """The inputs of the delivery days from `first` to `last`."""
        reach = max(MAX_LAG, *(self.rule.first_lag(name) for name in self.layout.scopes))
        panel = Panel.build(dataset, self.layout, first - reach * DAY, last)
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
    dataset: Dataset, settings: ExperimentSettings, asked: tuple[str, ...] | None
) -> tuple[str, ...]:
    if settings.known_zones is None:
        known = set(EARLY_AUCTIONS) & set(dataset.zones)
    else:
        known = {resolve_zone(spelling, dataset.zones) for spelling in settings.known_zones}
    if settings.information == "early":
        if settings.known_zones:
            log.warning("No zone has cleared by 08:30: information=early ignores known_zones.")
        return ()
    known -= set(asked or ())
    if known == set(dataset.zones):
        return ()
    if coupled := sorted(known - set(EARLY_AUCTIONS)):
        log.warning(
            "known_zones makes the same day's price of %s an input. If it comes from the coupled "
            "auction, this run is an oracle and not an attainable forecast.",
            ", ".join(coupled),
        )
    return tuple(sorted(known))
