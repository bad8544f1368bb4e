import re
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from epfgraph import Battery, daily, save_dataset
from epfgraph.common.errors import EpfgraphError
from epfgraph.live.feed_files import read_feeds
from epfgraph.market.calendar import day_start
from epfgraph.report.dashboard_prices import zone_notices
from tests.browser import assert_answers_first, open_page, pick, unfold, wait_until_drawn
from tests.desk import FIRST, Desk, europe, train_without_page
from tests.pages import without_dashboard
from tests.support import market

TOP, TOMORROW = "#cheapest-hours", "#forecast-for-sunday-2024-10-27"
STRICT, EARLY = "naive 11:30 (strict)", "naive 08:30 (early)"


def traces(page, section):
    """The visible figures' traces, by name."""
    script = "plots => plots.flatMap(p => p._fullData.map(t => [t.name, Array.from(t.y)]))"
    return dict(page.locator(f"{section} .plot:visible").evaluate_all(script))


def rows(table):
    return [row.split("\t") for row in table.locator("tbody tr").all_inner_texts()]


def place(plot, x, y=None):
    """Where on the screen a point of a figure is; by default at half its height."""
    plot.scroll_into_view_if_needed()
    script = """(plot, [x, y]) => {
        const { xaxis, yaxis } = plot._fullLayout, box = plot.getBoundingClientRect();
        const down = y === null ? yaxis._length / 2 : yaxis.d2p(y);
        return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + down];
    }"""
    return plot.evaluate(script, [x, y])


def tip(plot):
    """The lines of the label at the pointer, which must lie inside the figure."""
    label = plot.locator(".hovertext")
    label.wait_for()
    box, frame = label.bounding_box(), plot.bounding_box()
    assert frame["x"] <= box["x"] and box["x"] + box["width"] <= frame["x"] + frame["width"]
    return label.locator("tspan.line").all_text_contents()


def prices(zone, first, after):
    return europe().prices[zone][day_start(first) : day_start(after)][:-1].to_numpy()


@pytest.mark.slow
def test_shows_tomorrow_and_the_past_of_both_versions(tmp_path):
    desk = Desk(tmp_path, through="2024-10-26")
    with without_dashboard():
        for day in ("2024-10-25", "2024-10-26"):
            desk.job(day)
        for day in ("2024-10-26", "2024-10-27"):
            desk.job(day, "08:30", information="early")
    quotes = tmp_path / "quotes.csv"
    quotes.write_text("day,FR\n2024-10-25,1000\n2024-10-26,-1000\n")
    result = desk.job("2024-10-27", quotes=quotes, battery=Battery(2, 4))
    days = prices("FR", "2024-10-24", "2024-10-27").reshape(3, 24)
    means = days.mean(axis=1)

    with open_page(result.dashboard) as page:
        europe_map = page.locator(f"{TOMORROW} .plot").first
        france = europe_map.evaluate("p => ['x', 'y'].map(k => p._fullData.at(-1)[k].at(-1))")
        page.mouse.move(*place(europe_map, *france))
        europe_map.locator(".hovertext").wait_for()
        page.mouse.click(*place(europe_map, *france))
        page.wait_for_function("location.search === '?zone=FR'")
        page.reload()
        wait_until_drawn(page)
        page.evaluate("scrollTo(0, 0)")
        assert "On Sunday 27 October, power in FR should be" in assert_answers_first(page)

        issues = page.locator(f"{TOMORROW} table:visible").last
        assert [row[:4] for row in rows(issues)] == [
            [STRICT, "strict", "2024-10-26 11:30", "2024-10-21"],
            [EARLY, "early", "2024-10-26 08:30", "2024-10-26"],
        ]
        unfold(page, "notice")
        assert "Late: load_forecast of BE, CH, FR" in page.locator(TOP).inner_text()
        tomorrow, stored = (
            traces(page, f":is({TOP}, {TOMORROW})"),
            result.forecast.query("zone == 'FR'"),
        )
        curve, evening = page.locator(f"{TOP} .plot:visible"), stored.iloc[19]  # 02:00 came twice
        page.mouse.move(*place(curve, 19 + 40 / 60))
        assert tip(curve) == [
            "18:00–19:00",
            f"forecast: {evening['forecast']:.1f} EUR/MWh",
            f"10–90 %: {evening['q10']:.1f} to {evening['q90']:.1f}",
        ]
        mean = stored["forecast"].mean()
        assert f"FR{mean:.0f}" in page.locator(f"{TOMORROW} .plot").first.text_content()
        assert len(stored) == 25
        drawn = {STRICT: "forecast", EARLY: "forecast", "10–90 %": "q90"}
        drawn |= {"below 0 EUR/MWh": "p_negative", "above 200 EUR/MWh": "p_above"}
        for name, column in drawn.items():
            assert tomorrow[name][:-1] == pytest.approx(stored[column].tolist(), abs=1e-3)

        past = traces(page, "#the-last-30-days")
        assert past["actual price"][:48] == pytest.approx(days[1:].ravel(), abs=1e-3)
        assert past[STRICT] == pytest.approx(np.abs(np.diff(means)), abs=1e-3)  # its bars
        assert [row[:4] for row in rows(page.locator("#the-last-30-days table:visible").last)] == [
            [
                name,
                str(n),
                f"{np.abs(change[-n:]).mean():.2f}",
                f"{np.abs(daily_change[-n:]).mean():.2f}",
            ]
            for change, daily_change in [(np.diff(days, axis=0), np.diff(means))]
            for name, n in ((STRICT, 2), (EARLY, 1))
        ]

        assert "2 MW, 4 MWh" in page.locator("#battery-value").inner_text()
        assert set(traces(page, "#battery-value")) == {"perfect foresight", STRICT, EARLY}
        total = (1000 - means[1]) + (means[2] + 1000)
        assert rows(page.locator("#paper-trade table").first)[0] == [
            *(STRICT, "2", "100.0", f"{total:,.2f}", f"{total / 2:,.2f}", "quotes")
        ]
        assert not page.locator(".simulated").count()


