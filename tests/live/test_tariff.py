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
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, text, message):
    with pytest.raises(SettingsError, match=message) as error:
        tariff_of(tmp_path, text)
    assert "tariff.yaml" in str(error.value)


def test_a_tax_that_looks_like_a_share_gets_a_warning(tmp_path, caplog):
    assert tariff_of(tmp_path, "tax_percent: 0.21").tax_percent == 0.21
    assert "For 21 %, write 21" in caplog.text
