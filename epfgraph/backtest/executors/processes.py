"""Processes on this machine. Each has a pool of its own, so that its death costs only its job."""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from typing import Any

# Unlike the standard library's pool, it does not run the user's script again in each worker.
from joblib.externals.loky import ProcessPoolExecutor, cpu_count
from pydantic import PositiveInt

from epfgraph.backtest.executors.base import (
    ATTEMPTS,
    Executor,
    ExecutorOptions,
    Result,
    WorkerLostError,
    thread_limits,
)

_held: list[Any] = []  # in a worker: what its jobs share


class ProcessOptions(ExecutorOptions):
    workers: PositiveInt | None
    threads: PositiveInt


class Processes(Executor[ProcessOptions]):
    options_type = ProcessOptions
    has_workers = True

    def __init__(self, options: ProcessOptions) -> None:
        super().__init__(options)
        self._minders = ThreadPoolExecutor(self.workers)  # each waits for one process
        self._own = threading.local()
        self._pools: list[ProcessPoolExecutor] = []
        self._lock = threading.Lock()
        self._closed = False

    def __exit__(self, *_: object) -> None:
        self._minders.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._closed = True
        for pool in self._pools:
            pool.shutdown(kill_workers=True)
        self._minders.shutdown()

    @property
    def workers(self) -> int:
        return self.options.workers or max(cpu_count() // self.options.threads, 1)

    def submit(
        self, function: Callable[[Any, Any], Result], shared: Any, item: Any
    ) -> Future[Result]:
        return self._minders.submit(self._run, function, shared, item)

    def _run(self, function: Callable[[Any, Any], Result], shared: Any, item: Any) -> Result:
        own = self._own
        for _ in range(ATTEMPTS):
            try:
                if getattr(own, "pool", None) is None:
                    own.pool, own.sent = self._new_pool(), []
                if not own.sent or own.sent[0] is not shared:
                    own.pool.submit(_hold, shared).result()
                    own.sent = [shared]
                return own.pool.submit(_call, function, item).result()
            except BrokenExecutor:
                own.pool = None
        raise WorkerLostError

    def _new_pool(self) -> ProcessPoolExecutor:
        with self._lock:
            if self._closed:
                raise RuntimeError("the executor is closed")
            limits = thread_limits(self.options.threads)
            pool = ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=limits)
            self._pools.append(pool)
        return pool


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _hold(shared: Any) -> None:
    _held[:] = [shared]


def _call(function: Callable[[Any, Any], Result], item: Any) -> Result:
    return function(_held[0], item)


EXECUTOR = Processes
