"""A learner whose neural network gives the values of stocks to the search of `beam`."""

from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat, PositiveInt

from bikeenv import RidersBatch, RidersScenario
from bikeenv.episodes.batch import engine_of, play_out
from bikeenv.inputs.pickles import WithoutCaches
from bikeenv.inputs.schema import Settings, validate
from bikeenv.inputs.yaml_json import Document
from bikeenv.kernels.network_state import Reals
from bikeenv.kernels.route_beam import StockValues
from bikeenv.kernels.value_curves import hindsight_curves, mix_curves
from bikeenv.scenarios.scenario import identity
from bikeenv.vector import make_vector_env
from bikeenv_agents.learner import Learner, Task, check_task
from bikeenv_agents.learners.beam_inputs import CURVES, FEATURES, RunInputs, features
from bikeenv_agents.learners.weights import check_weight_count, load_weights, save_weights
from bikeenv_agents.planners.beam import Beam, check_reach
from bikeenv_agents.planners.planner import prices
from bikeenv_agents.policy import check_kind, derive_seed

# Of each step, so many stations become a lesson, at so many levels each.
_STATIONS, _LEVELS, _MINIBATCH = 12, 6, 512


class LearnedBeamSettings(Settings):
    n_envs: int = Field(8, ge=1, le=1000)
    net_arch: list[PositiveInt] = Field(default_factory=lambda: [32, 32], max_length=20)
    learning_rate: PositiveFloat = 3e-3
    fade: float = Field(0.95, ge=0, le=1)
    after_visit: float = Field(0.6, ge=0, le=1)
    discount: float = 0.75
    minute_cost: float = 0.02
    bike_cost: float = 0.03


