"""A task's episodes, for a loop of the user's own."""

from typing import Any, NamedTuple

from bikeenv.kinds import AnyScenario
from bikeenv_experiments.tasks.task import find_tasks


class TaskEpisodes(NamedTuple):
    """A task's episodes of one scenario.

    Attributes:
        env_id: for `gymnasium.make`, which also takes `scenario` and `split`.
        resets: for each episode, the keyword arguments of `env.reset`.
    """

    env_id: str
    scenario: AnyScenario
    split: str
    resets: list[dict[str, Any]]


def task_episodes(task: str, split: str = "test") -> list[TaskEpisodes]:
    """Exactly those that `benchmark` plays, or with the split "validation" those of `trial`.

    Examples:
        >>> import gymnasium
        >>> (part,) = task_episodes("network-2014")
        >>> env = gymnasium.make(part.env_id, scenario=part.scenario, split=part.split)
        >>> observation, _ = env.reset(**part.resets[0])
    """
    jobs = find_tasks(task)[0].experiment({"name": "do-nothing"}, split=split).jobs
    return [
        TaskEpisodes(part.scenario.env_id, part.scenario, split, list(part.resets()))
        for (part,) in (job.episodes for job in jobs)
    ]
