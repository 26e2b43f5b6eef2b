"""What commands print: results on standard output, everything else on standard error.

Nothing here reads text as rich markup, because names, paths and messages come from users.
"""

from __future__ import annotations

import json
import math
import os
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn
from rich.table import Table

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object alone on standard output.")]

console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)

_SECONDS_BETWEEN_LOG_LINES = 10.0


def warn(message: str) -> None:
    console.print(f"Warning: {message}", style="yellow")


class ProgressBar:
    """Call it to advance. A terminal shows a bar; a log file gets a line now and then."""

    def __init__(self, bar: Progress, description: str, total: float | None, completed: float) -> None:
        self._bar = bar
        self._id = bar.add_task(description, total=total, completed=int(completed), status="")
        self._logged_at = time.monotonic()

    def __call__(self, advance: float = 1, *, completed: float | None = None, status: str | None = None) -> None:
        """Add `advance`, or jump to `completed`. `status` replaces the text behind the bar."""
        fields: dict[str, Any] = {} if status is None else {"status": status}
        self._bar.update(self._id, advance=advance if completed is None else None, completed=completed, **fields)
        if self._bar.disable and time.monotonic() - self._logged_at >= _SECONDS_BETWEEN_LOG_LINES:
            self._logged_at = time.monotonic()
            task = self._bar.tasks[0]
            total = "" if task.total is None else f"/{task.total:,.0f}"
            console.print(f"{task.description}: {task.completed:,.0f}{total} {task.fields['status']}".rstrip())


@contextmanager
def progress(
    description: str, total: float | None = None, completed: float = 0, lines: bool = False
) -> Iterator[ProgressBar]:
    """`with progress("Playing", total=20) as advance:`, then `advance()` per item. The bar vanishes at the end.

    `lines` is for work that asks questions, which a bar would draw over.
    """
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
        TextColumn("{task.fields[status]}", markup=False),
        console=console,
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,  # results must stay on standard output
        disable=lines or not console.is_terminal,
    )
    with bar:
        yield ProgressBar(bar, description, total, completed)


def plain(value: Any) -> Any:
    """`value` as strict JSON data: NumPy values and paths are converted, and NaN and infinity become None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(plain(result), indent=2, allow_nan=False), flush=True)


def print_table(
    columns: Sequence[str], rows: Iterable[Sequence[object]], *, title: str | None = None, text_columns: int = 1
) -> None:
    """A table on standard output. The first `text_columns` columns are aligned left, the others right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, name in enumerate(columns):
        table.add_column(name, justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*(str(cell) for cell in row))
    # A pipe has no width, and a figure that is folded onto two lines cannot be searched for.
    out = Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 1000)
    if title:
        out.print(title, style="bold")
    out.print(table)
    out.print()
