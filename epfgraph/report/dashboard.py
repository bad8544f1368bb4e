"""The page that the daily job rewrites: the latest forecast, and how the last 30 days went."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from epfgraph.common.files import remove_leftovers
from epfgraph.common.wording import counted
from epfgraph.data.dataset import Dataset
from epfgraph.data.variables import LONGEST_HORIZON
from epfgraph.evaluation.metrics import scores
from epfgraph.evaluation.probabilities import with_probabilities
from epfgraph.evaluation.threshold import THRESHOLD
from epfgraph.live.day import next_auction
from epfgraph.live.feed_prices import feed_prices
from epfgraph.live.store import Store
from epfgraph.live.tariff import Tariff
from epfgraph.market.battery import Battery
from epfgraph.market.calendar import DAY, MARKET_TIME_ZONE, delivery_days
from epfgraph.market.zones import EARLY_AUCTIONS
from epfgraph.report.dashboard_figures import (
    Track,
    daily_errors,
    day_chances,
    day_curves,
    past_curves,
)
from epfgraph.report.dashboard_outlooks import outlook_sections
from epfgraph.report.dashboard_prices import day_blocks, week_blocks, zone_notices
from epfgraph.report.dashboard_products import product_sections
from epfgraph.report.europe_map import europe_map
from epfgraph.report.figures import colour
from epfgraph.report.page import (
    Answer,
    Block,
    Notice,
    Page,
    Picker,
    Row,
    Section,
    Table,
    Text,
    folded_notices,
)
from epfgraph.report.table import COVERAGE, COVERAGE_MEANS
from epfgraph.report.value import value_sections
from epfgraph.report.zone_prices import ZonePrices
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
    dataset: Dataset
    tariff: Tariff | None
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
        *_prices(store, tracks, day, morning),
        *_latest(tracks, day),
        *product_sections(store, tracks, day, _FIRST_ZONE),
        *outlook_sections(store, tracks, _FIRST_ZONE),
    ]
    if past := _past(tracks, day):
        sections.append(Section(f"The last {_PAST_DAYS} days", past))
        forecasts = {track.name: track.rows for track in tracks}
        sections += value_sections(forecasts, battery, quotes, styles.__getitem__, _FIRST_ZONE)
    if morning.credits:
        sections.append(Section("Sources", [Text(credit) for credit in morning.credits]))
    page = Page(
        "Day-ahead prices",
        sections,
        subtitle=f"Written on {morning.now:%Y-%m-%d at %H:%M}, Brussels time",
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
            label = own["label"].iloc[-1]
            title = f"{name} {issued:%H:%M} ({label.partition(': ')[0]})"  # without its tables
            rows = with_probabilities(rows, threshold).assign(day=delivery_days(rows["time"]))
            latest = rows["day"] == day
            if rows.loc[latest, "actual"].isna().any():  # the early zones alone have cleared
                rows.loc[latest, "actual"] = float("nan")
            tracks.append(Track(title, label, colour(len(tracks)), resolution, own, rows))
    return tracks


def _prices(
    store: Store, tracks: Sequence[Track], day: pd.Timestamp, morning: Morning
) -> Iterator[Section]:
    """Each zone from the first track that has it. After a failed job, that is an older outlook."""
    zones: dict[str, tuple[ZonePrices, list[str]]] = {}
    for track in sorted(tracks, key=lambda track: day - track.issues["day"].iloc[-1]):
        issue = track.issues.iloc[-1]
        outlook = store.forecasts(int(issue["issue"]), LONGEST_HORIZON)
        days = int(outlook["days_ahead"].max())
        if issue["day"] + days * DAY <= day or zones.keys() >= set(outlook["zone"]):
            continue
        notices = issue["notices"].splitlines()
        if issue["day"] < day:
            notices.insert(0, f"This is the older outlook of {issue['morning']}.")
        tomorrow = pd.Timestamp(issue["morning"]) + DAY if issue["day"] == day else day
        tariff, by_zone = morning.tariff or Tariff(), outlook.groupby("zone")
        fed = feed_prices(
            store, int(issue["issue"]), days, morning.dataset, tariff, morning.threshold
        )
        for zone, rows in ((zone, rows) for zone, rows in fed if zone not in zones):
            too_early = next_auction(morning.now) <= day and zone not in EARLY_AUCTIONS
            replayed = issue["day"] if too_early or not issue["in_time"] else None
            own = by_zone.get_group(zone)
            zones[zone] = (
                ZonePrices.of(zone, rows, own, morning.tariff, tomorrow, replayed),
                notices,
            )
    zones = dict(sorted(zones.items()))
    panels = {
        zone: [*day_blocks(prices, len(zones)), *zone_notices(zone, list(zones), notices)]
        for zone, (prices, notices) in zones.items()
    }
    problems = folded_notices(morning.problems)
    none: list[Block] = [Answer(f"There is no forecast for {day:%A, %Y-%m-%d}."), *problems]
    yield Section(
        "Cheapest hours", [*problems, Picker("Zone", panels, _FIRST_ZONE)] if panels else none
    )
    if weeks := {z: week_blocks(own) for z, (own, _) in zones.items() if len(own.ahead) > 1}:
        yield Section("The days ahead", [Picker("Zone", weeks, _FIRST_ZONE)])


def _latest(tracks: Sequence[Track], day: pd.Timestamp) -> Iterator[Section]:
    tracks = [track for track in tracks if (track.issues["day"] == day).any()]
    if not tracks:
        return
    facts, concerned = [], dict[str, list[str]]()
    for track in tracks:
        issue = track.issues.iloc[-1]
        issued = issue["issued_at"].tz_convert(MARKET_TIME_ZONE)
        late = "" if issue["in_time"] else ", after gate closure"
        late += f", in place of {issue['earlier']} earlier" if issue["earlier"] else ""
        notices = issue["notices"].splitlines()
        inputs = counted(len(notices), "notice") if notices else "complete"
        facts.append(
            [track.name, track.information, f"{issued:%Y-%m-%d %H:%M}{late}", issue["fit"], inputs]
        )
        for notice in notices:
            concerned.setdefault(notice, []).append(track.name)
    columns = ["forecast", "information", "issued", "fitted on days before", "inputs"]
    caption = "A forecast is named after its model, its latest issue time and its information set."
    zones = sorted({zone for track in tracks for zone in track.on(day)["zone"]})
    panels = {
        z: [*day_curves(tracks, z, day), *day_chances(tracks, z, day), _day_facts(tracks, z, day)]
        for z in zones
    }
    row: list[Block] = [Picker("Zone", panels, _FIRST_ZONE)]
    if len(zones) > 1:
        means = tracks[0].on(day).groupby("zone")["forecast"].mean().reindex(zones).to_dict()
        title = f"Mean price of {tracks[0].name}. Click a zone to see its day."
        row.insert(0, europe_map(means, unit="EUR/MWh", title=title, number_format="z.0f"))
    notices = [
        notice if len(names) == len(tracks) else f"{'; '.join(names)}: {notice}"
        for notice, names in concerned.items()
    ]
    blocks: list[Block] = [
        Text("From here on, prices are wholesale and times are those of Brussels."),
        Row(row),
        Table(pd.DataFrame(facts, columns=columns), caption),
        *folded_notices(notices),
    ]
    yield Section(f"Forecast for {day:%A, %Y-%m-%d}", blocks)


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
        return []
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
