"""Each event is told once, whatever becomes of the job or the webhook."""

import json
import shlex
import subprocess
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest

from epfgraph import save_dataset
from epfgraph.common.errors import DataError, EpfgraphError, SettingsError
from epfgraph.live import alert_targets
from epfgraph.live.alerts import Alerts, Event, tell
from epfgraph.market.calendar import day_range, delivery_days
from tests.desk import Desk, europe
from tests.servers.local import DROP, Answer
from tests.servers.webhook import Webhook
from tests.support import with_tables

NOW = datetime(2025, 1, 6, 10, tzinfo=UTC)
DRIFT = Event("drift", ["FR"], "It drifts.", memory=2)
HELD_JOB = """import sys
from pathlib import Path
from epfgraph.live.alerts import Alerts
with Alerts([sys.argv[1]], Path(sys.argv[2]), "a").watching():
    print(flush=True)
    input()"""


@pytest.fixture
def hook():
    with Webhook() as hook:
        yield hook


@pytest.fixture
def job(tmp_path, hook):
    def job(*events, error=None, day=0, targets=(hook.url,), name="a"):
        alerts = Alerts(targets, tmp_path / "f.sqlite", name, NOW + timedelta(days=day))
        with suppress(type(error) if error else ()), alerts.watching():
            tell(events)
            if error:
                raise error

    return job


def test_a_failure_is_told_once_a_day_and_again_after_a_success(job, hook):
    for number in (1, 2):
        job(error=DataError(f"Too stale by {number} s."))
    job(name="another")
    job(error=DataError("Too stale by 3 s."))
    job(error=KeyboardInterrupt())
    assert [alert["message"] for alert in hook.alerts] == ["Too stale by 1 s."]
    job(error=DataError("Too stale by 4 s."), day=1)
    job(day=1)
    job(error=DataError("Too stale by 5 s."), day=1)
    job(error=MemoryError(), day=1)
    assert hook.events == ["job_failed"] * 4
    assert hook.alerts[-1]["text"] == "epfgraph: The job failed. MemoryError()"


def test_a_state_is_news_when_it_begins_or_spreads(job, hook):
    for day in (0, 2, 4):
        job(DRIFT, day=day)
    assert hook.events == ["drift"]
    job(Event("drift", ["FR", "BE"], "Both drift.", memory=2), day=5)
    job(DRIFT, day=8)
    assert hook.events == ["drift"] * 3


@pytest.mark.parametrize("fault", [Answer(500), Answer(302), DROP])
def test_a_failing_webhook_gets_the_alert_later_and_the_others_only_once(job, hook, fault, caplog):
    with Webhook() as other:
        hook.faults.append(fault)
        job(DRIFT, targets=[hook.url, other.url])
        assert (hook.events, other.events) == ([], ["drift"])
        for _ in range(2):
            job(targets=[hook.url, other.url])
    assert hook.alerts == other.alerts
    assert "Cannot alert 127.0.0.1" in caplog.text
    assert "secret" not in " ".join(r.message for r in caplog.records if r.levelname == "WARNING")


def test_a_command_gets_the_text_as_text(job, tmp_path):
    text = f"$(touch {tmp_path}/x); `touch {tmp_path}/x` \"'\n%s {{}}"
    job(Event("drift", ["FR"], text), targets=["no-such-program"])
    record = shlex.join(["sh", "-c", 'cat > "$0"; printf %s "$EPFGRAPH_MESSAGE" > "$0.txt"'])
    job(targets=[f"{record} '{tmp_path}/an alert'"])
    assert json.loads((tmp_path / "an alert").read_text())["message"] == text
    assert (tmp_path / "an alert.txt").read_text() == text
    assert not (tmp_path / "x").exists()


def test_a_command_that_hangs_is_ended(job, monkeypatch, caplog):
    monkeypatch.setattr(alert_targets, "SECONDS", 0.05)
    job(DRIFT, targets=["sleep 600"])
    assert "Cannot alert sleep: it did not end" in caplog.text


def test_alerts_go_out_without_their_ledger(job, hook, tmp_path):
    (folder := tmp_path / ".f.sqlite.alerts").write_text("in the way")
    job(DRIFT)
    folder.unlink()
    folder.mkdir()
    (folder / "ledger.json").write_text('{"seen": {"dri')
    job(DRIFT)
    job(DRIFT)
    assert hook.events == ["drift"] * 2
    assert "secret" not in (folder / "ledger.json").read_text()


@pytest.mark.parametrize("target", ["", "say 'open", "ftp://host/x", "http://", "http://a:port"])
def test_a_bad_target_is_refused_before_the_job(job, target):
    with pytest.raises(SettingsError, match="An alert needs an address"):
        job(targets=[target])


@pytest.mark.slow
def test_a_killed_job_is_told_of_at_once_and_a_running_one_is_not(hook, tmp_path):
    store, pipe = tmp_path / "f.sqlite", subprocess.PIPE
    command = [sys.executable, "-c", HELD_JOB, hook.url, store]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as held:
        held.stdout.readline()
        Alerts([hook.url], store, "a").report_end()
        assert hook.alerts == []
        held.kill()
    for _ in range(1200):
        time.sleep(0 if hook.alerts else 0.1)
    assert "was killed" in hook.alerts[0]["message"]
    Alerts([hook.url], store, "a").report_end("The job was killed by signal 9.")
    assert hook.events == ["job_failed"]


@pytest.mark.slow
def test_daily_tells_of_a_distrusted_price_and_of_its_failure(tmp_path, hook, no_dashboard):
    desk, prices = Desk(tmp_path), europe().prices.copy()
    prices.loc[delivery_days(prices.index).isin(day_range("2024-10-21", "2024-10-22")), "BE"] = 0.0
    desk.job("2024-10-21", data=save(tmp_path / "a", prices, "2024-10-20"), alert=hook.url)
    assert hook.alerts == []
    for day, through in (("2024-10-22", "2024-10-21"), ("2024-10-23", "2024-10-22")):
        desk.job(day, data=save(tmp_path / day, prices, through), alert=hook.url)
    assert hook.events == ["distrusted_input"]
    assert "price of BE on 2024-10-21" in hook.alerts[0]["message"]
    for _ in range(2):
        assert desk.command("--no-fetch", "--day", "2024-12-01", "--alert", hook.url) == 1
    assert hook.events.count("job_failed") == 1
    assert "too stale" in hook.alerts[-1]["message"]
    with pytest.raises(EpfgraphError):
        desk.job("2024-10-24", run=tmp_path / "gone", alert=hook.url)
    assert "gone" in hook.alerts[-1]["message"]


def save(folder, prices, through):
    save_dataset(with_tables(europe(), price=prices).through(through), folder)
    return folder
