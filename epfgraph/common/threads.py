"""Threads for compiled code that releases the interpreter lock."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

_CHUNKS_PER_THREAD = 4  # evens out chunks that take longer than others


def thread_count() -> int:
    """OMP_NUM_THREADS if it is set, as for torch and NumPy; else the usable cores."""
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    if wanted.isdigit() and int(wanted) > 0:
        return int(wanted)
    return usable_cores()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_chunks(work: Callable[[slice], object], count: int, threads: int | None = None) -> None:
    """Call `work` on slices that together cover `range(count)`."""
    threads = min(threads or thread_count(), count)
    if threads <= 1:
        work(slice(0, count))
        return
    size = -(-count // (threads * _CHUNKS_PER_THREAD))
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, [slice(start, start + size) for start in range(0, count, size)]))
