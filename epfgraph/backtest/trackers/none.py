"""No tracking."""

from epfgraph.backtest.trackers.base import Tracker

TRACKER = Tracker
