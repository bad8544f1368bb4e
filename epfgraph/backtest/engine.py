from epfgraph.backtest.walk import backtest as backtest
