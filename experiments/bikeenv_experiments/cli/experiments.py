"""The commands that run experiments and read their results."""

import sys
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from bikeenv_experiments.cli.terminal import progress, say, show_table

if TYPE_CHECKING:
    from bikeenv_experiments.analysis.results import Results

Out = Annotated[Path | None, Option(metavar="DIR", help="Use this run folder, and not runs/NAME.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a setting, as in training.steps=100000."),
]
Jobs = Annotated[int, Option(metavar="N", help="Use this many local processes.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Use the Dask cluster there.")]
Scenario = Annotated[
    str | None, Option(metavar="NAME", help="Use this built-in scenario or scenario file.")
]
Fresh = Annotated[
    bool, Option("--fresh", help="Reuse no result. The old ones are kept in the folder's earlier/.")
]
Steps = Annotated[int | None, Option(metavar="N", help="Train each learner for this many steps.")]
Audited = Annotated[
    bool, Option("--audit", help="Check for foresight, memory and chance, as the benchmark does.")
]
Report = Annotated[Path | None, Option(metavar="DIR", help="Also write a report, in this folder.")]


def run(
    config: Annotated[str, Argument(help="A config file, a run folder, or a built-in experiment.")],
    out: Out = None,
    overrides: Overrides = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
    steps: Steps = None,
    audit: Audited = False,
) -> None:
    """Train, evaluate and write a report. The same command continues an interrupted run."""
    from bikeenv_experiments import running

    flags = {} if steps is None else {"training.steps": steps}
    function = partial(running.run, audit=audit)
    show_results(_with_progress(function, config, out, overrides, jobs, scheduler, fresh, flags))


def train(
    config: Annotated[str, Argument(help="A config, as for run, or a learner such as ppo.")],
    scenario: Scenario = None,
    steps: Steps = None,
    seed: Annotated[int | None, Option(metavar="N", help="Train with this seed.")] = None,
    out: Out = None,
    overrides: Overrides = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
) -> None:
    """Train the learners, but do not play them on the test episodes."""
    from bikeenv_agents.registry import LEARNERS, names_a_class
    from bikeenv_experiments import running
    from bikeenv_experiments.config.settings import Arguments, builtin_configs, config_files

    source: Any = config
    if names_a_class("train", config, LEARNERS, builtin_configs(), *config_files(config)):
        name = f"{config}-{Path(scenario or 'caltrain').stem}"
        source = Arguments(name=name, scenarios="caltrain", policies=config)
    flags = {"scenarios": scenario, "training.steps": steps, "seeds": seed}
    given = {key: value for key, value in flags.items() if value is not None}
    models = _with_progress(running.train, source, out, overrides, jobs, scheduler, fresh, given)
    scores = [name for name in models.columns if name.startswith("validation_")]
    rows = [
        [model, f"{steps:,}", *("" if value is None else f"{value:.3f}" for value in values)]
        for model, steps, *values in models.select("model", "steps", *scores).rows()
    ]
    show_table(["model", "best at step", *(name.replace("_", " ") for name in scores)], rows)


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

    typed = dict(map(parse_assignment, assignments or ()))
    if str(seed := typed.get("seeds")).isdecimal():
        say(
            f"note: seeds={seed} runs the one seed {seed}. For several, write seeds=[0,1,2].",
            err=True,
        )
    overrides = (flags or {}) | typed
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
            show_results(error.results)
        raise
    except KeyboardInterrupt:
        say("Stopped. The same command continues from here.", err=True)
        sys.exit(130)
    except OSError as error:
        sys.exit(f"error: {error}. Once that is mended, the same command continues from here.")


def compare(
    runs: Annotated[list[Path], Argument(metavar="RUN", hidden=True)],
    out: Report = None,
) -> None:
    """Rank the policies of several runs together, with paired differences.

    Each RUN is a run folder, or a folder of the benchmark.
    """
    from bikeenv.inputs.files import new_folder
    from bikeenv_experiments.analysis import results
    from bikeenv_experiments.jobs.bundles import write_folder

    compared = results.compare(runs)
    if out:
        from bikeenv_experiments.report.page import report_files

        with new_folder(out) as folder:
            write_folder(folder, report_files(compared))
    show_results(compared)
    show_differences(compared)
    if out:
        say(f"Report: {out / 'report.html'}")


