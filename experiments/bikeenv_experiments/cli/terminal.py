"""Lines, tables and progress on a terminal or in a log. Users' text is never read as markup."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import typer

_SECONDS_BETWEEN_LINES = 3


def printable(text: str) -> str:
    """Names come from files: they may hold control codes, or letters that a terminal lacks."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "replace").decode(encoding)


def say(text: str = "", err: bool = False) -> None:
    typer.echo(printable(text), err=err)


def show_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1, title: str = ""
) -> None:
    """The first `labels` columns are names, and the others figures."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for i, name in enumerate(header):
        table.add_column(name, justify="left" if i < labels else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    # A log has no width, so its lines are not folded.
    width = None if sys.stdout.isatty() else 200
    if title:
        say(title)
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)
    say()


@contextmanager
def progress(title: str) -> Iterator[Callable[..., None]]:
    """A bar on a terminal; in a log, a line every few seconds. It takes a share, and any news."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    share, news = (
        TextColumn("{task.percentage:.0f}%"),
        TextColumn("{task.description}", markup=False),
    )
    columns = (TextColumn(title), BarColumn(20), share, TimeElapsedColumn(), news)
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task, last_line = bar.add_task("", total=1), time.monotonic()

        def show(share: float, news: str = "") -> None:
            nonlocal last_line
            bar.update(task, completed=share, description=printable(news))
            if not console.is_terminal and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
                last_line = time.monotonic()
                say(f"{title}: {share:.0%} {news}".strip(), err=True)

        yield show