class LearnedBeam(WithoutCaches, Learner):
    """For each station, the network weighs some curves of cost against the stock, by how the
    station and the city have departed from the usual. It learns by least squares what one more
    bike would have saved in its own play, where a van comes again."""

    env_ids = (RidersScenario.env_id,)
    default_steps = 60_000
    pools = True
    architecture_settings = ("net_arch",)

    def __init__(self, task: Task, **settings: Any) -> None:
        own = self._settings = validate(LearnedBeamSettings, Document(None, "settings"), settings)
        super().__init__(task, **own.model_dump())
        self._beam = Beam(
            discount=own.discount, minute_cost=own.minute_cost, bike_cost=own.bike_cost
        )
        check_weight_count([*(sizes := [FEATURES, *own.net_arch]), CURVES])
        with torch.random.fork_rng():
            torch.manual_seed(derive_seed("weights", task.seed))
            hidden = [(torch.nn.Linear(*pair), torch.nn.ReLU()) for pair in pairwise(sizes)]
            output = torch.nn.Linear(sizes[-1], CURVES)
        torch.nn.init.zeros_(output.weight)
        torch.nn.init.zeros_(output.bias)
        self._network = torch.nn.Sequential(*(layer for pair in hidden for layer in pair), output)

    @cached_property
    def _inputs(self) -> dict[tuple[str, str, int], RunInputs]:
        """Of the runs that are being played."""
        return {}

    def check_fit(self, batch: Any) -> None:
        check_kind(self, batch.scenario, "learned-beam")
        check_task(self.task, batch)

    def start_from(self, agent: Any) -> None:
        """Its weights fit any city."""
        self._network.load_state_dict(agent._network.state_dict())  # noqa: SLF001

    def _weights(self, seen: torch.Tensor) -> torch.Tensor:
        """[..., curves]. None is negative, so a mixture keeps the shape of a cost."""
        return torch.nn.functional.softplus(self._network(seen)) / (CURVES * np.log(2))

    def _runs(self, batch: RidersBatch) -> list[RunInputs]:
        keys = [(identity(batch.scenario), batch.split, row) for row in batch.day.tolist()]
        if not self._inputs.keys() >= set(keys):
            self.check_fit(batch)
            check_reach(self, batch.scenario)
            known = self._inputs
            self._inputs = {k: known.get(k) or RunInputs(batch.scenario, *k[1:]) for k in set(keys)}
        return [self._inputs[key] for key in keys]

    def act(self, observations: Any, batch: RidersBatch) -> NDArray[Any]:
        return self._act(batch)[0]

    def _act(self, batch: RidersBatch) -> tuple[NDArray[Any], Reals]:
        """The actions, and the features that led to them."""
        runs, epochs = self._runs(batch), batch.epoch.tolist()
        for run in self._inputs.values():
            run.keep_curves([epoch for epoch, its in zip(epochs, runs, strict=True) if its is run])
        expected = [run.expected(minute) for run, minute in zip(runs, batch.minute, strict=True)]
        seen = features(batch, np.array(expected))
        with torch.no_grad():
            # Env by env, so that no action depends on the rest of its batch through rounding.
            weights = [self._weights(torch.from_numpy(rows)).numpy() for rows in seen]

        def values_of(env: int) -> StockValues:
            run, epoch = runs[env], epochs[env]
            curves, totals = run.curves(epoch), run.totals[epoch : epoch + run.searched]
            costs, lowest = np.empty_like(curves[:, 0], order="C"), np.empty_like(totals)
            mix_curves(curves, weights[env], run.firsts, costs[: len(totals)], lowest)
            return StockValues(costs, run.firsts, totals, lowest, epoch)

        return self._beam.search(batch, values_of, np.arange(batch.size)), seen

    def train(self, until: int, seed: int) -> Mapping[str, float]:
        rng, own, scenarios = np.random.default_rng(seed), self._settings, self.task.scenarios
        optimizer, errors = torch.optim.Adam(self._network.parameters(), fused=True), []
        while self.steps < until:
            rate = own.learning_rate * max(0.05, 1 - self.steps / self.task.steps)
            optimizer.param_groups[0]["lr"] = rate
            cities = rng.permutation(len(scenarios))[: own.n_envs]
            parts = [self._play(scenarios[i], own.n_envs // len(cities), rng) for i in cities]
            seen, slopes, targets = (
                torch.from_numpy(np.concatenate(p)) for p in zip(*parts, strict=True)
            )
            for rows in torch.from_numpy(rng.permutation(len(seen))).split(_MINIBATCH):
                predicted = (slopes[rows] * self._weights(seen[rows])[:, None]).sum(dim=2)
                error = (predicted - targets[rows]).square().mean()
                optimizer.zero_grad()
                error.backward()
                optimizer.step()
                errors.append(error.item())
        return {"squared_error": float(np.mean(errors))}

    def _play(self, scenario: Any, envs: int, rng: np.random.Generator) -> list[Reals]:
        """Lessons from some episodes: features, and at a few levels what one more bike adds to
        each curve [lessons, levels, curves] and added in hindsight [lessons, levels]."""
        env = make_vector_env(envs, scenario, **self.task.env_options)
        batch, lessons, docks = env.batch, list[Any](), scenario.fleet.docks

        def act(observations: Any, batch: RidersBatch) -> NDArray[Any]:
            (actions, seen), epochs = self._act(batch), batch.epoch
            for row in np.flatnonzero(~batch.finished).tolist():
                run, stations = runs[row], rng.choice(usable, _STATIONS)
                levels = run.firsts[stations, None] + rng.integers(
                    docks[stations, None], size=(_STATIONS, _LEVELS)
                )
                later = int(rng.integers(1, run.searched // 2 + 1))
                curves = run.curves(epochs[row])[later].T
                slopes = curves[levels + 1] - curves[levels]
                lessons.append((row, epochs[row] + later, levels, seen[row, stations], slopes))
            return actions

        observations, usable = env.reset(seed=int(rng.integers(2**62)))[0], np.flatnonzero(docks)
        runs = self._runs(batch)
        self.steps += int(play_out(batch, observations, act)["steps"].sum())
        rows, epochs, levels, seen, slopes = map(np.array, zip(*lessons, strict=True))
        targets = np.empty(levels.shape, np.float32)
        for row, run in enumerate(runs):
            added = np.diff(self._hindsight(batch, row, run), axis=1)
            targets[rows == row] = added[epochs[rows == row, None, None], levels[rows == row]]
        unit = np.float32(sum(prices(scenario)[:2]) / 2 or 1)
        return [np.concatenate(part) for part in (seen, slopes / unit, targets / unit)]

    def _hindsight(self, batch: RidersBatch, env: int, run: RunInputs) -> Reals:
        """[epochs, levels] of a finished episode. Only training knows the riders who were lost."""
        engine: Any = engine_of(batch)
        calls, own = engine.played(env).calls(), self._settings
        calls[:, 0] //= batch.scenario.fleet.epoch_minutes
        costs = np.zeros((len(run.fading) + run.searched, run.firsts[-1]), np.float32)
        paid = np.array(prices(batch.scenario))
        hindsight_curves(calls, run.firsts, paid, own.fade**run.fading, own.after_visit, costs)
        return costs

    def save(self, folder: Path, *, checkpoint: bool) -> None:
        save_weights(self._network, folder)

    def load(self, folder: Path, *, checkpoint: bool) -> None:
        load_weights(self._network, folder)
