"""The terminal: results on standard output; notices and progress on standard error."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from epfgraph.common import progress

# Markup is off everywhere: names from users stay text.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

_PLAIN_REPORTS = 10  # lines for an outermost task when there is no terminal to draw on


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A table whose first column names the row."""
    table = Table(box=None, pad_edge=False)
    for position, name in enumerate(header):
        table.add_column(Text(name), justify="right" if position else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    out.print(title, style="bold")
    out.print(table, soft_wrap=False)


@contextmanager
def terminal() -> Iterator[None]:
    """Show the package's notices and progress while a command runs."""
    logger, handler = logging.getLogger("epfgraph"), _Notices()
    level, propagate = logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        with progress.shown_on(_Bars().show):
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagate


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        err.print(record.getMessage(), style="yellow" if record.levelno > logging.INFO else None)


class _Bars:
    def __init__(self) -> None:
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            *(BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()),
            console=err,
            transient=True,
            disable=not err.is_terminal,
        )

    @contextmanager
    def show(self, description: str, total: int) -> Iterator[progress.Advance]:
        outermost = not self._bars.tasks
        if outermost and err.is_terminal:
            self._bars.start()
        task, done = self._bars.add_task(description, total=total), 0

        def advance(steps: int) -> None:
            nonlocal done
            self._bars.advance(task, steps)
            before, done = done, done + steps
            stride = max(total // _PLAIN_REPORTS, 1)
            if outermost and not err.is_terminal and done // stride > before // stride:
                err.print(f"{description}: {done}/{total}")

        try:
            yield advance
        finally:
            self._bars.remove_task(task)
            if outermost and err.is_terminal:
                self._bars.stop()
