"""The jobs behind docs/results.md, and the tables that are made from them."""

from result_jobs import TRIALS, Job
from result_tables import BesideService, Leads, QuarterHours, Scores, Table, Trials, Written

TEST_DAYS = {
    "europe": ("2024-07-01", "2024-12-31"),
    "europe_noon": ("2024-07-01", "2024-12-31"),
    "europe_2026": ("2026-01-01", "2026-03-31"),
    "europe_2016_21": ("2020-01-01", "2021-12-31"),
    "lago_FR": ("2015-01-04", "2016-12-31"),
    "lago_BE": ("2015-01-04", "2016-12-31"),
}
YEAR_2019 = ("2019-01-01", "2019-12-31")  # the last with Swedish exchanges
SEEDS = (0, 1, 2)
ESTIMATORS = ("none", "atc", "flin", "flsq", "fcmb", "fos", "learned")
RIVALS = {
    "gbm": "model=gbm",
    "dnn": "model=dnn",
    "cnn": "model=cnn",
    "lstm": "model=lstm",
    "lear_enriched": "model=lear_enriched model.day_graphs=true",
}
OUTSIDE = {"NBEATSx": "neuralforecast", "TSMixerx": "neuralforecast", "LassoCV": "epftoolbox2"}
PRESETS = [
    "coupled",
    "orderbook",
    "gat",
    "table_cnn",
    "table_lstm",
    "spike",
    "svr",
    "table_dnn",
    "forest",
    "sarimax",
    "farx",
    "naive_last_week",
]

STRICT = "information=strict"
NO_WEATHER = "data.without=[wind_speed_forecast,radiation_forecast,temperature_forecast]"
LEAR = "model=lear recalibration=weekly"
SINGLE_ZONE = "model=ensemble model.members=[gnn,gbm,dnn,lear] recalibration=weekly"
ONE_NETWORK = "model=gnn model.members=1"
ONE_FIT = f"{ONE_NETWORK} recalibration=none"
# `europe` has flows from 2024 on, so all training days have them in this window.
WITH_FLOWS = f"{ONE_NETWORK} recalibration.window_days=180"

Days = tuple[str, str] | None


def command(verb: str, settings: str, days: tuple[str, str], data: str = "{data}") -> str:
    shared = f"data.path={data} test.start={days[0]} test.end={days[1]} logger=none"
    return f"{{python}} -m epfgraph {verb} {settings} {shared} output_dir={{result}}"


def train(name: str, dataset: str, settings: str, days: Days = None) -> Job:
    return Job(name, dataset, command("train", settings, days or TEST_DAYS[dataset]))


def tuning(model: str) -> Job:
    """One fit for each trial, scored on as many days before the test as the test has."""
    space = f"sweep.space={{benchmarks}}/results/spaces/{model}.yaml"
    settings = f"{RIVALS[model]} recalibration=none sweep.trials={TRIALS} sweep.sampler=random"
    sweep = command("sweep", f"{settings} {space}", TEST_DAYS["europe"])
    return Job(f"tune-{model}", "europe", sweep, mark="trials.parquet")


def tuned(name: str, dataset: str, model: str, settings: str = "") -> Job:
    settings = f"--config {{runs}}/tune-{model}/best.yaml recalibration=monthly {settings}"
    return Job(name, dataset, command("train", settings, TEST_DAYS[dataset]), (f"tune-{model}",))


def outside_inputs(name: str, dataset: str, information: str) -> Job:
    export = "{python} {benchmarks}/outside/export.py {data} {result} --test "
    export += f"{' '.join(TEST_DAYS[dataset])} --information {information}"
    return Job(name, dataset, export, suffix=".parquet")


def outside(name: str, model: str, inputs: Job, settings: str = "") -> Job:
    run = f"{{outside}} {{benchmarks}}/outside/run_package.py {model}"
    files = f"{{runs}}/{inputs.name}.parquet {{result}}"
    return Job(name, inputs.dataset, f"{run} {files} {settings}", (inputs.name,), ".parquet")


def hindsight_copy(dataset: str) -> Job:
    copy = "{python} {benchmarks}/results/true_flows.py {data} {result}"
    return Job(f"{dataset}-true-flows", dataset, copy, mark="dataset.yaml")


def outage_copy() -> Job:
    copy = "{python} {benchmarks}/results/outage.py {data} {result} DE_LU "
    return Job("europe-outage", "europe", copy + TEST_DAYS["europe"][0], mark="dataset.yaml")


def finland() -> Job:
    script = "{python} {benchmarks}/results/finland.py {data} {data}/../finland_issued {result}"
    days = " ".join(TEST_DAYS["europe_2026"])
    return Job("gnn-finland", "europe_2026", f"{script} {days}", mark="scores.csv")


def short_history() -> Job:
    script = "{python} {benchmarks}/results/short_history.py {data} {result} 2024-11-01 2024-11-30"
    return Job("short-history", "europe", script, mark="scores.csv")


