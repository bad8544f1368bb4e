"""Tomorrow's schedule of a battery, and its bid."""

import json
import logging
from dataclasses import asdict, dataclass
from datetime import date, time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.common.errors import DataError, SettingsError
from epfgraph.common.files import out_folder, write_text
from epfgraph.market.battery import Battery
from epfgraph.market.zones import resolve_zone
from epfgraph.report.table import Table
from epfgraph.runs.run import Run
from epfgraph.settings.plugins import Modules
from epfgraph.trading import nord_pool
from epfgraph.trading.bidder import ALTERNATIVES, Bidder
from epfgraph.trading.blocks import Blocks, interval_hours
from epfgraph.trading.lots import LOT_MW
from epfgraph.trading.risk import Risk
from epfgraph.uncertainty.scenarios import COUNT
from epfgraph.workflows.experiment import Data
from epfgraph.workflows.forecast import LoadedRun

log = logging.getLogger(__name__)

ORDER = "nordpool.json"
UNTRIED = "No order is sent, and no exchange has accepted these files yet. Try a test system first."


@dataclass(frozen=True, eq=False)
class Bid:
    """What `bid` returns. Positive power sells."""

    schedule: pd.DataFrame  # time, power_mw, and energy_mwh at the end of each interval
    alternatives: pd.DataFrame  # alternative, time, power_mw
    blocks: pd.DataFrame  # alternative, side, volume_mwh, expected_price, limit_price, probability
    profits: pd.DataFrame  # EUR, `expected` and `cvar`, of the `schedule` and the `alternatives`
    order: dict[str, Any] | None  # for Nord Pool
    attrs: dict[str, Any]  # those of the forecast, and the zone


def bid(
    run: Run | str | Path,
    data: Data = None,
    day: date | str | None = None,
    zone: str | None = None,
    battery: Battery | None = None,
    alternatives: int = ALTERNATIVES,
    out: str | Path | None = None,
    *,
    risk: float = Risk.weight,
    tail: float = Risk.tail,
    lot: float = LOT_MW,
    count: int = COUNT,
    seed: int = 0,
    issue_time: time | str | None = None,
    portfolio: str | None = None,
    area: str | None = None,
    product: str | None = None,
    allow_import: Modules = None,
) -> Bid:
    """A battery's best schedule for a delivery day, and alternatives for an exclusive group.

    It never sends an order, and no exchange has accepted its files yet.

    Args:
        run: A folder that `train` wrote, or the `Run` that it returned.
        data: A dataset or its folder; by default the one that the run was trained on.
        day: The delivery day; by default that of the next auction.
        zone: The battery's bidding zone. A run of one zone needs none.
        battery: By default one of 1 MW and 2 MWh.
        alternatives: The most that are offered.
        out: A folder for `schedule.csv`, `alternatives.csv`, `blocks.csv` and `nordpool.json`.
        risk: The weight on the worst cases (CVaR), from 0 to 1. The rest is on the mean.
        tail: The share of the scenarios that are the worst cases.
        lot: All power is a multiple of this, in MW.
        count: The number of scenarios.
        seed: The same seed gives the same bid.
        issue_time: For a `strict` run, the Brussels time of the forecast, such as "10:30".
        portfolio: Your portfolio at Nord Pool.
        area: Nord Pool's area code, such as "TTG"; by default the zone's, if it has just one.
        product: Nord Pool's product, such as "CWE_QH_DA_1"; by default the zone's.
        allow_import: The modules of the run's classes, if they are your own.

    Returns:
        The tables `schedule`, `alternatives` and `blocks` of those files, the `order`, the
        `profits` over the scenarios, and the forecast's `attrs`. Positive power sells.

    Examples:
        >>> from epfgraph import fit, simulate
        >>> market = simulate(start="2024-06-01", days=30, zones=["FR"])
        >>> model = fit(market, model="naive")
        >>> offer = bid(model.run, market, "2024-07-01", "FR")
        >>> list(offer.schedule), len(offer.schedule)
        (['time', 'power_mw', 'energy_mwh'], 24)
    """
    battery, folder = battery or Battery(), out_folder(out)
    bidder = Bidder(battery, alternatives, Risk(risk, tail), lot)
    model = LoadedRun(run, allow_import)
    paths, attrs = model.paths(data, day, count=count, seed=seed, issue_time=issue_time)
    zone = _zone(zone, paths.zones, model.run)
    prices, when = paths.of(zone).astype(float), pd.Timestamp(attrs["day"])
    if np.isnan(prices).any():
        raise DataError(f"{zone} has no forecast for all of {attrs['day']}, so it has no bid.")

    hours = interval_hours(len(paths.times))
    schedule = bidder.schedule(prices, hours)
    offered = bidder.alternatives(prices, hours, schedule)
    blocks = Blocks.of(offered, battery, prices.mean(axis=0), when)
    account = nord_pool.Account(portfolio, area, product).completed(
        zone, nord_pool.by_quarter(blocks, when)
    )
    order, notices = _order(blocks, when, account, attrs["simulated"])
    if model.run.settings.information == "standard":
        notices.append(
            "This run reads forecasts that are published after the auction. For real bids, "
            "train with information=strict."
        )
    for notice in notices:
        log.warning("%s", notice)

    levels = battery.levels(schedule, hours).round(6) + 0.0
    keys = [range(1, len(offered) + 1), paths.times]
    rows = pd.MultiIndex.from_product(keys, names=["alternative", "time"]).to_frame(index=False)
    earned = np.column_stack(
        [battery.profit(schedule, prices, hours), blocks.profits(battery, prices)]
    )
    profits = {"expected": earned.mean(axis=0), "cvar": Risk(1, tail).value(earned)}
    result = Bid(
        pd.DataFrame({"time": paths.times, "power_mw": schedule, "energy_mwh": levels}),
        rows.assign(power_mw=offered.ravel()),
        blocks.table(prices),
        pd.DataFrame(profits, ["schedule", "alternatives"]),
        order,
        attrs | {"zone": zone, "notices": [*attrs["notices"], *notices, UNTRIED]},
    )
    if folder:
        _write(result, folder)
    return result


