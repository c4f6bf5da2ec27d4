"""The `bikeenv` command. Commands import what they need when they run, so help is quick.

It may import every other room.
"""

import sys
from collections.abc import Callable

import typer

from bikeenv_experiments.cli import experiments, importing, planning

app = typer.Typer(
    help="Reinforcement learning and exact planning for one bike station.",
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
    "evaluate": experiments.evaluate,
    "compare": experiments.compare,
    "report": experiments.report,
    "watch": experiments.watch,
    "import": importing.import_trips,
    "stations": importing.stations,
    "solve": planning.solve,
    "loads": planning.loads,
    "schedule": planning.schedule,
}
for name, command in _COMMANDS.items():
    app.command(name)(command)


def main() -> None:
    try:
        app()
    except (ValueError, OSError) as error:
        from bikeenv.errors import InputError

        if not isinstance(error, InputError | OSError):
            raise
        sys.exit(f"error: {error}")
