import pandas as pd
import pytest

from epfgraph.common.errors import SettingsError
from epfgraph.live.tariff import read_tariff
from epfgraph.market.calendar import intervals


def tariff_of(tmp_path, text):
    (tmp_path / "tariff.yaml").write_text(text, encoding="utf-8")
    return read_tariff(tmp_path / "tariff.yaml")


def charged(tariff, zone, first, last):
    """The hours, in UTC, that have a fee."""
    prices = tariff.per_mwh(pd.DataFrame({"p": 0.0}, intervals(first, last, "1h")), zone)["p"]
    return prices.index[prices > 0].strftime("%a %H").tolist()


@pytest.mark.parametrize(
    ("zone", "more", "hours"),
    [
        ("FR", "", ["Sat 15", "Sun 16"]),
        ("FI", "", ["Sat 14", "Sun 15"]),
        ("PT", "", ["Sat 16", "Sun 17"]),
        ("FI", "time_zone: UTC", ["Sat 17", "Sun 17"]),
    ],
)
def test_fees_follow_the_local_clock_through_its_change(tmp_path, zone, more, hours):
    tariff = tariff_of(
        tmp_path, f"fees: [{{per_kwh: 1, days: [Sat, sunday], hours: 17-18}}]\n{more}"
    )
    assert charged(tariff, zone, "2024-10-25", "2024-10-28") == hours


def test_hours_and_days_may_wrap_around(tmp_path):
    tariff = tariff_of(tmp_path, "time_zone: UTC\nfees: [{per_kwh: 1, days: Sun–Mon, hours: 23-1}]")
    hours = charged(tariff, "FR", "2024-10-25", "2024-10-30")
    assert hours == ["Sun 00", "Sun 23", "Mon 00", "Mon 23"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no tariff"),
        ("fees: [", "Mend the YAML"),
        ("tax: 21", "Unknown setting tax"),
        ("tax_percent: 21 %", "tax_percent=21 %"),
        ("tax_percent: yes", "give a number"),
        ("tax_percent: .nan", "finite"),
        ("currency: SEK", "how many SEK a euro buys"),
        ("currency: €", "three letters"),
        ("per_eur: 11", "needs the currency"),
        ("time_zone: Europe", "such as Europe/Helsinki"),
        ("fees: 0.2", "give a list"),
        ("fees:\n- per_kwh: 0,25", "fees.per_kwh=0,25"),
        ("fees:\n- hours: 1-2", "fees.per_kwh is missing"),
        ("fees:\n- per_kwh: 1\n  per_kwh: 2", "Line 3 gives per_kwh again"),
        ("fees:\n- per_kwh: 1\n  hours: 17:00", "such as 17:00-21:00"),
        ("fees:\n- per_kwh: 1\n  hours: 6:10-25", "on the quarter-hour"),
        ("sell:\n  fees:\n  - {per_kwh: 1, days: S}", "sell.fees.days=S: give weekdays"),
        ("fees: [{per_kwh: 1, months: Ma}]", "give months"),
        ("fees: [{per_kwh: 1, months: 13}]", "give months"),
        ("fees: [{per_kwh: 1, month: 1}]", "fees.month. Did you mean 'months'"),
        ("sell: {fix: 1}", "sell.fix. Did you mean 'fixed'"),
        ("per_eur: 1.03", "A markup is a fee"),
        ("currency: SEK\nper_eur: 1e308", "less than or equal to 1000000"),
        ("fees: [{per_kwh: -1e308}]", "greater than or equal to -1000000"),
        pytest.param("per_eur: 0x" + "F" * 5000, "over 2,000 characters", id="digits"),
        pytest.param("#" * 300_000, "larger than 256 kB", id="size"),
        pytest.param("fees: " + "[" * 30 + "]" * 30, "over 20 levels", id="depth"),
        ("fees: &a [*a]", "over 20 levels"),
        pytest.param(
            "a0: &a0 [Mon]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(10)),
            "over 20,000 values",
            id="aliases",
        ),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, text, message):
    with pytest.raises(SettingsError, match=message) as error:
        tariff_of(tmp_path, text)
    assert "tariff.yaml" in str(error.value)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("tax_percent: 0.21", "For 21 %, write 21"),
        ("fees: [{per_kwh: 25}]", "write 0.25"),
        ("sell: {fixed: 8}", "write 0.08"),
        ("currency: SEK\nper_eur: 0.089", "upside down"),
        ("currency: GBP\nper_eur: 1.17", "upside down"),
        ("currency: HUF\nper_eur: 390\nfees: [{per_kwh: 25}]", ""),
        ("currency: CHF\nper_eur: 1.05", ""),
    ],
)
def test_a_likely_slip_gets_a_warning(tmp_path, caplog, text, doubt):
    assert len(tariff_of(tmp_path, text).doubts()) == bool(doubt)
    assert doubt in caplog.text


@pytest.mark.parametrize("months", ['"Jan-Mar,Oct-Dec"', "10-3", "[march, 12]"])
def test_a_fee_ends_with_its_last_local_month(tmp_path, months):
    tariff = tariff_of(tmp_path, f"fees: [{{per_kwh: 1, months: {months}, hours: 23-1}}]")
    assert charged(tariff, "FI", "2025-03-31", "2025-04-01") == ["Mon 20"]


def test_holidays_may_count_as_the_weekend(tmp_path):
    days = ("NO_1", "2025-04-30", "2025-05-03")  # with the first of May, a Thursday
    fee = "fees: [{{per_kwh: 1, hours: 12-13, days: {}, holidays: {}}}]".format
    assert charged(tariff_of(tmp_path, fee("Mon-Fri", "false")), *days) == ["Wed 10", "Fri 10"]
    assert charged(tariff_of(tmp_path, fee("Sat-Sun", "true")), *days) == ["Thu 10", "Sat 10"]


def test_a_markup_and_a_fixed_feed_in_rate(tmp_path):
    prices = pd.DataFrame({"p": [100.0, 0, -10]}, intervals("2025-05-01", "2025-05-01", "1h")[:3])
    tariff = tariff_of(tmp_path, "tax_percent: 10\nfees: [{percent: 3}, {per_kwh: 0.1}]")
    assert tariff.per_mwh(prices, "NL")["p"].tolist() == pytest.approx([223.3, 110, 98.67])
    for more, earned in (("", [80, 80, 80]), (", when_negative: 0", [80, 80, 0])):
        tariff = tariff_of(tmp_path, f"sell: {{fixed: 0.08{more}}}")
        assert tariff.per_mwh(prices, "DE_LU", tariff.sell)["p"].tolist() == earned
