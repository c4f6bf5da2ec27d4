"""The `bikeenv` command. Commands import what they need when they run, so help is quick.

It may import every other room.
"""

import re
import sys
import warnings
from collections.abc import Callable
from functools import cache
from typing import Annotated

import typer

from bikeenv_experiments.cli import (
    advising,
    agents,
    benchmarking,
    experiments,
    importing,
    planning,
    solving,
)
from bikeenv_experiments.cli.terminal import printable, say

app = typer.Typer(
    help="Reinforcement learning and exact planning for bike repositioning.",
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "run": experiments.run,
    "init": experiments.init,
    "list": experiments.list_builtins,
    "train": experiments.train,
    "evaluate": agents.evaluate,
    "trial": benchmarking.trial,
    "benchmark": benchmarking.benchmark,
    "compare": experiments.compare,
    "report": experiments.report,
    "watch": agents.watch,
    "advise": advising.advise,
    "import": importing.import_trips,
    "stations": importing.stations,
    "solve": solving.solve,
    "loads": planning.loads,
    "schedule": planning.schedule,
}
for name, command in _COMMANDS.items():
    app.command(name)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"bikeenv {version('bikeenv')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    note_once = cache(lambda text: say(f"note: {text}", err=True))
    warnings.showwarning = lambda message, *_, **__: note_once(str(message))
    # Far longer numbers cannot be read, printed or made floats. No file's name is this long.
    for argument in (a for a in sys.argv[1:] if re.search(r"\d[\d_]{255}", a)):
        sys.exit(
            f"error: {argument[:30]!r}... holds a number of over 255 digits. Give a smaller one."
        )
    try:
        app()
    except (ValueError, OSError, RuntimeError) as error:
        from bikeenv.errors import InputError
        from bikeenv_experiments.running import JobsFailedError

        if not isinstance(error, InputError | OSError | JobsFailedError):
            raise
        sys.exit("\n".join(map(printable, f"error: {error}".split("\n"))))
