"""Linear algebra that neither competes with our own threads nor depends on their number."""

import sys
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any

import numpy  # noqa: F401  (loads the library that is to be limited)
from threadpoolctl import ThreadpoolController


def one_blas_thread() -> AbstractContextManager[Any]:
    """A context that holds for the whole process: enter it before starting threads."""
    return loaded_libraries().select(user_api="blas").limit(limits=1)


def loaded_libraries() -> ThreadpoolController:
    """Finding them takes milliseconds, so it is done again only after an import."""
    return _libraries(len(sys.modules))


@lru_cache(maxsize=1)
def _libraries(modules: int) -> ThreadpoolController:
    return ThreadpoolController()
