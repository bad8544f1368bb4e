"""Starts a command's jobs, through Hydra if a setting of Hydra's has a part in them."""

import argparse
import logging
import os
import tempfile
import traceback
from functools import partial
from pathlib import Path

from hydra._internal.hydra import Hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf import DictConfig

from epfgraph.cli.console import terminal
from epfgraph.cli.overrides import Work
from epfgraph.common.errors import EpfgraphError, SettingsError
from epfgraph.runs.labels import periods_of_format_1
from epfgraph.runs.migrations.upgrade import upgraded_settings
from epfgraph.settings.command_line import as_text, friendly_errors
from epfgraph.settings.jobs import Jobs, compose_jobs, hydra_folder
from epfgraph.settings.plugins import check_imports
from epfgraph.settings.preset_files import groups
from epfgraph.settings.presets import Tree, merge
from epfgraph.settings.yaml_file import read_mapping

log = logging.getLogger(__name__)

_FACTS_OF_A_RUN = ("dataset", "packages", "code", "format_version", "output_dir")


def jobs_of(command: str, arguments: argparse.Namespace) -> Jobs:
    stored = {} if arguments.config is None else _read_settings(Path(arguments.config))
    words, config_dir = arguments.overrides, arguments.config_dir
    if arguments.data:
        words = [*words, f"data.path={as_text(arguments.data)}"]
    jobs = compose_jobs(command, words, arguments.multirun, config_dir, stored)
    check_imports(jobs.loader.stored, arguments.allow_import, arguments.config, in_python=False)
    return jobs


def launch(jobs: Jobs, work: Work) -> None:
    own, choices = jobs.hydra, jobs.hydra.runtime.choices
    logs = choices["hydra/job_logging"] != "none" or choices["hydra/hydra_logging"] != "none"
    around_job = own.job.chdir or own.job.env_set or own.callbacks or own.output_subdir
    if choices["hydra/launcher"] != "basic" or logs or own.verbose or around_job:
        _through_hydra(jobs, work)
    else:  # all at once, so that an executor can share them out
        work(jobs.trees, jobs.named)


def _read_settings(file: Path) -> Tree:
    """Sections may be nested or dotted, and a group may be just the name of a preset."""
    stored = read_mapping(file, "settings")
    is_run = "format_version" in stored
    if "tuned_on" not in stored and (periods := periods_of_format_1(file.expanduser())):
        stored["tuned_on"] = periods
    tree: Tree = {}
    for key, value in upgraded_settings(stored).items():
        if key in groups() and isinstance(value, str):
            value = {"name": value}
        elif key in groups() and not isinstance(value, dict):
            raise SettingsError(f"Bad setting {key}={value}: give a preset or its settings.")
        for part in reversed(key.split(".")):
            value = {part: value}
        if not (is_run and key in _FACTS_OF_A_RUN):
            tree = merge(tree, value)
    if "hydra" in tree:
        raise SettingsError(f"{file} holds settings of Hydra's. Give them on the command line.")
    return tree


def _through_hydra(jobs: Jobs, work: Work) -> None:
    command, task = jobs.loader.command, partial(_run_job, jobs, work)
    hydra = Hydra(command, jobs.loader)
    try:
        if jobs.multirun:
            with tempfile.TemporaryDirectory() as scratch:
                hydra.multirun(command, task, [*jobs.words, *_multirun_words(jobs, scratch)])
        else:
            hydra.run(command, task, jobs.words)
    except HydraException:
        with friendly_errors():
            raise
    except RuntimeError as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        if not frame.f_globals["__name__"].startswith(("submitit", "joblib")):
            raise
        raise EpfgraphError(f"The launcher failed: {error}") from None


def _multirun_words(jobs: Jobs, scratch: str) -> list[str]:
    """Hydra always writes to `hydra.sweep.dir`. Unless the user has named one, that is scratch."""
    words = []
    folder = hydra_folder(jobs.hydra, multirun=True)
    if folder is None:
        words += [
            f"hydra.sweep.dir={as_text(scratch)}",
            f"hydra.sweep.subdir={as_text(Path.cwd())}",
        ]
    if "submitit_folder" in jobs.hydra.launcher:
        logs = Path(jobs.hydra.launcher.submitit_folder)
        if folder is None and logs == Path(".submitit/%j"):  # the nodes must reach it
            logs = _common_folder(jobs) / logs
            words.append(f"hydra.launcher.submitit_folder={as_text(logs)}")
        log.info("Submitting %d job(s). What they print goes to %s.", len(jobs.trees), logs.parent)
    return [*words, "hydra.mode=MULTIRUN"]


def _common_folder(jobs: Jobs) -> Path:
    folders = (Path(str(tree["output_dir"] or "outputs")) for tree in jobs.trees)
    return Path(os.path.commonpath([folder.expanduser().absolute() for folder in folders]))


def _run_job(jobs: Jobs, work: Work, config: DictConfig) -> None:
    """In this process, or in one that a launcher has started."""
    with terminal(shared=True, logged=HydraConfig.get().job_logging["root"] is not None):
        work([jobs.tree_of(config)], jobs.named)
