"""PPO with the pointer policy, on one city or on ever new invented ones."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import torch
from stable_baselines3.common.vec_env import VecEnv

from bikeenv import (
    Counts,
    DispatchScenario,
    InputError,
    RecordedDemand,
    RidersScenario,
    generate_city,
)
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.riding import DAY
from bikeenv.kinds import AnyBatch
from bikeenv_agents.learner import check_task, largest_vehicle
from bikeenv_agents.learners.clocked import ClockedBuffer
from bikeenv_agents.learners.imitating import ImitatingPPO, TaughtCities
from bikeenv_agents.learners.pointer_policy import PointerPolicy
from bikeenv_agents.learners.sb3 import PPO
from bikeenv_agents.policy import derive_seed
from bikeenv_agents.vec_env import BikeVecEnv

_MOST_IMITATION, _RIDERS_DISCOUNT_MINUTES = 400_000, 15
# Of the generated cities that it trains on.
_STATIONS, _LARGEST_VAN, _VANS, _DAYS = 40, 30, (1, 1, 1, 2, 2, 3), 45


class Pointer(PPO):
    """It first imitates `beam`, and then learns from the reward. It acts in any city.

    It has PPO's settings, and:

    - `imitation_steps`: by default half of the budget, up to 400,000.
    - `generated_cities`: trains on so many invented cities in place of the scenario, and on new
      ones at each stage of training. They must share `n_envs` evenly.
    - `discount_minutes`: `gamma` and `gae_lambda` apply to so many minutes, and not to a step.
      It is 15 in Riders-v0, and otherwise 0, which means a step.
    """

    algorithm, policy = ImitatingPPO, PointerPolicy
    env_ids = (DispatchScenario.env_id,)
    own_types: ClassVar[Mapping[str, Any]] = {
        **PPO.own_types,
        "imitation_steps": int,
        "generated_cities": int,
        "discount_minutes": int,
    }
    defaults: ClassVar[Mapping[str, Any]] = {
        "n_envs": 128,
        "n_steps": 64,
        "batch_size": 2048,
        "n_epochs": 2,
        "learning_rate": 1e-3,
        "gae_lambda": 0.85,
        "ent_coef": 0.0,
        "net_arch": [32, 32],
        "generated_cities": 0,
    }

    @classmethod
    def default_budget(cls, scenario: Any) -> int:
        """A small city needs fewer steps, and in a large one each step takes longer."""
        stations = len(scenario.capacities)
        return max(50_000, min(1600 * stations**2, 70_000_000 // stations))

    def _build(self, settings: dict[str, Any]) -> Any:
        cities = whole_number("generated_cities", settings.pop("generated_cities"), 0, 1000)
        if cities and settings["n_envs"] % cities:
            raise InputError(f"generated_cities: must divide n_envs ({settings['n_envs']}).")
        steps = settings.pop("imitation_steps", min(self.task.steps // 2, _MOST_IMITATION))
        of_riders = any(isinstance(city, RidersScenario) for city in self.task.scenarios)
        minutes = settings.pop("discount_minutes", _RIDERS_DISCOUNT_MINUTES * of_riders)
        if whole_number("discount_minutes", minutes, 0, DAY):
            settings["rollout_buffer_class"] = ClockedBuffer
            settings["rollout_buffer_kwargs"] = {"minutes": minutes}
        model = super()._build(settings)
        model.imitation_steps = whole_number("imitation_steps", steps, 0, 10**12)
        return model

    def _training_env(self) -> VecEnv:
        return TaughtCities(self._cities(0))

    def _cities(self, seed: int) -> list[BikeVecEnv]:
        count, settings = self.settings["generated_cities"], self.settings
        cities: list[Any] = [_invented(derive_seed(seed, i), not i) for i in range(count)]
        options = {"reward_scale": settings["reward_scale"], **self.task.env_options}
        each = settings["n_envs"] // max(1, count)
        return [BikeVecEnv(each, city, **options) for city in cities or self.task.scenarios]

    def train(self, until: int, seed: int) -> Mapping[str, float]:
        if self.settings["generated_cities"]:
            self.model.env.move_to(self._cities(seed))
        return super().train(until, seed)

    def start_from(self, agent: Any) -> None:
        """Its weights fit any city's actions."""
        self.model.policy.load_state_dict(agent.model.policy.state_dict())

    def check_fit(self, batch: AnyBatch) -> None:
        check_task(self.task, batch)

    def _predict(self, observations: Any, batch: AnyBatch) -> Any:
        seen = {key: torch.tensor(part, dtype=torch.float32) for key, part in observations.items()}
        with torch.no_grad():
            network = self.model.policy.network
            return network(seen, largest_vehicle(batch.scenario), None, True).actions.numpy()


def _invented(seed: int, largest_van: bool) -> Any:
    """Most have a history, so that the forecast is as rough as a real city's."""
    rng = np.random.default_rng(seed)
    city: Any = generate_city(seed, _STATIONS, int(rng.choice(_VANS)))
    size = _LARGEST_VAN if largest_van else int(rng.integers(8, _LARGEST_VAN))
    city = replace(city, vehicle_capacities=[size] * len(city.vehicle_capacities))
    if rng.random() < 0.25:
        return city
    rates, pairs = np.array([city.demand.rentals, city.demand.returns]), rng.uniform(0, 0.3)
    volumes = rng.lognormal(rng.uniform(-0.7, 0.3), city.demand.day_variation, (_DAYS, 1, 1, 1))
    local = rng.lognormal(0, rng.uniform(0, 0.25), (_DAYS, 1, _STATIONS, 1))
    parties = rng.poisson(rates * volumes * local / (1 + pairs))
    trips = parties + rng.binomial(parties, pairs)
    dates = np.busday_offset(np.datetime64("2001-01-01"), np.arange(_DAYS))
    demand = RecordedDemand(Counts(dates, trips[:, 0], trips[:, 1]), dates[-1] + 1, dates[-1] + 1)
    return replace(city, demand=demand)
