"""The page that the daily job rewrites: the latest forecast, and how the last 30 days went."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from epfgraph.common.files import remove_leftovers
from epfgraph.evaluation.metrics import scores
from epfgraph.evaluation.probabilities import with_probabilities
from epfgraph.evaluation.threshold import THRESHOLD
from epfgraph.live.store import Store
from epfgraph.market.battery import Battery
from epfgraph.market.calendar import DAY, MARKET_TIME_ZONE, delivery_days
from epfgraph.report.dashboard_figures import (
    Track,
    daily_errors,
    day_chances,
    day_curves,
    past_curves,
)
from epfgraph.report.dashboard_week import week_sections
from epfgraph.report.europe_map import europe_map
from epfgraph.report.figures import colour
from epfgraph.report.page import Block, Notice, Page, Picker, Row, Section, Table, Text
from epfgraph.report.table import COVERAGE, COVERAGE_MEANS
from epfgraph.report.value import value_sections
from epfgraph.trading.whole_days import WholeDays

PAGE = "index.html"

_PAST_DAYS = 30
_INFORMATION_SETS = ("strict", "standard", "early")  # in the order of the page
_FIRST_ZONE = "DE_LU"
_TRACK = ["track", "run"]


@dataclass(frozen=True)
class Morning:
    """What the daily job tells the dashboard about its own run."""

    day: pd.Timestamp  # that the job was to forecast
    now: pd.Timestamp
    problems: Sequence[str]
    simulated: bool
    credits: Sequence[str] = ()  # that the licences of the data ask for
    threshold: float = THRESHOLD


def write_dashboard(
    folder: Path, store: Store, morning: Morning, battery: Battery, quotes: pd.DataFrame | None
) -> Path:
    day = max(morning.day, store.latest_day() or morning.day)
    issues = store.issues(day - _PAST_DAYS * DAY, day)
    tracks = _tracks(store, issues, day, morning.threshold)
    styles = {track.name: {"color": track.colour} for track in tracks}
    sections = [
        Section(f"Forecast for {day:%A, %Y-%m-%d}", _latest(tracks, day, morning)),
        *week_sections(store, tracks, day, _FIRST_ZONE),
        Section(f"The last {_PAST_DAYS} days", _past(tracks, day)),
        *value_sections(
            {track.name: track.rows for track in tracks},
            *(battery, quotes, styles.__getitem__, _FIRST_ZONE),
        ),
    ]
    if morning.credits:
        sections.append(Section("Sources", [Text(credit) for credit in morning.credits]))
    page = Page(
        "Day-ahead prices",
        sections,
        subtitle=f"Written on {morning.now:%Y-%m-%d at %H:%M}. All times are Brussels time.",
        simulated=morning.simulated or bool(issues["simulated"].any()),
    )
    remove_leftovers(folder, PAGE, shared=True)
    page.write(folder / PAGE)
    return folder / PAGE


def _tracks(store: Store, issues: pd.DataFrame, day: pd.Timestamp, threshold: float) -> list[Track]:
    tracks: list[Track] = []
    # Within a set, the last stage of the morning comes first, and then the earlier ones backwards.
    found = sorted(issues["information"].unique(), reverse=True)
    found.sort(key=lambda name: (_INFORMATION_SETS.index(name.split()[0]), " " in name))
    for information in found:
        for (name, _), own in issues[issues["information"] == information].groupby(_TRACK):
            resolution = own["resolution"].iloc[-1]
            own = own[own["resolution"] == resolution]
            forecasts = pd.concat([store.forecasts(issue) for issue in own["issue"].tolist()])
            # With the prices of days without a forecast: they are drawn, and may be quotes.
            prices = store.prices(resolution, day - (_PAST_DAYS + 1) * DAY, day)
            prices = prices[prices["zone"].isin(forecasts["zone"].unique())]
            rows = forecasts.drop(columns="actual").merge(prices, "outer", ["time", "zone"])
            issued = own["issued_at"].iloc[-1].tz_convert(MARKET_TIME_ZONE)
            title = f"{name} {issued:%H:%M} ({own['label'].iloc[-1]})"
            rows = with_probabilities(rows, threshold).assign(day=delivery_days(rows["time"]))
            latest = rows["day"] == day
            if rows.loc[latest, "actual"].isna().any():  # the early zones alone have cleared
                rows.loc[latest, "actual"] = float("nan")
            tracks.append(Track(title, colour(len(tracks)), resolution, own, rows))
    return tracks


def _latest(tracks: Sequence[Track], day: pd.Timestamp, morning: Morning) -> list[Block]:
    blocks: list[Block] = [Notice(problem, warning=True) for problem in morning.problems]
    tracks = [track for track in tracks if (track.issues["day"] == day).any()]
    if not tracks:
        return [*blocks, Text("There is no forecast for this day.")]
    facts, late_inputs = [], []
    for track in tracks:
        issue = track.issues.iloc[-1]
        issued = issue["issued_at"].tz_convert(MARKET_TIME_ZONE)
        late = "" if issue["in_time"] else ", after gate closure"
        late += f", in place of {issue['earlier']} earlier" if issue["earlier"] else ""
        inputs = "late, missing or suspect: see below" if issue["notices"] else "complete"
        facts.append([track.name, f"{issued:%Y-%m-%d %H:%M}{late}", issue["fit"], inputs])
        late_inputs += [[track.name, notice] for notice in issue["notices"].splitlines()]
    columns = ["forecast", "issued", "fitted on days before", "inputs"]
    caption = "A forecast is named after its model, its latest issue time and its information set."
    table = Table(pd.DataFrame(facts, columns=columns), caption)
    zones = sorted({zone for track in tracks for zone in track.on(day)["zone"]})
    means = tracks[0].on(day).groupby("zone")["forecast"].mean().reindex(zones)
    drawing = europe_map(
        means.to_dict(), unit="EUR/MWh", title=f"Mean price, {tracks[0].name}", number_format=".0f"
    )
    panels = {
        z: [day_curves(tracks, z, day), *day_chances(tracks, z, day), _day_facts(tracks, z, day)]
        for z in zones
    }
    blocks += [table, Row([drawing, Picker("Zone", panels, _FIRST_ZONE)])]
    if late_inputs:
        blocks.append(Table(pd.DataFrame(late_inputs, columns=["forecast", "input"])))
    return blocks


def _day_facts(tracks: Sequence[Track], zone: str, day: pd.Timestamp) -> Table:
    curves = {track.name: track.on(day, zone)["forecast"] for track in tracks}
    rows = [[name, own.mean(), own.min(), own.max()] for name, own in curves.items()]
    return Table(pd.DataFrame(rows, columns=["EUR/MWh", "mean", "low", "high"]))


def _past(tracks: Sequence[Track], day: pd.Timestamp) -> list[Block]:
    errors = {}
    for track in tracks:
        whole = WholeDays.of(track.rows, ["forecast", "actual"])
        errors[track.name] = (whole.means("forecast") - whole.means("actual")).abs()
    zones = sorted({zone for own in errors.values() for zone, _ in own.index})
    if not zones:
        return [Text("No stored forecast has its prices yet.")]
    first = max(day - _PAST_DAYS * DAY, min(track.issues["day"].min() for track in tracks))
    panels = {
        zone: [
            past_curves(tracks, zone, first, day),
            Row([daily_errors(tracks, errors, zone), _scores(tracks, zone)]),
        ]
        for zone in zones
    }
    blocks: list[Block] = [_scores(tracks, None), Picker("Zone", panels, _FIRST_ZONE)]
    if late := sum(int((track.issues["in_time"] == 0).sum()) for track in tracks):
        text = f"{late} of these forecasts were issued after gate closure."
        blocks.insert(0, Notice(text, warning=True))
    return blocks


def _scores(tracks: Sequence[Track], zone: str | None) -> Table:
    rows = []
    for track in tracks:
        own = track.rows if zone is None else track.in_zone(zone)
        found = scores(own)
        days = own.dropna(subset=["forecast", "actual"])["day"].nunique()
        rows.append([track.name, days, found["mae"], found["dae"], found.get("coverage_10_90")])
    numbers = ["MAE", "DAE", COVERAGE]
    frame = pd.DataFrame(rows, columns=["forecast", "days", *numbers])
    where = zone or "Over the zones and days of each"
    caption = f"{where}, in EUR/MWh. DAE is the error of a day's mean price. {COVERAGE_MEANS}"
    return Table(frame.astype(dict.fromkeys(numbers, float)), caption, formats={COVERAGE: ".1f"})