@pytest.mark.slow
def test_a_track_is_titled_with_the_brussels_time_of_its_latest_issue(tmp_path):
    desk = Desk(tmp_path, through="2024-10-21")
    assert "naive 10:00 (strict at 08:30)" in desk.job(FIRST, "10:00").dashboard.read_text()
    text = desk.job("2024-10-22", "10:45").dashboard.read_text()
    assert set(re.findall(r"naive (\S+) \(strict", text)) == {"10:45"}


def test_the_first_morning_has_no_empty_section_and_a_failed_one_keeps_the_outlook(tmp_path):
    desk = Desk(tmp_path, settings={"horizon": 2, "zones": ["FR"]}, through="2024-10-20")
    text = desk.job(FIRST).dashboard.read_text()
    sections = ["cheapest-hours", "the-days-ahead", "forecast-for-monday-2024-10-21"]
    assert re.findall('<section id="(.+?)"', text)[:3] == sections
    assert not re.search(r'id="(the-last|battery|paper|earlier)|"map":true|Replay', text)
    with (
        patch("epfgraph.workflows.daily._issue", side_effect=EpfgraphError("Broken.")),
        pytest.raises(EpfgraphError),
    ):
        desk.job("2024-10-22")
    text = (desk.site / "index.html").read_text()
    assert "On Tuesday 22 October, power in FR should be" in text
    assert "Broken." in text and "the older outlook of 2024-10-20" in text


def test_a_zone_gets_its_own_notices_and_those_of_all():
    notices = ["Late: load of BE.", "Late: load of BE, FR.", "Late: gas.", "Late: BE and 3 more."]
    assert zone_notices("FR", ["BE", "FR"], notices)[0].blocks == notices[1:]


def test_a_late_simulated_forecast_of_quarter_hours_is_labelled(tmp_path):
    dataset = replace(market("15min").with_zones(["FR"]), orders=None)
    save_dataset(dataset, tmp_path / "data")
    settings = {"model": "naive", "information": "strict", "logger": "none"}
    run = train_without_page(dataset, settings, tmp_path / "run")
    result = daily(run, tmp_path / "data", tmp_path / "f.db", tmp_path, day="2024-10-27")
    assert len(result.forecast.dropna()) == 100
    text = result.dashboard.read_text()
    assert "Simulated market" in text
    assert ", after gate closure" in text
    assert re.search('class="answer">Replay: .* On Sunday 27 October', text)


