"""Day-ahead electricity price forecasts for all European bidding zones at once.

The names in `__all__` are the public interface. They load on first use, because some of
them need torch.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Dataset": "data.dataset",
    "EpfgraphError": "common.errors",
    "Run": "runs.run",
    "import_files": "workflows.import_files",
    "fetch": "workflows.fetch",
    "inspect_dataset": "workflows.inspect",
    "load_dataset": "ingest.folder",
    "save_dataset": "ingest.folder",
    "simulate": "data.simulator",
    "train": "workflows.train",
    "sweep": "workflows.sweep",
    "select": "workflows.select",
    "clear": "workflows.clear",
    "forecast": "workflows.forecast",
    "fit": "workflows.fitted",
    "load_model": "workflows.fitted",
    "daily": "workflows.daily",
    "Battery": "market.battery",
    "battery_value": "evaluation.battery_value",
    "paper_trade": "evaluation.paper_trade",
    "read_quotes": "evaluation.quotes",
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
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'epfgraph' has no attribute {name!r}")
    return getattr(import_module(f"epfgraph.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
