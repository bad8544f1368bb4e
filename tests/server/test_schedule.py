"""The schedule, on a clock of the test's, and the server as a process."""

import os
import re
import signal
import subprocess
import sys
import time
from datetime import datetime, timedelta

import httpx
import psutil
import pytest

from epfgraph.cli.main import main
from epfgraph.live.home import Home
from epfgraph.server.schedule import Schedule, last_due
from tests.desk import Desk
from tests.servers.webhook import Webhook

CHOICES = "zones: [FR]\nsource: energy-charts\nhistory_from: 2024-01-01\n"


class Clocked:
    """A schedule whose job is a line of shell."""

    def __init__(self, folder, script="true", is_done=False):
        self.log, self.failures = folder / "log", []
        self.log.touch()
        command = ["sh", "-c", f'echo $$ >> "$0"; {script}', str(self.log)]
        times = ["08:35", "15:00"]
        self.schedule = Schedule(
            command, lambda: times, lambda _: is_done, self.failures.append, 60
        )

    def at(self, clock, seconds=0, wait=True):
        """How many jobs have begun."""
        now = datetime.fromisoformat(f"2025-01-{clock}+01:00")
        self.schedule.look(now, seconds)
        while wait and self.schedule.state["running"]:
            time.sleep(0.005)
            self.schedule.look(now, seconds)
        return len(self.log.read_text().split())


def until(condition):
    for _ in range(2400):
        if found := condition():
            return found
        time.sleep(0.05)
    raise AssertionError("It never happened.")


@pytest.mark.parametrize("day", ["2025-03-29", "2025-10-25"])
def test_a_clock_change_neither_skips_nor_repeats_a_time(day):
    start = datetime.fromisoformat(f"{day}T12:00Z")
    due = {last_due(["02:30"], start + timedelta(minutes=5 * n)) for n in range(12 * 24)}
    assert sorted(moment.day for moment in due) == [start.day, start.day + 1]


def test_each_time_runs_once_also_when_missed_or_the_clock_is_set(tmp_path):
    clocked = Clocked(tmp_path, is_done=True)
    clocks = ("06 08:00", "06 08:34", "06 08:35", "06 08:36", "09 16:00", "02 09:00", "02 15:00")
    assert [clocked.at(clock) for clock in clocks] == [0, 0, 1, 1, 2, 3, 4]
    assert Clocked(tmp_path).at("06 09:00") == 5  # a restart, after a time that was missed


def test_a_failed_job_is_told_of_and_tried_again_ever_later(tmp_path):
    clocked = Clocked(tmp_path, "exit 1")
    assert [clocked.at("06 09:00", s) for s in (0, 599, 600, 1799, 1800)] == [1, 1, 2, 2, 3]
    assert "ended with status 1" in clocked.failures[0]


def test_a_hung_job_holds_up_the_next_until_it_is_killed(tmp_path):
    clocked = Clocked(tmp_path, '[ $(wc -l < "$0") = 2 ] || sleep 600')
    until(lambda: clocked.at("06 14:59", wait=False))
    job = psutil.Process(int(clocked.log.read_text()))
    assert job.nice() == min(os.nice(0) + 10, 19)
    assert clocked.at("06 15:00", 59, wait=False) == 1
    assert clocked.at("06 15:00", 61) == 2
    assert not job.is_running()
    assert clocked.failures == ["The job was killed after 1 minutes. The server's log says more."]


def test_a_home_takes_times_as_yaml_reads_them(tmp_path):
    (tmp_path / "epfgraph.yaml").write_text(f"{CHOICES}schedule: [08:35, 11:35, 9:00]")
    assert Home(tmp_path).read().schedule == ["08:35", "11:35", "09:00"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--home .", "is not a home yet"),
        ("--store f.sqlite", "either --home, or the --out"),
        ("--out . --port 70000", "from 0 to 65535"),
        ("--out . --max-age nan", "above 0"),
    ],
)
def test_bad_arguments_are_refused(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["serve", *words.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_the_server_outlives_a_killed_job_and_tells_of_it(tmp_path, no_dashboard):
    Desk(tmp_path).job("2024-10-21")
    with Webhook() as hook, (log := tmp_path / "log").open("w") as errors:
        sources = dict.fromkeys(["energy-charts", "open-meteo", "entsoe"], hook.url)
        more = f"alerts: [{hook.url}]\nbase_urls: {sources}"
        (tmp_path / "epfgraph.yaml").write_text(CHOICES + more)
        command = [sys.executable, "-m", "epfgraph", "serve", "--home", tmp_path, "--port", "0"]
        server = psutil.Popen(command, stderr=errors)
        try:
            (job,) = until(server.children)
            until(lambda: "start" in job.cmdline())
            job.kill()
            assert "killed by signal 9" in until(lambda: hook.alerts)[0]["message"]
            address = re.search(r"http://127\.0\.0\.1:\d+", log.read_text())[0]
            assert httpx.get(f"{address}/api/v1/forecast/FR").json()["zone"] == "FR"
            health = httpx.get(f"{address}/healthz")
            assert (health.status_code, health.json()["job"]["status"]) == (503, -9)
            assert not any(re.search("torch|pandas", part.path) for part in server.memory_maps())
            again = [*command[:-1], address.rpartition(":")[2]]
            assert "Cannot listen" in subprocess.run(again, capture_output=True, text=True).stderr
        finally:
            server.send_signal(signal.SIGINT)
            assert server.wait() == 0
