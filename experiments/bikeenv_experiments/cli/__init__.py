"""The `bikeenv` command. Commands import what they need when they run, so help is quick."""

import sys

import typer

from bikeenv_experiments.cli import importing

app = typer.Typer(
    help="Reinforcement learning and exact planning for one bike station.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("import")(importing.import_trips)
app.command("stations")(importing.stations)


def main() -> None:
    try:
        app()
    except (ValueError, OSError) as error:
        from bikeenv.errors import InputError

        if not isinstance(error, InputError | OSError):
            raise
        sys.exit(f"error: {error}")
