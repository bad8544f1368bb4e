"""Day graphs: what every network reads.

The axis order is [day, zone or edge, wall-clock hour, channel] throughout. At 15 minutes there
is still one token for each hour, and the quarters' distances from its mean are further channels.
"""

import json
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import chain, zip_longest
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from epfgraph.common.errors import RunError
from epfgraph.common.files import Arrays, array_to_text, text_to_array
from epfgraph.common.threads import thread_count
from epfgraph.data.derived_table import DerivedTable
from epfgraph.data.information import Inputs
from epfgraph.data.quantities import hour_means, or_else
from epfgraph.features.channels import Channel, Needs, Sources
from epfgraph.features.early_auctions import anchored_scale
from epfgraph.features.joint_merit_order import joint_merit_order_channels
from epfgraph.features.later_days import later_day_channels
from epfgraph.features.merit_order import RANK_PRICE
from epfgraph.features.own_tables import own_channels
from epfgraph.features.price_areas import price_area_channels
from epfgraph.features.weather import DRIVES
from epfgraph.market.calendar import HOURS
from epfgraph.settings.options import Options, plugin

# The first two node channels say which group is silent.
LACKS_PRICES, LACKS_FORECASTS = 0, 1
QUARTER = ", quarter "  # in the name of a channel for one quarter of each hour, before its number

_ZONE_DAYS_AT_ONCE = 1200  # keeps four weeks of lags in the processor's cache
_LEAST_DAYS_AT_ONCE = 8
_LIMIT = 6.0


class FeatureOptions(Options):
    """The settings under `features`, which choose the channels of the day graphs."""

    name: str
    kind: str  # a module of this package with `node_channels` and `edge_channels`
    price_areas: bool = False
    revision: Literal[1, 2] = 2
    outage_share: float = Field(0, ge=0, le=1)
    has_quarters: ClassVar[bool] = True

    @model_validator(mode="after")
    def _areas_have_merit_orders(self) -> Self:
        if self.price_areas and self.kind != "rich":
            raise ValueError("price_areas needs the merit orders of features=rich")
        return self


class HourlyFeatures(FeatureOptions):
    """The same without the channels of single quarters, for a network that forecasts hours."""

    has_quarters = False


@dataclass(frozen=True)
class ChannelNames:
    """What the last axis of the day graphs holds. A fit stores it, to meet the same inputs again.

    A name is empty where an old fit did not store it.
    """

    nodes: tuple[str, ...] = ()
    edges: tuple[str, ...] = ()
    needs: tuple[Needs, ...] = ()  # of the node channels

    def check(self, found: "ChannelNames") -> None:
        """Refuse other channels than these, as a fit would misread them without any sign."""
        for kind, fitted, given in (
            ("node channel", self.nodes, found.nodes),
            ("edge channel", self.edges, found.edges),
            ("the mask of node channel", self.needs, found.needs),
        ):
            for number, (then, now) in enumerate(zip_longest(fitted, given), start=1):
                if then != now and (then != "" or now is None):
                    raise RunError(
                        f"The model was fitted on other inputs: {kind} {number} was {then!r} and "
                        f"is now {now!r}. Train again, or use the code that made the fit."
                    )

    def state(self) -> Arrays:
        return {"channels": text_to_array(json.dumps([self.nodes, self.edges, self.needs]))}

    @classmethod
    def from_state(cls, state: Arrays) -> Self | None:
        """None for a fit that stored none."""
        names = json.loads(array_to_text(state["channels"])) if "channels" in state else None
        return names and cls(*map(tuple, names))


@dataclass(frozen=True)
class DayGraphs:
    """The graphs of some delivery days, and the price scale of each zone and day."""

    nodes: np.ndarray
    edges: np.ndarray
    level: np.ndarray  # these three as in `Scale`
    spread: np.ndarray
    is_anchored: np.ndarray
    edge_is_open: np.ndarray  # [day, edge]
    channels: ChannelNames

    def arrays(self) -> Arrays:
        return {name: values for name, values in vars(self).items() if name != "channels"}


def channel_names(inputs: Inputs, options: FeatureOptions) -> ChannelNames:
    return _build(options, inputs.take(slice(1))).channels


def training_graphs(inputs: Inputs, options: FeatureOptions) -> Arrays:
    """The arrays of `DayGraphs` to learn from. All fits and members of a run share them."""
    table = DerivedTable(
        f"day graphs for {'later days' if Sources(inputs).looks_further else 'day 1'}: {options!r}",
        lambda days: day_graphs(days, options).arrays(),
        reads_flows=True,
    )
    return table.of(inputs)


