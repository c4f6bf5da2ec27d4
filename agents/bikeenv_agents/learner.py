"""The interface of policies that learn, and the task that they are given."""

import tempfile
import warnings
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from gymnasium import spaces

from bikeenv import Costs, InputError, Scenario
from bikeenv.kinds import AnyBatch, AnyScenario, kind_of
from bikeenv.model.costs import DEFAULT_COSTS
from bikeenv_agents.policy import Policy, derive_seed


@dataclass(frozen=True)
class Task:
    """What a learner trains on.

    Attributes:
        scenarios: one, or several for a learner that pools them; none for a loaded agent.
        env_options: reward, action, foresight and lookahead, as the envs take them.
        seed: the training seed.
        steps: the whole budget, for schedules.
        observation_space: of one env of the first scenario.
        action_space: likewise.
        vehicle_capacity: of its largest vehicle; actions are counted from it.
        env_id: of its environment.
        costs: the prices of the first scenario.
    """

    scenarios: Sequence[AnyScenario]
    env_options: Mapping[str, Any]
    seed: int
    steps: int
    observation_space: spaces.Space[Any]
    action_space: spaces.Space[Any]
    vehicle_capacity: int
    env_id: str = Scenario.env_id
    costs: Costs = DEFAULT_COSTS


class Learner(Policy):
    """A policy that learns. Subclass it, and write `act`, `train`, `save` and `load`.

    Attributes:
        task: what it trains on.
        settings: the keyword arguments that rebuild it, as plain data.
        steps: the env steps taken so far; `train` keeps it up to date.
        actions: the action modes that it can use, its default first.
        default_steps: its budget where none is given.
        pools: whether it can train on several scenarios at once.
        architecture_settings: those that shape its neural network. A learner inherits them from
            an agent that it starts from.
    """

    stochastic = True
    actions: ClassVar[Sequence[str]] = ("target", "move", "continuous")
    default_steps: ClassVar[int] = 300_000
    pools: ClassVar[bool] = False
    architecture_settings: ClassVar[Sequence[str]] = ()
    network_settings: ClassVar[Sequence[str]] = ()  # The name that it was released under.

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        shaping = vars(cls).get("network_settings", cls.architecture_settings)
        cls.architecture_settings = cls.network_settings = shaping

    @classmethod
    def default_budget(cls, scenario: AnyScenario) -> int:
        return cls.default_steps

    def __init__(self, task: Task, **settings: Any) -> None:
        self.task, self.settings = task, settings
        self.env_options = task.env_options
        self.steps = 0

    @abstractmethod
    def train(self, until: int, seed: int) -> Mapping[str, float]:
        """Train on the training split until `steps` reaches `until`, and return figures to log.

        Draw every random number from `seed`, and a resumed run repeats an unbroken one.
        """

    @abstractmethod
    def save(self, folder: Path, *, checkpoint: bool) -> None:
        """Write what `act` needs into `folder`, and for a checkpoint what `train` needs too."""

    @abstractmethod
    def load(self, folder: Path, *, checkpoint: bool) -> None:
        """Read what `save` wrote. `steps` has been restored already."""

    def start_from(self, agent: "Learner") -> None:
        """Take over what another agent of this class has learned."""
        if agent.task.action_space != self.task.action_space:
            raise InputError(
                f"it has the actions {agent.task.action_space}, not {self.task.action_space}."
            )
        with tempfile.TemporaryDirectory() as folder:
            agent.save(Path(folder), checkpoint=False)
            self.load(Path(folder), checkpoint=False)

    def learn(self, until: int | None = None) -> Mapping[str, float]:
        """Train up to a step count: by default, the whole budget."""
        if not self.task.scenarios:
            raise InputError("A loaded agent has no scenario to train on. Make a new learner.")
        until = self.task.steps if until is None else min(until, self.task.steps)
        if until <= self.steps:
            return {}
        return self.train(until, derive_seed("train", self.task.seed, self.steps))

    def check_fit(self, batch: AnyBatch) -> None:
        """Explain why it cannot act in this env, if it cannot."""
        check_task(self.task, batch)
        self._check_observations(batch)
        trained = (
            self.env_options.get("action", batch.action_mode),
            self.task.action_space,
            self.task.vehicle_capacity,
        )
        here = (batch.action_mode, batch.action_space, largest_vehicle(batch.scenario))
        if trained[:2] != here[:2] or (trained[2] != here[2] and here[0] != "continuous"):
            described = "{!r} actions, {}, for vehicles of {}".format
            raise InputError(
                f"The agent has {described(*trained)}, but {batch.scenario.name} has "
                f"{described(*here)}. Actions count docks and vehicle places, so both must be the "
                "same. Continuous actions and the hindsight learner carry over between stations."
            )

    def _check_observations(self, batch: AnyBatch) -> None:
        trained, here = shape_of(self.task.observation_space), shape_of(batch.observation_space)
        if trained != here:
            raise InputError(
                f"The agent observes an array of shape {trained}, but {batch.scenario.name} gives "
                f"{here}. Observations grow with the visits, up to `lookahead`: use a scenario "
                "with as many visits, or train with a lookahead that both scenarios reach."
            )


def share_spaces(*env_ids: str) -> bool:
    return len({kind_of(env_id).spaces_of or env_id for env_id in env_ids}) == 1


def check_task(task: Task, batch: AnyBatch) -> None:
    """Refuse another kind of environment or another foresight, and warn of other prices."""
    scenario = batch.scenario
    if not share_spaces(scenario.env_id, task.env_id):
        raise InputError(
            f"The agent was trained on {kind_of(task.env_id).name}, but {scenario.name} is "
            f"{kind_of(scenario).name}. Train an agent on it."
        )
    check_foresight(task.env_options, batch)
    if scenario.costs != task.costs:
        warnings.warn(
            f"The agent was trained with the prices {task.costs}, but {scenario.name} has "
            f"{scenario.costs}. It will act as if it still had its own.",
            stacklevel=1,
        )


def check_foresight(env_options: Mapping[str, Any], batch: AnyBatch) -> None:
    """Every foresight gives observations of the same shape, so a wrong one would go unnoticed."""
    if (trained := env_options.get("foresight", batch.foresight)) != batch.foresight:
        raise InputError(
            f"The agent was trained with foresight={trained!r}, but the env has "
            f"{batch.foresight!r}. Make the env with **agent.env_options."
        )


def shape_of(thing: Any, *rows: int) -> Any:
    """Of an observation or of its space; for a Dict, of each part. `rows` go in front."""
    if isinstance(thing, Mapping):
        return {key: shape_of(part, *rows) for key, part in thing.items()}
    return (*rows, *thing.shape)


def check_unwrapped(observations: Any, batch: AnyBatch) -> None:
    """Refuse observations that a wrapper has stacked or reshaped."""
    given, expected = shape_of(observations), shape_of(batch.observation_space, batch.size)
    if given != expected:
        raise InputError(
            f"The agent was given observations of shape {given}, but the env's "
            f"own have shape {expected}. Remove the wrapper that stacks or reshapes them."
        )


def largest_vehicle(scenario: AnyScenario) -> int:
    return max(scenario.vehicle_capacities, default=0)
