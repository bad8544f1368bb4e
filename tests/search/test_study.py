"""Studies of a toy objective, which cost no backtest."""

from concurrent.futures import Future
from itertools import islice

import pytest

from epfgraph.runs.executors.base import SERIAL, WorkerLostError, build_executor
from epfgraph.search.space import Dimension
from epfgraph.search.study import Study, best_of
from epfgraph.search.validation import Result

SPACE = {"x": Dimension(low=-4.0, high=4.0), "kind": Dimension(choices=[None, [1, 2], "c"])}


def bowl(calls, job):
    values, limits = job
    calls.append(values)
    value = (values["x"] - 1) ** 2 + (values["kind"] != [1, 2])
    if limits and value > limits[0]:
        return Result("pruned", curve=[value])
    return Result("complete", value, curve=[value, value])


def trials_of(study, count, finished=(), calls=None, executor=None):
    executor, done = executor or build_executor(SERIAL), {t.number: t for t in finished}
    return study.run(bowl, [] if calls is None else calls, count, executor, done)


@pytest.mark.parametrize("sampler", ["tpe", "random"])
def test_a_study_with_gaps_continues_as_if_nothing_had_happened(sampler):
    study, calls = Study(SPACE, sampler, seed=0, parallel=3, prune=True), []
    whole = list(trials_of(study, 24))
    kept = [*whole[:15], whole[17]]
    assert list(trials_of(study, 24, kept, calls)) == [t for t in whole if t not in kept]
    assert len(calls) == 8
    assert {trial.result.state for trial in whole} == {"complete", "pruned"}


def test_tpe_closes_in_on_the_best_values():
    trials = list(trials_of(Study(SPACE, "tpe", seed=0, parallel=1), 40))
    assert best_of(trials).values == {"x": pytest.approx(1, abs=0.3), "kind": [1, 2]}
    assert sum(abs(trial.values["x"] - 1) < 1 for trial in trials[-20:]) > 10  # 5 by chance


def test_a_small_space_is_tried_once_and_a_start_outside_it_is_extra():
    space = SPACE | {"x": Dimension(low=0, high=8, step=2)}
    study = Study(space, "tpe", seed=0, parallel=2, first={"x": 1, "kind": None})
    values = [repr(trial.values) for trial in trials_of(study, 100)]
    assert len(values) == len(set(values)) == 1 + 5 * 3


def test_a_trial_whose_workers_die_has_failed_and_the_study_goes_on():
    lost, executor = Future(), build_executor(SERIAL)
    lost.set_exception(WorkerLostError())
    futures, submit = [lost], executor.submit
    executor.submit = lambda *job: futures.pop() if futures else submit(*job)
    trials = islice(trials_of(Study(SPACE, "tpe", 0, 1), 9, executor=executor), 2)
    assert [trial.result.state for trial in trials] == ["failed", "complete"]