def _zone(zone: str | None, forecast: tuple[str, ...], run: Run) -> str:
    if zone is None and len(forecast) > 1:
        raise SettingsError(f"Give the battery's zone, one of: {', '.join(forecast)}.")
    code = forecast[0] if zone is None else resolve_zone(zone, run.scope().layout.zones)
    if code not in forecast:
        raise SettingsError(
            f"The run does not forecast {code}. It forecasts: {', '.join(forecast)}."
        )
    return code


def _order(
    blocks: Blocks, day: pd.Timestamp, account: nord_pool.Account, simulated: bool
) -> tuple[dict[str, Any] | None, list[str]]:
    if reason := nord_pool.refusal(blocks):
        return None, [f"There is no {ORDER}: {reason}."]
    notices = []
    if len(blocks.volumes) > nord_pool.MOST_PAIRS:
        notices.append(
            f"Nord Pool takes {nord_pool.MOST_PAIRS} linked pairs, so {ORDER} has only the "
            f"likeliest. Ask for {nord_pool.MOST_PAIRS} alternatives to get the best such group."
        )
    if lacking := [f"--{name}" for name, value in asdict(account).items() if not value]:
        notices.append(f"{ORDER} has placeholders in capitals. Give {' and '.join(lacking)}.")
    comment = "epfgraph: SIMULATED prices, do not send" if simulated else "epfgraph"
    return nord_pool.order_of(blocks, day, account, comment), notices


def _write(result: Bid, folder: Path) -> None:
    (folder / ORDER).unlink(missing_ok=True)  # an earlier order must not pass for this one
    for name in ("schedule", "alternatives", "blocks"):
        table = Table(getattr(result, name), simulated=result.attrs["simulated"])
        write_text(folder / f"{name}.csv", table.csv())
    if result.order:
        write_text(folder / ORDER, json.dumps(result.order, indent=2) + "\n")
