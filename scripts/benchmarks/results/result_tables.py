"""Tables of finished jobs as Markdown, with the scores and tests of `epfgraph report`."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from result_jobs import Job, Places

from epfgraph.evaluation.comparison import NAIVE, Comparison, compare
from epfgraph.evaluation.pairs import TESTS, differences
from epfgraph.ingest.storage.folder import load_dataset
from epfgraph.ingest.tabular.raw_table import Spelling
from epfgraph.report.caveats import caveats, scope
from epfgraph.report.entries import named, open_entries
from epfgraph.runs.run import Run

Row = dict[str, str]

_BAND = "Inside the 10–90 % band"
_TESTS = ("DM multivariate", "DM correlated days")
_SIMULATED = "**SIMULATED market: these figures say nothing about real prices.**"


@dataclass(frozen=True)
class Table:
    title: str
    rows: Mapping[str, str]  # a row's label, and the names of its jobs, one for each seed

    @property
    def jobs(self) -> list[str]:
        return [name for names in self.rows.values() for name in names.split()]

    def markdown(self, jobs: Mapping[str, Job], places: Places) -> str:
        done = {name: jobs[name] for name in self.jobs if jobs[name].is_done(places)}
        parts = [f"## {self.title}", *(self.body(done, places) if done else ())]
        if missing := [name for name in self.jobs if name not in done]:
            parts.append(f"Not run: {', '.join(missing)}.")
        return "\n\n".join(parts) + "\n"

    def body(self, done: Mapping[str, Job], places: Places) -> Iterator[str]:
        raise NotImplementedError


@dataclass(frozen=True)
class Scores(Table):
    """On the intervals that all its runs share. Several seeds give a mean and its deviation."""

    zones: Mapping[str, str] = field(default_factory=dict)  # further columns, and their zones
    champion: str | None = None  # the row that is tested for being better than each other one
    baselines: tuple[str, ...] = ()  # the rows that each other one is tested for beating

    def body(self, done: Mapping[str, Job], places: Places) -> Iterator[str]:
        comparison = _compared(done, places)
        found = {
            label: [n for n in names.split() if n in done] for label, names in self.rows.items()
        }
        runs = {label: names for label, names in found.items() if names}
        runs["yesterday's price"] = [NAIVE]
        rows = []
        for label, names in runs.items():
            minutes = [done[name].cpu_minutes(places) for name in names if name in done]
            scores = [comparison.scores[name]["overall"] for name in names]
            row = {"": label, "MAE": _spread([own["mae"] for own in scores])}
            row |= {title: _mae_in(comparison, names, zones) for title, zones in self.zones.items()}
            row[_BAND] = _mean([own.get("coverage_10_90") for own in scores], "{:.1f} %")
            row["CPU minutes"] = _mean(minutes, "{:.1f}")
            rows.append(row | self._tests(comparison, runs, label))
        yield _grid(rows)
        yield from [_SIMULATED] if comparison.simulated else ()
        yield " ".join([scope(comparison), *_caveats(comparison)])
        for name, bare in _bare_early_prices(comparison).items():
            yield f"The earlier auction's bare price has {bare:.2f} in {name}."

    def _tests(self, comparison: Comparison, runs: Mapping[str, list[str]], label: str) -> Row:
        row = {}
        if self.champion and self.champion in runs and label != self.champion:
            best, own = runs[self.champion], runs[label]
            by_zone = comparison.losses.groupby(comparison.rows["zone"]).mean()
            wins = by_zone[best].mean(axis=1) < by_zone[own].mean(axis=1)
            row[f"p: {self.champion} is better"] = _p_values(comparison, best, own)
            row["in zones"] = f"{wins.sum()} of {len(wins)}"
        for baseline in self.baselines:
            if baseline in runs and label != baseline and runs[label] != [NAIVE]:
                row[f"p: better than {baseline}"] = _p_values(
                    comparison, runs[label], runs[baseline]
                )
        return row


class QuarterHours(Table):
    """The first run is by quarter-hour. A forecast by the hour stands for its four quarters."""

    def body(self, done: Mapping[str, Job], places: Places) -> Iterator[str]:
        first = Run(next(iter(done.values())).result(places))
        rows = first.forecasts.assign(naive=first.naive).dropna(subset="actual")
        rows = rows.assign(hour=rows["time"].dt.floor("h"))
        lines = {}
        for label, job in ((label, done[n]) for label, n in self.rows.items() if n in done):
            result = job.result(places)
            own = pd.read_parquet(result) if job.suffix else Run(result).forecasts
            by_time = own.set_index(["time", "zone"])["forecast"]
            at = "time" if own["time"].dt.minute.any() else "hour"
            rows[label] = by_time.reindex(pd.MultiIndex.from_frame(rows[[at, "zone"]])).to_numpy()
            lines[label] = {"CPU minutes": _mean([job.cpu_minutes(places)], "{:.1f}")}
        lines["yesterday's price"], rows = {}, rows.rename(columns={"naive": "yesterday's price"})
        errors = rows[list(lines)].sub(rows["actual"], axis=0).dropna()
        hourly = errors.groupby([rows["hour"], rows["zone"]]).mean()
        columns = {"MAE": errors.abs().mean(), "MAE of hourly means": hourly.abs().mean()}
        yield _grid(
            [
                {"": label} | {name: f"{mae[label]:.2f}" for name, mae in columns.items()} | line
                for label, line in lines.items()
            ]
        )
        yield _SIMULATED if first.simulated else f"All are scored on {len(errors):,} quarter-hours."


class Leads(Table):
    def body(self, done: Mapping[str, Job], places: Places) -> Iterator[str]:
        for job in done.values():
            run = Run(job.result(places))
            rows = run.outlook
            assert rows is not None
            hours = [rows["days_ahead"], rows["zone"], rows["time"].dt.floor("h")]
            errors = (rows["forecast"] - rows["actual"]).groupby(hours).mean()
            hourly = errors.abs().groupby("days_ahead").mean()
            yield _grid(
                [
                    {
                        "Days ahead": ahead,
                        f"`{run.metrics['model']}`": f"{lead['overall']['mae']:.2f}",
                        "Its hourly means": f"{hourly[int(ahead)]:.2f}",
                        "Mean of the last 7 days": f"{lead['week_mean']:.2f}",
                        _BAND: f"{lead['overall']['coverage_10_90']:.1f} %",
                    }
                    for ahead, lead in run.metrics["outlook"].items()
                ]
            )
            yield f"After the first day, its hourly means have {hourly.iloc[1:].mean():.2f}."
            yield from [_SIMULATED] if run.simulated else ()


class BesideService(Table):
    def body(self, done: Mapping[str, Job], places: Places) -> Iterator[str]:
        for job in done.values():
            scores = pd.read_csv(job.result(places) / job.mark)
            yield _grid(
                [
                    {
                        "Days ahead": str(row["days_ahead"]),
                        **{f"`{name}`": f"{row[name]:.2f}" for name in scores.columns[1:-2]},
                        "nordpool-predict-fi, live": f"{row['nordpool-predict-fi']:.2f}",
                        "Hours": f"{row['hours']:,}",
                    }
                    for row in scores.to_dict("records")
                ]
            )
            yield from [_SIMULATED] if load_dataset(job.result(places) / "data").simulated else ()


class Written(Table):
    """The CSV files that a job has written."""

    def body(self, done: Mapping[str, Job], places: Places) -> Iterator[str]:
        for job in done.values():
            for file in sorted(job.result(places).glob("*.csv")):
                rows = pd.read_csv(file, dtype=str).to_dict("records")
                yield _grid([{str(title): text for title, text in row.items()} for row in rows])


class Trials(Table):
    def body(self, done: Mapping[str, Job], places: Places) -> Iterator[str]:
        rows, simulated = [], False
        for label, job in ((label, done[n]) for label, n in self.rows.items() if n in done):
            trials = pd.read_parquet(job.result(places) / "trials.parquet")
            simulated |= trials.attrs["simulated"]
            best = json.loads(trials.loc[trials["value"].idxmin()].to_json())
            chosen = (f"{k.removeprefix('model.')}={v}" for k, v in best.items() if "." in k)
            rows.append(
                {
                    "": label,
                    "Complete trials": str(trials["value"].count()),
                    "Validation MAE, defaults": f"{trials['value'][0]:.2f}",
                    "best": f"{best['value']:.2f}",
                    "CPU minutes": _mean([job.cpu_minutes(places)], "{:.1f}"),
                    "Chosen": f"`{' '.join(chosen)}`" if best["number"] else "the defaults",
                }
            )
        yield _grid(rows)
        yield from [_SIMULATED] if simulated else ()


def _compared(done: Mapping[str, Job], places: Places) -> Comparison:
    entries = open_entries([job.result(places) for job in done.values()], Spelling(), ())
    dataset = None
    if not any(entry.is_run for entry in entries):  # another package's file has no prices
        dataset = load_dataset(places.data / next(iter(done.values())).dataset)
    return compare(named(entries, list(done)), None, dataset)


def _caveats(comparison: Comparison) -> list[str]:
    """Without the data's late and missing inputs, which each run's own report lists."""
    notices = tuple(n for entry in comparison.entries for n in entry.metrics.get("notices") or ())
    return [text for text in caveats(comparison) if not text.endswith(notices)]


def _bare_early_prices(comparison: Comparison) -> dict[str, float]:
    found = (entry.metrics.get("early_price") or {} for entry in comparison.entries)
    return {zone: own["mae"] for zones in found for zone, own in zones.items()}


def _mae_in(comparison: Comparison, names: list[str], zones: str) -> str:
    losses = comparison.losses.loc[comparison.rows["zone"].isin(zones.split()), names]
    return _spread(losses.mean().tolist()) if len(losses) else ""


def _spread(values: Sequence[float]) -> str:
    deviation = f" ± {np.std(values, ddof=1):.2f}" if len(values) > 1 else ""
    return f"{np.mean(values):.2f}{deviation}"


def _mean(values: Sequence[float | None], template: str) -> str:
    known = [value for value in values if value is not None]
    return template.format(np.mean(known)) if known else ""


def _p_values(comparison: Comparison, runs: list[str], rivals: list[str]) -> str:
    found = differences(comparison, runs, rivals)
    values = (TESTS[test](found)[0] for test in _TESTS)
    return ", ".join("–" if np.isnan(p) else "< 0.0001" if p < 1e-4 else f"{p:.2g}" for p in values)


def _grid(rows: list[Row]) -> str:
    """Without the columns that are empty."""
    header = list(dict.fromkeys(title for row in rows for title in row))
    header = [title for title in header if any(row.get(title) for row in rows)]
    lines = [header, ["---"] * len(header), *([row.get(t, "") for t in header] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
