"""The `report.html` of one run."""

import pandas as pd

from epfgraph.backtest.run import REPORT, Run
from epfgraph.common.files import write_text


def write_run_page(run: Run) -> None:
    table = pd.DataFrame(run.metrics["zones"]).T.to_html(float_format="{:.2f}".format)
    label = "<p>Simulated market</p>" if run.simulated else ""
    write_text(run.path / REPORT, f"<!doctype html><title>epfgraph</title>{label}{table}")