@pytest.mark.slow
def test_shows_the_days_ahead_and_how_earlier_outlooks_fared(tmp_path):
    desk = Desk(tmp_path, settings={"horizon": 3}, through="2024-10-24")
    with without_dashboard():
        for day in ("2024-10-22", "2024-10-23"):
            desk.job(day)
    result = desk.job("2024-10-25", days=3)
    stored = result.forecast.query("zone == 'FR'")
    days = prices("FR", "2024-10-21", "2024-10-25").reshape(4, 24)

    with open_page(result.dashboard) as page:
        pick(page, "Zone", "FR")
        week = traces(page, "#the-days-ahead")
        for name, column in {"forecast": "forecast", "25–75 %": "q75"}.items():
            assert week[name][:-1] == pytest.approx(stored[column].tolist(), abs=0.01)
        first = rows(page.locator("#the-days-ahead table:visible"))[0]
        assert [first[0], *first[3:]] == [
            *("Fri 25", f"{days[3].argmin():02}:00"),
            *(f"{days[3].min():.1f}", f"{days[3].mean():.1f}"),
        ]

        # The two earlier jobs repeated the 21st and the 22nd, and prices are out through the 24th.
        errors = [np.abs(days[k : k + 2] - days[:2][: 4 - k]) for k in (1, 2, 3)]
        assert [row[:3] for row in rows(page.locator("#earlier-outlooks table:visible").last)] == [
            [str(k), str(len(own)), f"{own.mean():.2f}"] for k, own in enumerate(errors, start=1)
        ]
        past = traces(page, "#earlier-outlooks")
        assert past["actual price"] == pytest.approx(days[1:].mean(axis=1), abs=1e-3)
        assert past["day 2"] == pytest.approx(days[:2].mean(axis=1), abs=1e-3)


@pytest.mark.slow
def test_a_phone_shows_the_cheapest_hours_in_the_tariff_and_on_the_local_clock(tmp_path):
    desk = Desk(tmp_path, settings={"horizon": 3, "zones": ["FR"]}, through="2024-10-22")
    tariff = tmp_path / "tariff.yaml"
    tariff.write_text(
        "currency: SEK\nper_eur: 11\ntime_zone: Europe/Helsinki\nfees: [{per_kwh: 9, hours: 0-12}]"
    )
    result = desk.job("2024-10-23", days=3, tariff=tariff)
    feed = read_feeds(result.feeds)["FR"]
    windows = [w for w in feed["cheapest"] if w["hours"] == 3 and w["day"] >= "2024-10-23"]
    fed = [price for price in feed["prices"] if price["start"].startswith("2024-10-23")]

    def spelled(window):
        end = window["end"][11:16].replace("00:00", "24:00")
        return f"from {window['start'][11:16]} to {end}, at {window['value'] / 1000:.3f} SEK/kWh."

    with open_page(result.dashboard, "phone") as page:
        assert assert_answers_first(page).endswith(spelled(windows[0]))
        assert "Helsinki time" in page.locator(f"{TOP} figcaption:visible").inner_text()
        curve = page.locator(f"{TOP} .plot:visible")
        page.touchscreen.tap(*place(curve, 12.7))
        assert tip(curve)[:2] == ["12:00–13:00", f"forecast: {fed[12]['value'] / 1000:.3f} SEK/kWh"]

        x, y = place(curve, 12)
        touch = page.context.new_cdp_session(page)
        for kind, up in [("Start", 0), *(("Move", 30 * step) for step in range(1, 6))]:
            points = [{"x": x, "y": y - up}]
            touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        page.wait_for_function("scrollY > 50", timeout=20_000)
        assert curve.evaluate("plot => plot.layout.xaxis.range") == [0, 24]

        unfold(page, "Prices by interval")
        table = rows(page.locator(f"{TOP} table:visible"))
        assert [(row[0][:5], row[1], row[-1]) for row in table] == [
            (p["start"][11:16], f"{p['value'] / 1000:.3f}", str(p["rank"])) for p in fed
        ]
        pick(page, "Day", "Tue 22 Oct")
        assert "power in FR is cheapest" in page.locator(".answer:visible").first.inner_text()

        best = min(windows, key=lambda window: window["value"])
        assert page.locator("#the-days-ahead .answer").inner_text().endswith(spelled(best))
        week = page.locator("#the-days-ahead .plot")
        assert (
            week.locator(".js-line").evaluate_all(
                "lines => lines.filter(l => l.style.strokeWidth === '2.2px')[0].getBBox().height"
            )
            > 120
        )
        pick(page, "Span", "Day")
        assert "12:00" in week.locator(".xaxislayer-above").text_content()
