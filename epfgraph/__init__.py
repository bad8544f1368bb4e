"""Day-ahead electricity price forecasts for all European bidding zones at once.

The names in `__all__` are the public interface. They load on first use, because some of
them need torch.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epfgraph.common.errors import EpfgraphError as EpfgraphError
    from epfgraph.data.dataset import Dataset as Dataset
    from epfgraph.data.information import History as History
    from epfgraph.data.information import Inputs as Inputs
    from epfgraph.data.layout import Layout as Layout
    from epfgraph.data.simulator import simulate as simulate
    from epfgraph.features.pyg_graphs import GraphShape as GraphShape
    from epfgraph.flows.base import FlowEstimator as FlowEstimator
    from epfgraph.flows.base import FlowOptions as FlowOptions
    from epfgraph.ingest.storage.folder import load_dataset as load_dataset
    from epfgraph.ingest.storage.folder import save_dataset as save_dataset
    from epfgraph.market.battery import Battery as Battery
    from epfgraph.models.base import FitContext as FitContext
    from epfgraph.models.base import Model as Model
    from epfgraph.models.base import ModelOptions as ModelOptions
    from epfgraph.models.base import Prediction as Prediction
    from epfgraph.models.base import Task as Task
    from epfgraph.runs.run import Run as Run
    from epfgraph.trading.battery_value import battery_value as battery_value
    from epfgraph.trading.paper_trade import paper_trade as paper_trade
    from epfgraph.trading.quotes import read_quotes as read_quotes
    from epfgraph.workflows.bid import bid as bid
    from epfgraph.workflows.check_model import check_model as check_model
    from epfgraph.workflows.clear import clear as clear
    from epfgraph.workflows.daily import daily as daily
    from epfgraph.workflows.data_module import GraphDataModule as GraphDataModule
    from epfgraph.workflows.explain import explain_forecast as explain_forecast
    from epfgraph.workflows.fetch import fetch as fetch
    from epfgraph.workflows.fitted import fit as fit
    from epfgraph.workflows.fitted import load_model as load_model
    from epfgraph.workflows.flows import estimate_flows as estimate_flows
    from epfgraph.workflows.forecast import forecast as forecast
    from epfgraph.workflows.import_files import import_files as import_files
    from epfgraph.workflows.inspect import inspect_dataset as inspect_dataset
    from epfgraph.workflows.market_analysis import analyse_market as analyse_market
    from epfgraph.workflows.report import make_report as make_report
    from epfgraph.workflows.scenarios import scenarios as scenarios
    from epfgraph.workflows.select import select as select
    from epfgraph.workflows.start import start as start
    from epfgraph.workflows.sweep import sweep as sweep
    from epfgraph.workflows.train import train as train
    from epfgraph.workflows.whatif import what_if as what_if

__version__ = "0.4.0"

_HOMES = {
    "Dataset": "data.dataset",
    "EpfgraphError": "common.errors",
    "Run": "runs.run",
    "import_files": "workflows.import_files",
    "fetch": "workflows.fetch",
    "inspect_dataset": "workflows.inspect",
    "load_dataset": "ingest.storage.folder",
    "save_dataset": "ingest.storage.folder",
    "simulate": "data.simulator",
    "train": "workflows.train",
    "sweep": "workflows.sweep",
    "select": "workflows.select",
    "clear": "workflows.clear",
    "forecast": "workflows.forecast",
    "scenarios": "workflows.scenarios",
    "fit": "workflows.fitted",
    "load_model": "workflows.fitted",
    "start": "workflows.start",
    "daily": "workflows.daily",
    "bid": "workflows.bid",
    "Battery": "market.battery",
    "battery_value": "trading.battery_value",
    "paper_trade": "trading.paper_trade",
    "read_quotes": "trading.quotes",
    "explain_forecast": "workflows.explain",
    "what_if": "workflows.whatif",
    "analyse_market": "workflows.market_analysis",
    "make_report": "workflows.report",
    "estimate_flows": "workflows.flows",
    "GraphShape": "features.pyg_graphs",
    "GraphDataModule": "workflows.data_module",
    "check_model": "workflows.check_model",
    "Model": "models.base",
    "ModelOptions": "models.base",
    "Task": "models.base",
    "FitContext": "models.base",
    "Prediction": "models.base",
    "FlowEstimator": "flows.base",
    "FlowOptions": "flows.base",
    "Inputs": "data.information",
    "History": "data.information",
    "Layout": "data.layout",
}

if not TYPE_CHECKING:  # an editor sees the imports above, and so knows a misspelt name
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'epfgraph' has no attribute {name!r}")
        return getattr(import_module(f"epfgraph.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
