"""The commands that run experiments and read their results."""

import sys
import time
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from bikeenv_experiments.cli.terminal import progress, say, show_table

if TYPE_CHECKING:
    from bikeenv_experiments.analysis.results import Results

Out = Annotated[Path | None, Option(metavar="DIR", help="The run folder; by default runs/NAME.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a setting, as in training.steps=100000."),
]
Jobs = Annotated[int, Option(metavar="N", help="Local processes to use.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask cluster to use.")]
Scenario = Annotated[str | None, Option(metavar="NAME", help="A built-in scenario, or a file.")]
Fresh = Annotated[
    bool, Option("--fresh", help="Reuse no result. The old ones are kept in the folder's earlier/.")
]
Report = Annotated[Path | None, Option(metavar="DIR", help="Also write a report, in this folder.")]


def run(
    config: Annotated[str, Argument(help="A file, a run folder, or a built-in name.")],
    out: Out = None,
    overrides: Overrides = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
) -> None:
    """Train, evaluate and report. The same command continues an interrupted run."""
    from bikeenv_experiments import running

    _show(_with_progress(running.run, config, out, overrides, jobs, scheduler, fresh))


def train(
    config: Annotated[str, Argument(help="As for run, or a learner's name such as ppo.")],
    scenario: Scenario = None,
    steps: Annotated[int | None, Option(metavar="N", help="The training budget.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The training seed.")] = None,
    out: Out = None,
    overrides: Overrides = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
) -> None:
    """Train alone, and play no held-out episode."""
    from bikeenv_agents.registry import LEARNERS, names_a_class
    from bikeenv_experiments import running
    from bikeenv_experiments.config.settings import builtin_configs

    source: Any = config
    if names_a_class("train", config, LEARNERS, builtin_configs()):
        name = f"{config}-{Path(scenario or 'caltrain').stem}"
        source = {"name": name, "scenarios": "caltrain", "policies": config}
    flags = {"scenarios": scenario, "training.steps": steps, "seeds": seed}
    given = {key: value for key, value in flags.items() if value is not None}
    models = _with_progress(running.train, source, out, overrides, jobs, scheduler, fresh, given)
    rows = [
        [row["model"], f"{row['steps']:,}", f"{row['validation_regret']:.3f}"]
        for row in models.iter_rows(named=True)
    ]
    show_table(["model", "best at step", "validation regret"], rows)


def _with_progress(
    function: Callable[..., Any],
    config: Any,
    out: Path | None,
    assignments: list[str] | None,
    jobs: int,
    scheduler: str | None,
    fresh: bool,
    flags: dict[str, Any] | None = None,
) -> Any:
    from bikeenv_experiments.config.overrides import parse_assignment
    from bikeenv_experiments.running import JobsFailedError

    overrides = (flags or {}) | dict(map(parse_assignment, assignments or ()))
    options = {"overrides": overrides, "jobs": jobs, "scheduler": scheduler, "fresh": fresh}
    try:
        with progress("Running") as show:
            calls = count()

            def on_progress(done: int, total: int, news: str) -> None:
                if next(calls) == 0 and done:  # The first news says what is reused.
                    say(f"{news} Add --fresh to start anew.")
                else:
                    show(done / total, news)

            return function(config, out, on_progress=on_progress, **options)
    except JobsFailedError as error:
        if error.results:
            _show(error.results)
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        say("Stopped. The same command continues from here.", err=True)
        sys.exit(130)
    except OSError as error:
        sys.exit(f"error: {error}. Once that is mended, the same command continues from here.")


def evaluate(
    agent: Annotated[str, Argument(help="A folder in a run's models/, or a pretrained agent.")],
    scenario: Scenario = None,
    episodes: Annotated[int | None, Option(metavar="N", help="How many.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The episodes' seed.")] = None,
    split: Annotated[str | None, Option(metavar="NAME", help="train, validation or test.")] = None,
    out: Report = None,
) -> None:
    """Play a saved agent beside the baselines.

    By default it plays the held-out episodes of its own run.
    """
    from bikeenv_experiments import running

    try:
        _show(running.evaluate(agent, scenario, out, episodes=episodes, seed=seed, split=split))
    except running.JobsFailedError as error:
        sys.exit(f"error: {error}")


