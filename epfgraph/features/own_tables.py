"""The user's own tables as channels, whatever their unit."""

import numpy as np

from epfgraph.data.derived import day_mean, mean_of, ratio
from epfgraph.features.channels import Channel, Channels, Sources


def own_channels(sources: Sources, on_edges: bool) -> Channels:
    """A table with one single column is an input of every zone."""
    for name in sources.layout.own_variables:
        if (sources.layout.scope(name) == "edge") != on_edges:
            continue
        past = sources.past(name)
        before = min(sources.inputs.first_lag(name) + 1, len(past) - 1)
        usual = day_mean(mean_of(past))
        swing = day_mean(mean_of(np.abs(past - usual)))
        yield Channel(name, np.arcsinh(past[0]) / 5)
        yield Channel(
            f"{name} against usual", np.arcsinh(ratio(past[0] - usual, swing)), "nothing", True
        )
        yield Channel(f"{name} change", np.arcsinh(ratio(past[0] - past[before], swing)))
        yield Channel(f"{name} is known", ~np.isnan(past[0]))
