"""Computing on cores that other processes want too.

The threads of OpenMP and OpenBLAS spin while they wait for each other. On a busy machine the one
that they wait for is often off its core, so every small operation costs a whole time slice. Both
libraries read their settings when they load, often before we do, so the remedies here work on
the running libraries. Neither makes a result depend on the load.
"""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from epfgraph.common.blas import loaded_libraries, one_blas_thread
from epfgraph.common.threads import thread_count, usable_cores

_LOOK_EVERY = 0.2  # seconds
_BUSY = 0.2  # of that time, spent by our threads in the queue for a core
_TASKS = Path("/proc/self/task")

_inside = threading.Lock()


@contextmanager
def sharing_cores() -> Iterator[None]:
    """Inside, a busy machine costs only its share. A user's own settings of the libraries stand."""
    if not _inside.acquire(blocking=False):
        yield
        return
    with ExitStack() as stack:
        stack.callback(_inside.release)
        if "OPENBLAS_NUM_THREADS" not in os.environ and "MKL_NUM_THREADS" not in os.environ:
            stack.enter_context(one_blas_thread())  # our matrices are too small to gain from more
        is_set = "OMP_WAIT_POLICY" in os.environ or "GOMP_SPINCOUNT" in os.environ
        if sys.platform == "linux" and thread_count() > 1 and not is_set:
            done = threading.Event()
            watcher = threading.Thread(target=_stop_spinning_when_busy, args=(done,), daemon=True)
            watcher.start()
            stack.callback(watcher.join)
            stack.callback(done.set)
        yield


def tree_threads() -> int:
    """For LightGBM. On macOS its OpenMP and torch's are two, which crash if both start threads."""
    return 1 if sys.platform == "darwin" else thread_count()


@contextmanager
def using_lightgbm() -> Iterator[None]:
    """Also holds LightGBM to `tree_threads` where it takes no such setting, as in loading trees."""
    with sharing_cores(), ExitStack() as stack:
        if sys.platform == "darwin":
            stack.enter_context(loaded_libraries().select(user_api="openmp").limit(limits=1))
        yield


def _stop_spinning_when_busy(done: threading.Event) -> None:
    """GNU OpenMP all but stops spinning while it has more threads than the process has cores.

    So this thread starts a team that does nothing. The team sleeps until the thread ends.
    """
    before, crowded = _seconds_queued(), set()
    while not done.wait(_LOOK_EVERY):
        now = _seconds_queued()
        if now is None or before is None or now - before > _BUSY * _LOOK_EVERY:
            for library in loaded_libraries().select(prefix="libgomp").lib_controllers:
                if library.filepath not in crowded:
                    crowded.add(library.filepath)
                    nothing = ctypes.cast(library.dynlib.omp_get_thread_num, ctypes.c_void_p)
                    library.dynlib.GOMP_parallel(nothing, None, usable_cores() + 1, 0)
        before = now


def _seconds_queued() -> float | None:
    """How long the threads of this process have waited for a core; None if Linux does not say."""
    waits = []
    for file in _TASKS.glob("*/schedstat"):
        with suppress(OSError):  # the thread has ended
            waits.append(int(file.read_bytes().split()[1]))
    return sum(waits) / 1e9 or None
