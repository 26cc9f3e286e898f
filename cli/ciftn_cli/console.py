"""Printing: results go to standard output, progress to standard error."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import TextIO, cast

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from .messages import Forgiving, note


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for n, title in enumerate(header):
        result.add_column(title, justify="right" if n else "left", overflow="fold")
    for row in rows:
        result.add_row(*(Text(str(cell)) for cell in row))
    return result


def show(content: Table) -> None:
    Console(width=None if sys.stdout.isatty() else 200).print(content)


@contextmanager
def live(soon: float = 10) -> Iterator[Callable[..., None]]:
    """Gives update(line, details=None), where `details` makes a table to show above the line.

    The line too may be a function, which is called only when the line is shown.

    A terminal is redrawn in place. A log gets the line alone: at first, again after `soon` seconds,
    and then ever more rarely, down to once in ten seconds.
    """
    console = Console(file=cast(TextIO, Forgiving(sys.stderr)))
    period, due = soon, 0.0
    with Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False) as screen:

        def update(
            line: str | Callable[[], str], details: Callable[[], Table] | None = None
        ) -> None:
            nonlocal due, period
            if time.monotonic() < due:
                return
            due = time.monotonic() + (0.2 if console.is_terminal else period)
            period = min(2 * period, 10)
            line = line() if callable(line) else line
            if console.is_terminal:
                screen.update(Group(details() if details else "", Text(line)), refresh=True)
            else:
                note(line)

        yield update


def by_stage(update: Callable[..., None]) -> Callable[[str, float], None]:
    """From the `update` of `live`, a function of a stage's name and its share done."""
    return lambda stage, share: update(f"{stage}: {share:.0%}")


class TimeLeft:
    """Words for the time left, from the pace since the first call, which a resumed run needs."""

    def __init__(self) -> None:
        self._first: tuple[float, float] | None = None

    def __call__(self, share: float) -> str:
        now = time.monotonic()
        start, start_share = self._first = self._first or (now, share)
        if share <= start_share:
            return ""
        seconds = round((now - start) * (1 - share) / (share - start_share))
        return f", about {timedelta(seconds=min(seconds, 10**9))} left"


def bar(share: float) -> str:
    done = round(20 * share)
    return f"[{'#' * done}{'.' * (20 - done)}] {share:.0%}"