def channels_by_lead(inputs: Inputs, options: FeatureOptions, leads: Sequence[int]) -> np.ndarray:
    """[day, lead, zone, hour, channel]: the last node channels, which alone depend on the lead."""

    def compute(days: Inputs) -> Arrays:
        sources, nodes = Sources(days, options.revision), []
        for ahead in leads:
            sources = sources.aimed(ahead)
            nodes.append(_nodes(sources, _hourly(later_day_channels(sources), options)))
        return {"nodes": np.stack(nodes, axis=1, dtype=np.float16)}

    return DerivedTable(f"channels of days {leads}: {options!r}", compute).of(inputs)["nodes"]


def day_graphs(inputs: Inputs, options: FeatureOptions) -> DayGraphs:
    step = max(_ZONE_DAYS_AT_ONCE // len(inputs.layout.zones), 1)
    step = min(step, max(-(-len(inputs) // thread_count()), _LEAST_DAYS_AT_ONCE))
    batches = [inputs.take(slice(i, i + step)) for i in range(0, len(inputs), step)]
    with ThreadPoolExecutor(thread_count()) as pool:
        parts = list((pool.map if len(batches) > 1 else map)(partial(_build, options), batches))
    first = parts[0]
    arrays = {name: np.concatenate([getattr(p, name) for p in parts]) for name in first.arrays()}
    return DayGraphs(**arrays, channels=first.channels)


def _build(options: FeatureOptions, inputs: Inputs) -> DayGraphs:
    sources, layout = Sources(inputs, options.revision), inputs.layout
    for_nodes, for_edges = (
        plugin("epfgraph.features", options.kind, name)
        for name in ("node_channels", "edge_channels")
    )
    flags = [
        Channel("lacks prices", sources.lacks_prices),
        Channel("lacks forecasts", sources.lacks_forecasts),
    ]
    if options.revision > 1:
        held = [name for name in (*DRIVES.values(), "generation_forecast") if name in layout.scopes]
        flags += [Channel(f"lacks {name}", sources.lacks(name)) for name in held]
    more = chain(own_channels(sources, False), later_day_channels(sources))
    usual = list(for_nodes(sources))
    # These are costly, and say nothing more of the days after the next.
    if options.price_areas and not (sources.looks_further and options.revision > 1):
        ranked = {channel.name: channel.values for channel in usual}[RANK_PRICE]
        usual += [*joint_merit_order_channels(sources), *price_area_channels(sources, ranked)]
    node_channels = _hourly(chain(flags, usual, more), options)
    edge_channels = _hourly(chain(for_edges(sources), own_channels(sources, True)), options)
    return DayGraphs(
        nodes=_nodes(sources, node_channels),
        edges=_stack(edge_channels, (len(inputs), len(layout.edges), HOURS)),
        **anchored_scale(sources)._asdict(),
        edge_is_open=layout.open_edges(inputs.days) & ~sources.lacks_prices[:, layout.senders, 0],
        channels=ChannelNames(
            nodes=tuple(channel.name for channel in node_channels),
            edges=tuple(channel.name for channel in edge_channels),
            needs=tuple(channel.needs for channel in node_channels),
        ),
    )


def _nodes(sources: Sources, channels: list[Channel]) -> np.ndarray:
    nodes = _stack(channels, (len(sources.inputs), len(sources.layout.zones), HOURS))
    needs = np.array([channel.needs for channel in channels])
    nodes *= ~(sources.lacks_forecasts[..., None] & (needs == "forecasts"))
    nodes *= ~(sources.lacks_prices[..., None] & (needs == "prices"))
    return nodes


def _hourly(channels: Iterable[Channel], options: FeatureOptions) -> list[Channel]:
    hourly = []
    for channel in channels:
        values = or_else(channel.values.astype(np.float32, copy=False), 0)
        mean, quarters = hour_means(values), values.shape[-1] // HOURS
        hourly.append(channel._replace(values=mean))
        is_split = quarters > 1 and channel.within_hour and options.has_quarters
        for i in range(quarters if is_split else 0):
            distance = 4 * (values[..., i::quarters] - mean)
            hourly.append(Channel(f"{channel.name}{QUARTER}{i + 1}", distance, channel.needs))
    return hourly


def _stack(channels: list[Channel], shape: tuple[int, ...]) -> np.ndarray:
    stacked = np.empty((len(channels), *shape), dtype=np.float32)
    for position, channel in enumerate(channels):
        stacked[position] = channel.values
    return np.ascontiguousarray(np.moveaxis(stacked.clip(-_LIMIT, _LIMIT), 0, -1))
