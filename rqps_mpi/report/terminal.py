"""Tables and progress on a terminal. Users' text is never read as markup or as control codes."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from ..cluster.launcher import TERMINAL_WIDTH, is_terminal, stderr_is_terminal

_QUIET_SECONDS = 0.5  # a shorter run shows no bar


def _console(stderr: bool = False) -> Console:
    width = os.environ.get(TERMINAL_WIDTH)
    is_pretence = sys.stdout.isatty() and not is_terminal(sys.stdout)
    return Console(
        stderr=stderr,
        force_terminal=stderr_is_terminal() if stderr else False if is_pretence else None,
        width=int(width) if width else None,
        markup=False,
        highlight=False,
        emoji=False,
    )


def screen_width() -> int:
    return _console().width


def cell_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "NO"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return "-" if value is None else str(value)


def print_facts(facts: Sequence[tuple[str, str]]) -> None:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for name, value in facts:
        grid.add_row(name, value)
    _console().print(grid)


def print_table(lines: Sequence[dict[str, Any]], between_words: str = " ") -> None:
    if not lines:
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=len(lines[0]) > 6)
    for name, value in lines[0].items():
        table.add_column(
            between_words.join(name.replace("_", " ").split(" ")),
            justify="left" if isinstance(value, str) else "right",
            overflow="fold",
        )
    for line in lines:
        table.add_row(*map(cell_text, line.values()))
    _console().print(table)


@contextlib.contextmanager
def progress_bar(
    what: str, total: int | None, shown: bool
) -> Iterator[Callable[[float, str], None]]:
    """Yield a function that takes the count done and a remark, and shows them on a terminal."""
    console = _console(stderr=True)
    if not (shown and console.is_terminal):
        yield lambda done, remark: None
        return
    from rich import progress

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    bar = progress.Progress(what, *columns, "{task.description}", console=console, transient=True)
    task = bar.add_task("", total=total)
    show_from = time.monotonic() + _QUIET_SECONDS

    def update(done: float, remark: str) -> None:
        bar.update(task, completed=done, description=remark)
        if time.monotonic() > show_from:
            bar.start()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()
