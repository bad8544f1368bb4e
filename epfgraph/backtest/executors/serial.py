"""One job after the other, in this process."""

from epfgraph.backtest.executors.base import Executor

EXECUTOR = Executor
