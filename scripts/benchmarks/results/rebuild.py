"""Run the jobs behind the results page, and write its tables as Markdown.

python scripts/benchmarks/results/rebuild.py DATA [NAME ...]

A finished job is not run again, whichever code made it: delete its result to repeat it.
"""

import argparse
import os
import shlex
from collections.abc import Sequence
from fnmatch import filter as matching
from pathlib import Path

from headline import JOBS, TABLES
from result_jobs import Places, run_all, still_to_run

from epfgraph.common.errors import EpfgraphError


def chosen(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """The jobs, in the order of the names, and the tables that are named."""
    jobs = []
    for name in names or TABLES:
        in_tables = [job for table in TABLES.get(name, ()) for job in table.jobs]
        if not (found := in_tables or matching(JOBS, name)):
            raise SystemExit(f"{name} is no table ({', '.join(TABLES)}) and no job: see --list.")
        jobs += found
    return list(dict.fromkeys(jobs)), [name for name in names or TABLES if name in TABLES]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("data", type=Path, help="the folder that holds europe, europe_noon, ...")
    add("names", nargs="*", help=f"jobs, patterns such as 'tune-*', or tables: {', '.join(TABLES)}")
    add("--out", type=Path, default=Path("outputs/results"))
    add("--jobs", type=int, default=os.cpu_count(), help="how many run at once")
    add("--outside-python", type=Path, default=Path(".venv-outside/bin/python"))
    add("--list", action="store_true", help="print the commands still to run, and stop")
    add("--no-run", action="store_true", help="make the tables from the jobs that are done")
    options = parser.parse_intermixed_args(arguments)
    if options.jobs < 1:
        parser.error("--jobs must be 1 or more")
    if not options.data.is_dir():
        parser.error(f"{options.data} is no folder")
    places = Places(options.data, options.out / "runs", options.outside_python)
    names, tables = chosen(options.names)
    jobs = [] if options.no_run else still_to_run(names, JOBS, places)
    if options.list:
        for job in jobs:
            print(f"{job.name}: {shlex.join(job.arguments(places))}")
        return
    failed = run_all(jobs, places, options.jobs)
    for name in tables:
        text = "\n".join(table.markdown(JOBS, places) for table in TABLES[name])
        (options.out / f"{name}.md").write_text(text, encoding="utf-8")
        print(f"\n{text}")
    if failed:
        raise SystemExit(f"Not finished: {', '.join(failed)}.")


if __name__ == "__main__":
    try:
        main()
    except EpfgraphError as error:
        raise SystemExit(str(error)) from None
