"""No tracking."""

from epfgraph.runs.trackers.base import Tracker

TRACKER = Tracker