def show_differences(results: "Results") -> None:
    from bikeenv_experiments.analysis.results import analysis_of
    from bikeenv_experiments.report.tables import comparison_table

    analysis = analysis_of(results)
    for group, pairs in zip(analysis.groups, analysis.comparisons, strict=True):
        if best := [pair for pair in pairs if pair["policy"] == pairs[0]["policy"]]:
            table = comparison_table(best, group.measure)
            show_table(table.header, table.rows, table.labels, table.title)
    if results.description:
        say(results.description)


def report(run: Annotated[Path, Argument(help="A run folder.")]) -> None:
    """Write a run's tables, figures and report again."""
    from bikeenv_experiments.running import rebuild_report

    show_results(rebuild_report(run))


def show_results(results: "Results") -> None:
    from bikeenv_experiments.analysis.results import analysis_of
    from bikeenv_experiments.report.tables import difference_table, ranking_table

    analysis = analysis_of(results)
    tables = [ranking_table(rows, brief=True) for rows in analysis.summaries]
    tables += [difference_table(rows, analysis.priced) for rows in analysis.scenario_differences]
    for table in tables:
        show_table(table.header, table.rows, table.labels, table.title)
    for policy, found in results.caveats.items():
        say(f"(!) {policy}: {' '.join(found)}" if found else f"{policy} passed the audit.")
    if results.unfinished:
        say(f"Incomplete: {len(results.unfinished)} job(s) have no result.")
    if results.folder:
        say(f"Report: {results.folder / 'report.html'}")


def init(
    path: Annotated[Path, Argument(help="The file to write, or its folder.")] = Path(
        "experiment.yaml"
    ),
    scenario: Scenario = None,
) -> None:
    """Write a commented experiment config to start from."""
    import os

    from bikeenv import load_scenario
    from bikeenv.inputs.files import refuse_existing, write_atomically
    from bikeenv.scenarios.formats import builtin_file
    from bikeenv_experiments.config.starter import experiment_text

    path = path / "experiment.yaml" if path.is_dir() or not path.suffix else path
    refuse_existing(path)
    scenario = scenario or "caltrain"
    loaded = load_scenario(scenario)
    if not builtin_file(scenario):
        scenario = Path(os.path.relpath(scenario, path.parent)).as_posix()
    write_atomically(path, experiment_text(path.stem, scenario, loaded))
    say(f"Wrote {path}. Edit it, and give it to `bikeenv run`.")


def list_builtins() -> None:
    """Show what is built in."""
    from bikeenv.inputs.yaml_json import read_document
    from bikeenv.scenarios.formats import builtin_files
    from bikeenv_agents.registry import LEARNERS, POLICIES
    from bikeenv_agents.storage import PRETRAINED_FOLDER, pretrained_agents
    from bikeenv_experiments.config.settings import builtin_configs
    from bikeenv_experiments.tasks.task import find_tasks

    def scenarios(room: str) -> dict[str, str]:
        texts = {name: path.read_text("utf-8") for name, path in builtin_files(room).items()}
        return {name: text.splitlines()[0].lstrip("# ") for name, text in texts.items()}

    def description(path: Path) -> str:
        return str(read_document(path).data["description"])

    agents = {name: PRETRAINED_FOLDER / name / "config.yaml" for name in pretrained_agents()}
    for kind, entries in {
        "scenario": scenarios("station"),
        "network": scenarios("network"),
        "dispatch": scenarios("dispatch"),
        "riders": scenarios("riders"),
        "policy": {name: text for name, (_, text) in POLICIES.items()},
        "learner": {name: text for name, (_, text) in LEARNERS.items()},
        "pretrained agent": {name: description(path) for name, path in agents.items()},
        "experiment": {name: description(path) for name, path in builtin_configs().items()},
        "benchmark task": {task.name: task.about["description"] for task in find_tasks()},
    }.items():
        show_table([kind, ""], entries.items(), labels=2)
