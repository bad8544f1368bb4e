"""One job after the other, in this process."""

from epfgraph.runs.executors.base import Executor

EXECUTOR = Executor
