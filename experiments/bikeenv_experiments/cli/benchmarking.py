"""The commands `benchmark` and `trial`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, echo

from bikeenv_experiments.cli.agents import described, with_agent_flags
from bikeenv_experiments.cli.experiments import Fresh, Jobs, Steps, show_differences, show_results
from bikeenv_experiments.cli.solving import Json
from bikeenv_experiments.cli.terminal import progress, say, show_table

if TYPE_CHECKING:
    from bikeenv_experiments.benchmarking.entrants import Benchmark


Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Set a key of the policy, as in settings.days=30."),
]


def _overrides(assignments: list[str] | None, steps: int | None) -> dict[str, Any]:
    from bikeenv_experiments.config.overrides import parse_assignment

    changes: dict[str, Any] = {} if steps is None else {"training.steps": steps}
    return changes | dict(map(parse_assignment, assignments or ()))


@with_agent_flags
def trial(
    agent: Annotated[str, Argument(help="Whatever evaluate takes, or a learner.")],
    task: Annotated[str, Option(metavar="NAME", help="Play this task.")] = "commuter",
    overrides: Settings = None,
    steps: Steps = None,
    **flags: Any,
) -> None:
    """Try an agent on a task's validation episodes, beside the best planner."""
    import bikeenv_experiments as experiments

    results = experiments.trial(
        described(agent, flags), task, overrides=_overrides(overrides, steps)
    )
    show_results(results)
    show_differences(results)


@with_agent_flags
def benchmark(
    agent: Annotated[
        list[str] | None,
        Argument(
            help="Whatever evaluate takes, or a learner, which is trained with five seeds. Several "
            "trained agents count as the seeds of one."
        ),
    ] = None,
    tasks: Annotated[
        list[str] | None,
        Option("--task", metavar="NAME", help="Play this task, and not all that the agent fits."),
    ] = None,
    as_json: Json = False,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write to this folder, and not to runs/benchmark-AGENT."),
    ] = None,
    overrides: Settings = None,
    steps: Steps = None,
    jobs: Jobs = 1,
    fresh: Fresh = False,
    **flags: Any,
) -> None:
    """Score an agent on the frozen tasks, beside the reference policies.

    Without an agent, show the reference policies alone.
    """
    import bikeenv_experiments as experiments
    from bikeenv_experiments.jobs.run_folder import runs_folder
    from bikeenv_experiments.jobs.slugs import Slugs

    options: dict[str, Any] = {"overrides": _overrides(overrides, steps)}
    entrant = [described(given, dict(flags)) for given in agent or ()] or None
    if agent and out is None:
        out = runs_folder() / Slugs().new(f"benchmark-{Path(agent[0]).name}")
    try:
        with progress("Playing") as show:
            options["on_progress"] = lambda done, total, news: show(done / total, news)
            result = experiments.benchmark(entrant, tasks, out, jobs=jobs, fresh=fresh, **options)
    except KeyboardInterrupt:
        say("Stopped. The same command continues any training from here.", err=True)
        sys.exit(130)
    if as_json:
        echo(result.to_json(), nl=False)
    else:
        _show(result)
    for task, reason in result.skipped.items():
        say(f"note: {task} is not scored. {reason}", err=True)
    if result.file:
        say(f"Wrote {result.file}.", err=as_json)


def _show(result: "Benchmark") -> None:
    from bikeenv_experiments.benchmarking.ranking import benchmark_table

    table = benchmark_table(result, pointer="> ")
    show_table(table.header, table.rows, table.labels)
    say("Report the cost and its difference from the best planner. Brackets are 95% intervals.")
    say("A score is the share of that planner's saving over doing nothing, so it flatters.")
    for name, task in result.tasks.items():
        for caveat in task.get("caveats", ()):
            say(f"(!) {name}: {caveat}")
    if result.agent and not any(task["caveats"] for task in result.tasks.values()):
        say(f"{result.agent} passed the audit.")
