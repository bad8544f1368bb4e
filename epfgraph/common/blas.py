"""Linear algebra that neither competes with our own threads nor depends on their number."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy  # noqa: F401  (loads the library that is to be limited)
from threadpoolctl import ThreadpoolController


def one_blas_thread() -> AbstractContextManager[Any]:
    """A context that holds for the whole process: enter it before starting threads."""
    return _controller().limit(limits=1, user_api="blas")


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()  # finding the libraries takes milliseconds
