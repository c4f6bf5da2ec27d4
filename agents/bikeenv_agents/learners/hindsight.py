"""A learner that is told, after each visit, what every action would have cost."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat, PositiveInt
from torch import Tensor

from bikeenv import Scenario, generate_station
from bikeenv.inputs.schema import Settings, validate
from bikeenv.inputs.yaml_json import Document
from bikeenv.vector import BikeVectorEnv, make_vector_env
from bikeenv_agents.learner import Learner, Task, check_task, check_unwrapped, largest_vehicle
from bikeenv_agents.learners.augmenting import invented_histories
from bikeenv_agents.learners.hindsight_inputs import INPUTS, RECENT_FEATURES, check_lookahead
from bikeenv_agents.learners.weights import check_weight_count, load_weights, save_weights
from bikeenv_agents.policy import derive_seed

_STATIONS_A_ROUND = 16


class _FirstSettings(Settings):
    n_envs: int = Field(128, ge=1, le=10**6)
    net_arch: list[PositiveInt] = Field(default_factory=lambda: [128, 128], max_length=20)
    learning_rate: PositiveFloat = 3e-3
    weight_decay: float = Field(0.0, ge=0)
    # The exploring policy's standard deviation, in bikes, at the start and at the end.
    first_spread: PositiveFloat = 3.0
    last_spread: PositiveFloat = 0.5
    # Invented copies of each recorded history, trained on beside it.
    histories: int = Field(3, ge=0, le=100)


class HindsightSettings(_FirstSettings):
    """These are stored only where they are used, so that older run folders keep their identity."""

    minibatch_size: PositiveInt | None = None
    leave_alone: bool = False
    any_visits: bool = False
    recent_days: bool = False
    generated_stations: int = Field(0, ge=0, le=10_000)


class _Lessons(NamedTuple):
    """A row for each visit that was played."""

    features: Tensor
    origin: Tensor
    bike: Tensor
    stock: Tensor
    levels: Tensor  # [rows, actions]
    regrets: Tensor  # [rows, answers, actions]


class Hindsight(Learner):
    """The network gives a target level. Training draws levels around it, and lowers their
    expected cost under `action_costs`, which assume that later visits will know the flow.

    Where moves have a price, it gives two levels, and leaves a stock between them alone.
    """

    actions = ("target",)
    default_steps = 2_000_000
    pools = True
    architecture_settings = ("net_arch", "leave_alone", "any_visits", "recent_days")

    def __init__(self, task: Task, **settings: Any) -> None:
        if task.scenarios:
            varied = _differ_in_visits(task.scenarios) or bool(settings.get("generated_stations"))
            needed = {"leave_alone": task.costs.move > 0, "any_visits": varied}
            settings = INPUTS[task.env_id].defaults | settings
            settings |= {name: True for name, is_needed in needed.items() if is_needed}
        checked = self._settings = validate(HindsightSettings, Document(None, "settings"), settings)
        stored = checked.model_dump().items()
        super().__init__(task, **{k: v for k, v in stored if v or k in _FirstSettings.model_fields})
        self._inputs = INPUTS[task.env_id](task, checked.any_visits, checked.recent_days)
        sizes, answers = [self._inputs.size, *checked.net_arch], 1 + checked.leave_alone
        check_weight_count([*sizes, answers])
        with torch.random.fork_rng():
            torch.manual_seed(derive_seed("weights", task.seed))
            hidden = [(torch.nn.Linear(*pair), torch.nn.ReLU()) for pair in pairwise(sizes)]
            output = torch.nn.Linear(sizes[-1], answers)
        for parameter in output.parameters():
            torch.nn.init.zeros_(parameter)
        self._network = torch.nn.Sequential(*(layer for pair in hidden for layer in pair), output)
        self._optimizer = torch.optim.AdamW(
            self._network.parameters(), weight_decay=checked.weight_decay, fused=True
        )

    def start_from(self, agent: Learner) -> None:
        assert isinstance(agent, Hindsight)
        weights, last = agent._network.state_dict(), len(self._network) - 1  # noqa: SLF001
        # New inputs start without any effect, and a second answer starts as a copy of the first.
        if self._settings.recent_days and not agent.settings.get("recent_days"):
            weights["0.weight"] = torch.nn.functional.pad(weights["0.weight"], (0, RECENT_FEATURES))
        if self._settings.leave_alone and not agent.settings.get("leave_alone"):
            weights |= {
                k: torch.cat([v, v]) for k, v in weights.items() if k.startswith(f"{last}.")
            }
        self._network.load_state_dict(weights)

    def check_fit(self, batch: Any) -> None:
        check_task(self.task, batch)
        if self._settings.any_visits:
            check_lookahead(self.task, batch)
        else:
            self._check_observations(batch)

    def act(self, observations: NDArray[np.float32], batch: Any) -> NDArray[Any]:
        self.check_fit(batch)
        check_unwrapped(observations, batch)
        with torch.no_grad():
            seen = map(torch.tensor, self._inputs(observations, batch))
            targets, stock = self._targets(*seen).round().long().numpy(), batch.stock
        return np.asarray(batch.action_for(_level(targets, stock) - stock))

    def _targets(self, features: Tensor, origin: Tensor, bike: Tensor) -> Tensor:
        """[rows, answers], in bikes."""
        return (origin[:, None] + self._network(features)) / bike[:, None]

    def _training_envs(self, seed: int) -> list[BikeVectorEnv[Any]]:
        task, settings = self.task, self._settings
        scenarios = list(task.scenarios)
        for i, scenario in enumerate(task.scenarios):
            history_seed = derive_seed("histories", task.seed, i)
            scenarios += invented_histories(scenario, settings.histories, history_seed)
        for i in range(settings.generated_stations):
            generated = generate_station(derive_seed("stations", seed, i))
            scenarios.append(replace(generated, costs=task.costs))
        at_once = _STATIONS_A_ROUND if settings.generated_stations else len(scenarios)
        each = max(1, settings.n_envs // at_once)
        envs = [make_vector_env(each, scenario, **task.env_options) for scenario in scenarios]
        for i, env in enumerate(envs):
            env.reset(seed=derive_seed(seed, i))
        return envs

    def train(self, until: int, seed: int) -> Mapping[str, float]:
        envs, settings = self._training_envs(seed), self._settings
        generator, regrets = torch.Generator().manual_seed(seed), []
        while self.steps < until:
            left = 1 - self.steps / self.task.steps
            spread = settings.last_spread + (settings.first_spread - settings.last_spread) * left**3
            self._optimizer.param_groups[0]["lr"] = settings.learning_rate * left
            playing = envs
            if settings.generated_stations:
                order = torch.randperm(len(envs), generator=generator)
                playing = [envs[i] for i in order[:_STATIONS_A_ROUND]]
            lessons = self._play(playing, spread, generator)
            rows, episodes = len(lessons.stock), sum(env.num_envs for env in playing)
            parts: Any = [slice(None)]
            if settings.minibatch_size:
                order = torch.randperm(rows, generator=generator)
                parts = order.tensor_split(max(1, rows // settings.minibatch_size))
            for part in parts:
                minibatch = _Lessons(*(column[part] for column in lessons))
                total = (self._probabilities(minibatch, spread) * minibatch.regrets).sum()
                regret = total / len(minibatch.stock) * rows / episodes
                self._optimizer.zero_grad()
                regret.backward()
                self._optimizer.step()
                regrets.append(regret.item())
            self.steps += rows
        self._inputs.forget()
        return {"expected_regret": float(np.mean(regrets))}

    def _probabilities(self, lessons: _Lessons, spread: float) -> Tensor:
        """[rows, answers, actions]: of the level that is drawn around each answer."""
        distances = (lessons.levels[:, None] - self._targets(*lessons[:3])[:, :, None]) / spread
        # The floor keeps denormal numbers, which are slow, out of the probabilities.
        return torch.softmax((-0.5 * distances.square()).clamp(min=-40), dim=2)

    @torch.no_grad()
    def _play(
        self, envs: list[BikeVectorEnv[Any]], spread: float, generator: torch.Generator
    ) -> _Lessons:
        """An episode in every env."""
        playing, visits = {env: env.reset()[0] for env in envs}, []
        width = max(int(env.single_action_space.n) for env in envs)  # type: ignore[attr-defined]
        while playing:
            rows = [self._lessons_at(env.batch, seen, width) for env, seen in playing.items()]
            now = _Lessons(*(torch.from_numpy(np.concatenate(c)) for c in zip(*rows, strict=True)))
            visits.append(now)
            uniform = torch.rand(len(now.stock), 1, 1, generator=generator)
            drawn = (self._probabilities(now, spread).cumsum(dim=2) < uniform).sum(dim=2)
            lowest = now.levels[:, 0].long().numpy()
            actions = np.split(_level(drawn.numpy(), now.stock.numpy() - lowest), len(playing))
            for env, its_actions in zip(list(playing), actions, strict=True):
                count = env.single_action_space.n  # type: ignore[attr-defined]
                playing[env], _, ended, *_ = env.step(np.minimum(its_actions, count - 1))
                if ended[0]:
                    del playing[env]
        return _Lessons(*map(torch.cat, zip(*visits, strict=True)))

    def _lessons_at(
        self, batch: Any, observations: NDArray[np.float32], width: int
    ) -> tuple[Any, ...]:
        # Levels beyond a smaller station's range act as its highest does.
        costs = batch.action_costs().take(np.arange(width), axis=1, mode="clip")
        levels = np.tile(np.arange(width) - largest_vehicle(batch.scenario), (batch.size, 1))
        if self._settings.leave_alone:
            costs = _for_both_answers(costs, self._inputs.paid_levels(levels, batch), batch)
        else:
            costs = costs[:, None]
        regrets = (costs - costs.min(axis=2, keepdims=True)).astype(np.float32)
        return *self._inputs(observations, batch), batch.stock, levels.astype(np.float32), regrets

    def save(self, folder: Path, *, checkpoint: bool) -> None:
        save_weights(self._network, folder)
        if checkpoint:
            torch.save(self._optimizer.state_dict(), folder / "optimizer.pt")

    def load(self, folder: Path, *, checkpoint: bool) -> None:
        load_weights(self._network, folder)
        if checkpoint:
            self._optimizer.load_state_dict(torch.load(folder / "optimizer.pt", weights_only=True))


def _differ_in_visits(scenarios: Sequence[Any]) -> bool:
    return len({len(s.visit_epochs) for s in scenarios if s.env_id == Scenario.env_id}) > 1


def _for_both_answers(costs: NDArray[Any], levels: NDArray[np.int64], batch: Any) -> NDArray[Any]:
    """The best level to fill up to is the cheapest if every bike more costs a move, whatever the
    stock. The best level to empty down to is the cheapest if every bike less does."""
    least, most = (limit[:, None] for limit in batch.limits)
    paid = batch.scenario.costs.move * np.clip(levels - batch.stock[:, None], least, most)
    return np.stack([costs - np.abs(paid) + paid, costs - np.abs(paid) - paid], axis=1)


def _level(answers: NDArray[np.int64], stock: NDArray[np.int64]) -> NDArray[np.int64]:
    """Up to the first answer, and down to the last. Where they are the same, that is the level."""
    return np.asarray(np.maximum(answers[:, 0], stock) + np.minimum(answers[:, -1], stock) - stock)
