"""The native Gymnasium vector environments."""

from collections.abc import Sequence
from typing import Any, ClassVar, Generic

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from bikeenv.env import ViewT, VisitEnv
from bikeenv.episodes.engine import SEEDS, seeds_from
from bikeenv.errors import InputError, ResetNeededError, check_choice
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.state import PRICED_RESULTS, RESULTS, STEP_RESULTS
from bikeenv.kinds import NETWORK, STATION, Kind, checked_render_mode, kind_of, render
from bikeenv.loading import AnyScenarioLike, from_plain, load_scenario
from bikeenv.network.formats import NetworkLike
from bikeenv.network.view import NetworkBatch
from bikeenv.station.view import Batch

Infos = dict[str, Any]
_STEP, _EPISODE = (
    (RESULTS[rows], [f"_{key}" for key in RESULTS[rows]], rows)
    for rows in (slice(len(STEP_RESULTS)), slice(len(STEP_RESULTS), None))
)


class VisitVectorEnv(VectorEnv[NDArray[np.float32], Any, NDArray[Any]], Generic[ViewT]):
    """What the vector envs of one station and of a network share."""

    kind: ClassVar[Kind]
    metadata = {**VisitEnv.metadata, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        scenario: AnyScenarioLike = "caltrain",
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        if not isinstance(autoreset_mode, AutoresetMode):
            check_choice("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.render_mode = checked_render_mode(render_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._engine = self.kind.engine(num_envs, from_plain(scenario), **options)
        self.batch: ViewT = self.kind.view.of_engine(self._engine)
        self.num_envs = self.batch.size
        self.single_observation_space = self.batch.observation_space
        self.single_action_space = self.batch.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._finished = np.zeros(self.num_envs, bool)
        self._seeded_by: np.random.Generator | None = None
        unlimited = max_episode_steps in (None, -1)
        self._step_limit = (
            0 if unlimited else whole_number("max_episode_steps", max_episode_steps, 1)
        )

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Infos | None = None
    ) -> tuple[NDArray[np.float32], Infos]:
        engine, options = self._engine, dict(options or {})
        chosen = options.pop("reset_mask", np.ones(self.num_envs, bool))
        if not isinstance(chosen, np.ndarray) or (chosen.dtype, chosen.shape) != (
            bool,
            (self.num_envs,),
        ):
            raise InputError(f"reset_mask: must be a boolean array of {self.num_envs} entries.")
        if not chosen.all():
            engine.check_started()
        seeded, seeds = self._seeds(seed)
        orders = engine.orders(options, chosen)
        if self._seeded_by is not self.np_random and not isinstance(seed, int | np.integer):
            engine.seed_by_chance(self)
        self._seeded_by = self.np_random
        engine.seed(seeded & chosen, seeds[seeded & chosen])
        observations = engine.new_observations()
        engine.start(orders, observations)
        self._finished = engine.finished()
        return observations, {}

    def _seeds(self, seed: Any) -> tuple[NDArray[np.bool_], NDArray[np.uint64]]:
        """Which envs get a seed, and the seeds."""
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            return np.ones(self.num_envs, bool), seeds_from(int(seed), self.num_envs)
        if seed is None:
            return np.zeros(self.num_envs, bool), np.zeros(self.num_envs, np.uint64)
        if np.ndim(seed) != 1 or len(seed) != self.num_envs:
            raise InputError(f"seed: give an integer, or one for each of the {self.num_envs} envs.")
        seeds = [0 if s is None else whole_number("seed", s, 0, SEEDS - 1) for s in seed]
        return np.array([s is not None for s in seed]), np.array(seeds, np.uint64)

    def step(
        self, actions: Any
    ) -> tuple[NDArray[np.float32], NDArray[Any], NDArray[Any], NDArray[Any], Infos]:
        engine, resting = self._engine, self._finished
        engine.check_started()
        any_resting = np.count_nonzero(resting)
        if any_resting and self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeededError("An episode has ended. Call reset() with a reset_mask.")
        indices = engine.coding.decode(actions, self.num_envs)
        observations, (rewards, results) = engine.new_observations(), engine.new_results()
        engine.advance(indices, observations, rewards, results)
        if any_resting:
            engine.start(engine.redraw(resting), observations)
        done = ended = engine.finished()
        truncated = np.zeros(self.num_envs, bool)
        if self._step_limit:
            truncated = engine.episodes["visit"] >= self._step_limit
            done = ended | truncated
            engine.episodes["finished"] = done
        if self.autoreset_mode is not AutoresetMode.SAME_STEP:
            infos = self._infos(results, ~resting, ended)
            self._finished = done.copy()
        elif done.any():
            infos = self._infos(results * ~done, ~done, resting)
            infos["final_info"] = self._infos(results * done, done, ended)
            infos["final_obs"] = np.fromiter(observations.copy(), object, self.num_envs)
            infos["final_obs"][~done] = None
            infos["_final_info"], infos["_final_obs"] = done.copy(), done.copy()
            engine.start(engine.redraw(done), observations)
        else:
            infos = self._infos(results, ~resting, ended)
        return observations, rewards, ended, truncated, infos

    def _infos(
        self, results: NDArray[np.int64], stepped: NDArray[np.bool_], ended: NDArray[np.bool_]
    ) -> Infos:
        """Gymnasium's layout: an array per key, and under `_key` the envs for which it holds."""
        infos: Infos = {}
        for (keys, mask_keys, rows), mask in ((_STEP, stepped), (_EPISODE, ended)):
            if np.count_nonzero(mask):
                values, masks = results[rows], mask[None].repeat(len(keys), 0)
                for i, key in enumerate(keys):
                    infos[key], infos[mask_keys[i]] = values[i], masks[i]
        if self._engine.unit != 1:
            infos |= {k: self._engine.in_cost_units(infos[k]) for k in PRICED_RESULTS if k in infos}
        return infos

    def oracle_action(self) -> NDArray[Any]:
        return self.batch.oracle_action()

    def action_masks(self) -> NDArray[np.bool_]:
        return self.batch.action_masks()

    def action_costs(self) -> NDArray[np.int64]:
        return self.batch.action_costs()

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        return tuple(render(self.batch, env, self.render_mode) for env in range(self.num_envs))


class OneStationVectorEnv(VisitVectorEnv[Batch]):
    """Many OneStationEnvs in compiled loops. Env i plays the scalar env's episodes of seed + i.

    It takes OneStationEnv's arguments, and:

    - `autoreset_mode`: a `gymnasium.vector.AutoresetMode`; next-step by default.
    - `max_episode_steps`: truncates episodes, as Gymnasium's TimeLimit does.
    - `threads`: the most to use; all cores by default. Each gets at least 4,096 envs.

    The options of `reset` take one value, or one for each env.
    """

    kind = STATION


class NetworkVectorEnv(VisitVectorEnv[NetworkBatch]):
    """Many NetworkEnvs in compiled loops, with the arguments of OneStationVectorEnv.

    Each thread gets at least 128 envs.
    """

    kind = NETWORK

    def __init__(
        self, num_envs: int = 1, scenario: NetworkLike = "san-francisco", **options: Any
    ) -> None:
        super().__init__(num_envs, scenario, **options)


def make_vector_env(
    num_envs: int, scenario: AnyScenarioLike, **options: Any
) -> VisitVectorEnv[Any]:
    """The vector env of a scenario of either kind."""
    loaded: Any = load_scenario(scenario)
    classes = {STATION: OneStationVectorEnv, NETWORK: NetworkVectorEnv}
    return classes[kind_of(loaded)](num_envs, loaded, **options)