def patchy() -> Job:
    script = "{python} {benchmarks}/results/patchy.py {data} {result} "
    return Job(
        "gnn-patchy", "europe_noon", script + " ".join(TEST_DAYS["europe_noon"]), mark="losses.csv"
    )


def in_outage(name: str, settings: str) -> Job:
    run = command("train", settings, TEST_DAYS["europe"], "{runs}/europe-outage")
    return Job(name, "europe", run, ("europe-outage",))


def by_seed(stem: str, dataset: str, settings: str, flows: str, days: Days = None) -> list[Job]:
    """`flows` is an estimator, or `true` for the bound."""
    copy = f"{dataset}-true-flows"
    choice, data, needs = f"flows={flows}", "{data}", tuple[str, ...]()
    if flows == "true":
        choice, data, needs = "flows._target_=true_flows.TrueFlows", f"{{runs}}/{copy}", (copy,)
    run = command("train", f"{settings} {choice}", days or TEST_DAYS[dataset], data)
    return [Job(f"{stem}-{flows}-{seed}", dataset, f"{run} seed={seed}", needs) for seed in SEEDS]


BOUND = ("none", "atc", "true")
SEED_GROUPS = [
    *(by_seed("flows", "europe", ONE_NETWORK, flows) for flows in (*ESTIMATORS, "true")),
    *(by_seed("window", "europe", WITH_FLOWS, flows) for flows in BOUND),
    *(by_seed("sweden", "europe_2016_21", ONE_FIT, flows, YEAR_2019) for flows in BOUND),
]
INPUTS = outside_inputs("outside-inputs", "europe", "standard")
INPUTS_2026 = outside_inputs("outside-inputs-2026", "europe_2026", "strict")
WEEK_MODELS = ("chronos", "gnn", "combined")  # the first fills the cache, and so has its full cost
ALL_JOBS = [
    *(train(f"{m}-2026", "europe_2026", f"model={m} {STRICT} horizon=7") for m in WEEK_MODELS),
    train("gbm-2026", "europe_2026", f"model=gbm {STRICT}"),
    train("lear-2026", "europe_2026", f"{LEAR} {STRICT} resolution=1h"),
    INPUTS_2026,
    outside("NBEATSx-2026", "NBEATSx", INPUTS_2026, "max_steps=600 windows_batch_size=128"),
    short_history(),
    train("gnn", "europe", "model=gnn"),
    train("ensemble", "europe", "model=ensemble"),
    train("lear", "europe", LEAR),
    *(tuning(model) for model in RIVALS),
    *(tuned(model, "europe", model) for model in RIVALS),
    INPUTS,
    *(outside(model, model, INPUTS) for model in OUTSIDE),
    train("gnn-strict", "europe", f"model=gnn {STRICT}"),
    train("gnn-early", "europe", "model=gnn information=early"),
    tuned("gbm-strict", "europe", "gbm", STRICT),
    train("lear-strict", "europe", f"{LEAR} {STRICT}"),
    train("gnn-noon", "europe_noon", f"model=gnn {STRICT} {NO_WEATHER}"),
    train("gnn-weather", "europe_noon", f"model=gnn {STRICT}"),
    tuned("gbm-weather", "europe_noon", "gbm", STRICT),
    tuned("lear_enriched-weather", "europe_noon", "lear_enriched", STRICT),
    hindsight_copy("europe"),
    hindsight_copy("europe_2016_21"),
    *(job for group in SEED_GROUPS for job in group),
    train("gnn-no-messages", "europe", "model=gnn model.message_passing=false"),
    train("2019", "europe_2016_21", ONE_FIT, YEAR_2019),
    train(
        "2019-no-messages", "europe_2016_21", f"{ONE_FIT} model.message_passing=false", YEAR_2019
    ),
    train("2019-no-coupling", "europe_2016_21", f"{ONE_FIT} model.coupling_rounds=0", YEAR_2019),
    train("2019-adamw", "europe_2016_21", f"{ONE_FIT} model.matrix_rate=0", YEAR_2019),
    finland(),
    patchy(),
    outage_copy(),
    in_outage("outage", ONE_NETWORK),
    in_outage("outage-bare", f"{ONE_NETWORK} model.stand_ins=false"),
    train("gnn-2016_21", "europe_2016_21", "model=gnn"),
    train("gnn-FR", "lago_FR", "model=gnn"),
    train("ensemble-FR", "lago_FR", SINGLE_ZONE),
    train("ensemble-BE", "lago_BE", SINGLE_ZONE),
    train("coupled-cleared", "europe", "model=coupled model.alpha=0 model.beta=1"),
    train("lear_enriched-table", "europe", "model=lear_enriched recalibration=weekly"),
    *(train(preset, "europe", f"model={preset}") for preset in PRESETS),
]
JOBS = {job.name: job for job in ALL_JOBS}