def compare(
    runs: Annotated[list[Path], Argument(metavar="RUN...", help="Run folders.")],
    out: Report = None,
) -> None:
    """Rank several runs together, with paired differences."""
    from bikeenv.inputs.files import new_folder
    from bikeenv_experiments.analysis import results
    from bikeenv_experiments.jobs.bundles import write_folder
    from bikeenv_experiments.report.tables import comparison_table

    compared = results.compare(runs)
    if out:
        from bikeenv_experiments.report.page import report_files

        with new_folder(out) as folder:
            write_folder(folder, report_files(compared))
    _show(compared)
    for pairs in filter(None, results.analysis_of(compared).comparisons):
        table = comparison_table([pair for pair in pairs if pair["policy"] == pairs[0]["policy"]])
        show_table(table.header, table.rows, table.labels, table.title)
    if compared.description:
        say(compared.description)
    if out:
        say(f"Report: {out / 'report.html'}")


def report(run: Annotated[Path, Argument(help="A run folder.")]) -> None:
    """Write a run's tables, figures and report again."""
    from bikeenv_experiments.running import rebuild_report

    _show(rebuild_report(run))


def _show(results: "Results") -> None:
    from bikeenv_experiments.analysis.results import analysis_of
    from bikeenv_experiments.report.tables import ranking_table

    for rows in analysis_of(results).summaries:
        table = ranking_table(rows, brief=True)
        show_table(table.header, table.rows, table.labels, table.title)
    if results.unfinished:
        say(f"Incomplete: {len(results.unfinished)} job(s) have no result.")
    if results.folder:
        say(f"Report: {results.folder / 'report.html'}")


def watch(
    policy: Annotated[str, Argument(help="A policy's name, or a saved or pretrained agent.")],
    scenario: Scenario = None,
    episode: Annotated[int, Option(metavar="N", help="Its number, as in episodes.csv.")] = 0,
    gif: Annotated[Path | None, Option(metavar="FILE", help="Save an animation.")] = None,
) -> None:
    """Show one held-out episode, beside the oracle."""
    from bikeenv_experiments import watching

    *earlier, last = watching.watch(policy, scenario, episode=episode, gif=gif)
    if sys.stdout.isatty() and not gif:
        from rich.live import Live
        from rich.text import Text

        with Live(transient=True) as live:
            for frame in earlier:
                live.update(Text(frame), refresh=True)
                time.sleep(min(0.8, 10 / len(earlier)))
    for line in last.splitlines() + [f"Wrote {gif}."] * bool(gif):
        say(line)


def init(
    path: Annotated[Path, Argument(help="The file to write, or its folder.")] = Path(
        "experiment.yaml"
    ),
    scenario: Scenario = None,
) -> None:
    """Write a commented experiment config to start from."""
    import os

    from bikeenv import builtin_scenarios, load_scenario
    from bikeenv.inputs.files import refuse_existing, write_atomically
    from bikeenv_experiments.config.starter import experiment_text

    path = path / "experiment.yaml" if path.is_dir() or not path.suffix else path
    refuse_existing(path)
    scenario = scenario or "caltrain"
    load_scenario(scenario)
    if scenario not in builtin_scenarios():
        scenario = Path(os.path.relpath(scenario, path.parent)).as_posix()
    write_atomically(path, experiment_text(path.stem, scenario))
    say(f"Wrote {path}. Edit it, and give it to `bikeenv run`.")


def list_builtins() -> None:
    """Show what is built in."""
    from bikeenv.inputs.yaml_json import read_document
    from bikeenv.scenarios.formats import BUILTIN_FOLDER, builtin_scenarios
    from bikeenv_agents.registry import LEARNERS, POLICIES
    from bikeenv_agents.storage import PRETRAINED_FOLDER, pretrained_agents
    from bikeenv_experiments.config.settings import builtin_configs

    def first_comment(name: str) -> str:
        return (BUILTIN_FOLDER / f"{name}.yaml").read_text().splitlines()[0].lstrip("# ")

    def description(path: Path) -> str:
        return str(read_document(path).data["description"])

    agents = {name: PRETRAINED_FOLDER / name / "config.yaml" for name in pretrained_agents()}
    for kind, entries in {
        "scenario": {name: first_comment(name) for name in builtin_scenarios()},
        "policy": {name: text for name, (_, text) in POLICIES.items()},
        "learner": {name: text for name, (_, text) in LEARNERS.items()},
        "pretrained agent": {name: description(path) for name, path in agents.items()},
        "experiment": {name: description(path) for name, path in builtin_configs().items()},
    }.items():
        show_table([kind, ""], entries.items(), labels=2)
