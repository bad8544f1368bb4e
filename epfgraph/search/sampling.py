"""Optuna's view of a study, from which the values of the next trial are drawn."""

import json
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import numpy as np
import optuna
from optuna.samplers import RandomSampler, TPESampler
from optuna.trial import TrialState

from epfgraph.search.space import Space, Values
from epfgraph.search.validation import Result

SamplerName = Literal["tpe", "random"]

_SAMPLERS = {
    # The liar keeps trials that are under way at the same time apart.
    "tpe": lambda seed: TPESampler(seed=seed, constant_liar=True, multivariate=True),
    "random": RandomSampler,
}


class Sampler:
    """Each draw has a seed of its own, so a study that is replayed goes on as it would have."""

    def __init__(self, space: Space, name: SamplerName, seed: int) -> None:
        self._space, self._name, self._seed = space, name, seed
        self._distributions = {key: dimension.distribution() for key, dimension in space.items()}
        self._open: dict[int, optuna.Trial] = {}
        self._drawn: set[str] = set()
        with _quiet_optuna():
            self._study = optuna.create_study()

    @property
    def is_exhausted(self) -> bool:
        return len(self._drawn) >= math.prod(dimension.size for dimension in self._space.values())

    def draw(self, number: int) -> Values:
        """Values that no trial has had. Where the sampler repeats itself, they are random."""
        seed = int(np.random.SeedSequence([self._seed, number]).generate_state(1)[0])
        with _quiet_optuna():
            self._study.sampler = _SAMPLERS[self._name](seed)
            dice = RandomSampler(seed)
            while True:
                trial = self._study.ask(self._distributions)
                self._study.tell(trial, state=TrialState.FAIL)  # `begin` enters the rounded values
                values = {key: self._space[key].decode(trial.params[key]) for key in self._space}
                if json.dumps(self._encoded(values)) not in self._drawn:
                    return values
                self._study.sampler = dice

    def begin(self, number: int, values: Values) -> None:
        """Values from outside the space, as the first trial's may be, teach the sampler nothing."""
        encoded = self._encoded(values)
        if None not in encoded.values():
            self._drawn.add(json.dumps(encoded))
            with _quiet_optuna():
                self._study.enqueue_trial(encoded)
                self._open[number] = self._study.ask(self._distributions)

    def finish(self, number: int, result: Result) -> None:
        if (trial := self._open.pop(number, None)) is None:
            return
        states = {"pruned": TrialState.PRUNED, "failed": TrialState.FAIL}
        with _quiet_optuna():
            if result.state == "pruned":
                trial.report(result.curve[-1], len(result.curve))
            self._study.tell(trial, result.value, states.get(result.state))

    def _encoded(self, values: Values) -> Values:
        return {
            key: dimension.encode(values[key]) if key in values else None
            for key, dimension in self._space.items()
        }


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(level)