def seed_rows(stem: str, estimators: tuple[str, ...]) -> dict[str, str]:
    labels = {flows: f"`{flows}`" for flows in estimators} | {"true": "true flows, from hindsight"}
    return {labels[f]: " ".join(f"{stem}-{f}-{seed}" for seed in SEEDS) for f in estimators}


NO_ESTIMATE = ("`none`", "`atc`")
TABLES: dict[str, list[Table]] = {
    "today": [
        QuarterHours(
            "Today's market, at gate closure",
            {
                **{f"`{model}`": f"{model}-2026" for model in (*WEEK_MODELS, "gbm")},
                "`lear`, by the hour": "lear-2026",
                "neuralforecast's NBEATSx, by the hour": "NBEATSx-2026",
            },
        ),
        Leads("The week ahead", {f"`{model}`": f"{model}-2026" for model in WEEK_MODELS}),
    ],
    "short": [Written("Five zones with 60 days of history", {"all": "short-history"})],
    "noon": [
        Scores(
            "By noon",
            {
                "`gnn`, inputs of `europe`": "gnn-strict",
                "`gnn`, `europe_noon` without weather": "gnn-noon",
                "`gnn`, with weather": "gnn-weather",
                "`gbm`, with weather": "gbm-weather",
                "`lear_enriched`, with weather": "lear_enriched-weather",
            },
            zones={"DE_LU": "DE_LU", "AT": "AT"},
        )
    ],
    "zones": [
        Scores(
            "Every zone of Europe",
            {
                "`gnn`": "gnn",
                "`ensemble`": "ensemble",
                **{f"`{model}`, tuned": model for model in RIVALS},
                "`lear recalibration=weekly`": "lear",
                **{f"{package}'s {model}": model for model, package in OUTSIDE.items()},
            },
            champion="`gnn`",
        ),
        Trials("The rivals' tuning", {f"`{model}`": f"tune-{model}" for model in RIVALS}),
    ],
    "information": [
        Scores(
            "What may be known",
            {
                "`gnn`, `standard`": "gnn",
                "`gnn`, `strict`": "gnn-strict",
                "`gnn`, `early`": "gnn-early",
                "`gbm`, `standard`": "gbm",
                "`gbm`, `strict`": "gbm-strict",
                "`lear`, `standard`": "lear",
                "`lear`, `strict`": "lear-strict",
            },
            champion="`gnn`, `strict`",
        )
    ],
    "flows": [
        Scores(
            "What the flows give", seed_rows("flows", (*ESTIMATORS, "true")), baselines=NO_ESTIMATE
        )
    ],
    "bound": [
        Scores(
            "True physical flows, trained on the last 180 days",
            seed_rows("window", BOUND),
            baselines=NO_ESTIMATE,
        ),
        Scores(
            "True day-ahead exchanges on the Swedish borders, 2019",
            seed_rows("sweden", BOUND),
            zones={
                "Sweden": "SE_1 SE_2 SE_3 SE_4",
                "Its neighbours": "DE_LU DK_1 DK_2 FI NO_1 NO_3 NO_4 PL",
            },
            baselines=NO_ESTIMATE,
        ),
    ],
    "graph": [
        Scores(
            "What the graph gives",
            {"`gnn`": "gnn", "`model.message_passing=false`": "gnn-no-messages"},
            champion="`gnn`",
        ),
        Scores(
            "What the graph gives: one network, 2019",
            {
                "`gnn`": "2019",
                "`model.message_passing=false`": "2019-no-messages",
                "`model.coupling_rounds=0`": "2019-no-coupling",
                "`model.matrix_rate=0`": "2019-adamw",
                "`flows=none`": "sweden-none-0",
            },
            champion="`gnn`",
        ),
    ],
    "missing": [
        Scores(
            "Without DE_LU's wind and load forecasts: one network",
            {
                "with all inputs": "flows-fos-0",
                "from stand-ins": "outage",
                "`model.stand_ins=false`": "outage-bare",
            },
            zones={"DE_LU": "DE_LU"},
        )
    ],
    "patchy": [Written("Twelve zones, with hindsight weather", {"`gnn`": "gnn-patchy"})],
    "finland": [BesideService("FI, with real wind forecasts", {"`gnn`": "gnn-finland"})],
    "datasets": [
        Scores("`europe_2016_21`", {"`gnn`": "gnn-2016_21"}),
        Scores("`lago_FR`", {"`gnn`": "gnn-FR", "the single-zone ensemble": "ensemble-FR"}),
        Scores("`lago_BE`", {"the single-zone ensemble": "ensemble-BE"}),
    ],
    "presets": [
        Scores(
            "Other presets, with their defaults",
            {
                "`coupled model.alpha=0 model.beta=1`": "coupled-cleared",
                "`lear_enriched recalibration=weekly`": "lear_enriched-table",
                **{f"`{preset}`": preset for preset in PRESETS},
            },
        )
    ],
}
