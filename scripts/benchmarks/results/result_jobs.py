"""A job is one command on one thread. Its result, log and CPU time lie in the folder `runs`."""

import os
import shlex
import subprocess
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

HERE = Path(__file__).resolve().parent
TRIALS = 4  # of each rival's sweep

_ENVIRONMENT = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Places:
    data: Path  # holds the datasets
    runs: Path
    outside_python: Path


@dataclass(frozen=True)
class Job:
    """In `command`, {data} is the dataset's folder, and {result} the job's file or folder."""

    name: str
    dataset: str
    command: str
    needs: tuple[str, ...] = ()  # the jobs whose results it reads
    suffix: str = ""  # of a result that is a file
    mark: str = "metrics.json"  # in a result that is a folder, once it is finished

    def result(self, places: Places) -> Path:
        return places.runs / f"{self.name}{self.suffix}"

    def is_done(self, places: Places) -> bool:
        mark = self.result(places) if self.suffix else self.result(places) / self.mark
        if mark.name == "trials.parquet" and mark.exists():
            return len(pd.read_parquet(mark)) >= TRIALS
        return mark.exists()

    def arguments(self, places: Places) -> list[str]:
        paths = {
            "python": sys.executable,
            "outside": places.outside_python,
            "benchmarks": HERE.parent,
            "data": places.data / self.dataset,
            "runs": places.runs,
            "result": self.result(places),
        }
        return [word.format(**paths) for word in self.command.split()]

    def lacks(self, places: Places) -> str | None:
        if not (places.data / self.dataset).is_dir():
            return f"there is no dataset {places.data / self.dataset}"
        if "{outside}" in self.command and not places.outside_python.exists():
            return f"there is no {places.outside_python}; `make outside` installs it"
        return None

    def cpu_file(self, places: Places) -> Path:
        """Seconds, with a line for each start of a job that was resumed."""
        return places.runs / f"{self.name}.cpu"

    def cpu_minutes(self, places: Places) -> float | None:
        file = self.cpu_file(places)
        return sum(map(float, file.read_text().split())) / 60 if file.exists() else None


def still_to_run(names: Iterable[str], jobs: Mapping[str, Job], places: Places) -> list[Job]:
    """The unfinished jobs that can run, each after those that it needs."""
    found: dict[str, Job] = {}
    for job in (jobs[name] for name in dict.fromkeys(names)):
        if job.is_done(places):
            continue
        if reason := job.lacks(places):
            print(f"Skipping {job.name}: {reason}.")
            continue
        needed = still_to_run(job.needs, jobs, places)
        found |= {other.name: other for other in (*needed, job)}
    return list(found.values())


def run_all(jobs: list[Job], places: Places, at_once: int) -> list[str]:
    """Returns the names of those that failed, or whose needs did."""
    places.runs.mkdir(parents=True, exist_ok=True)
    waiting, failed = list(jobs), list[str]()
    running: dict[int, tuple[Job, subprocess.Popen[bytes]]] = {}
    while waiting or running:
        unfinished = {job.name for job in waiting} | {job.name for job, _ in running.values()}
        ready = next((job for job in waiting if unfinished.isdisjoint(job.needs)), None)
        if ready and len(running) < at_once:
            waiting.remove(ready)
            if set(ready.needs) & set(failed):
                failed.append(ready.name)
            else:
                process = _start(ready, places)
                running[process.pid] = ready, process
            continue
        try:
            pid, status, usage = os.wait4(-1, 0)
        except KeyboardInterrupt:  # the terminal stops the jobs too, and their time is kept
            failed += [job.name for job in waiting]
            waiting.clear()
            continue
        if pid not in running:
            continue
        job, process = running.pop(pid)
        process.returncode, seconds = os.waitstatus_to_exitcode(status), sum(usage[:2])
        with job.cpu_file(places).open("a") as file:
            print(f"{seconds:.1f}", file=file)
        if process.returncode:
            failed.append(job.name)
        end = f"FAILED, see {_log(job, places)}" if process.returncode else "done"
        print(f"{job.name}: {end} ({seconds:.0f} s of CPU, {len(waiting)} waiting)", flush=True)
    return failed


def _start(job: Job, places: Places) -> subprocess.Popen[bytes]:
    if not job.result(places).exists():  # nothing to resume
        job.cpu_file(places).unlink(missing_ok=True)
    arguments = job.arguments(places)
    search_path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(HERE)]))
    environment = os.environ | _ENVIRONMENT | {"PYTHONPATH": search_path}
    with _log(job, places).open("w") as log:
        print(shlex.join(arguments), file=log, flush=True)
        return subprocess.Popen(arguments, stdout=log, stderr=log, env=environment)


def _log(job: Job, places: Places) -> Path:
    return places.runs / f"{job.name}.log"
