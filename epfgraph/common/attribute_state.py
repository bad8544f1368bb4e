"""The state of a model or estimator that keeps what it learns in plain attributes."""

from collections.abc import Collection

import numpy as np

from epfgraph.common.errors import SettingsError
from epfgraph.common.files import Arrays


def attribute_state(owner: object, given: Collection[str]) -> Arrays:
    """All attributes but those `given` to it. One that an array cannot hold is refused."""
    state = {}
    for name, value in vars(owner).items():
        if name in given or value is None:
            continue
        is_plain = isinstance(value, np.ndarray | np.generic | int | float | str)
        if not is_plain or np.asarray(value).dtype.hasobject:
            raise SettingsError(
                f"{type(owner).__name__}.{name} is a {type(value).__name__}, which a run folder "
                "cannot keep. Use arrays, numbers and text, or define `state` and `restore`."
            )
        state[name] = np.array(value)
    return state


def restore_attributes(owner: object, state: Arrays, given: Collection[str]) -> None:
    for name, values in state.items():
        if name not in given:
            vars(owner)[name] = values.copy() if values.ndim else values.item()
