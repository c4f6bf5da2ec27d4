"""The native Gymnasium vector environments."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from typing import Any, ClassVar, Generic

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from bikeenv.dispatch.formats import DispatchLike
from bikeenv.dispatch.kind import DISPATCH
from bikeenv.dispatch.view import DispatchBatch
from bikeenv.env import BikeEnv, ViewT, VisitViewT, with_later_attributes
from bikeenv.episodes.engine import SEEDS, seeds_from
from bikeenv.episodes.kind import Kind
from bikeenv.errors import InputError, ResetNeededError, check_choice
from bikeenv.inputs.checks import whole_number
from bikeenv.kinds import checked_render_mode, kind_of, render
from bikeenv.loading import AnyScenarioLike, load_as, load_scenario
from bikeenv.network.formats import NetworkLike
from bikeenv.network.kind import NETWORK
from bikeenv.network.view import NetworkBatch
from bikeenv.riders.formats import RidersLike
from bikeenv.riders.kind import RIDERS
from bikeenv.riders.view import RidersBatch
from bikeenv.station.kind import STATION
from bikeenv.station.view import Batch

Infos = dict[str, Any]
Flags = NDArray[np.bool_]

BATCHED_METHODS = ("action_masks", "action_costs", "oracle_action", "render")
_SETTABLE = ("render_mode", "np_random", "metadata", "spec")
_ARGUMENTS = ("action", "reward", "lookahead", "threads", "max_episode_steps")


class BikeVectorEnv(VectorEnv[Any, Any, NDArray[Any]], Generic[ViewT]):
    """What the vector envs of every kind share."""

    kind: ClassVar[Kind[Any]]
    metadata = {**BikeEnv.metadata, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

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
        self._engine = self.kind.new_engine(num_envs, load_as(self.kind, scenario), **options)
        self.batch: ViewT = self.kind.view.of_engine(self._engine)  # type: ignore[assignment]
        self.num_envs = self.batch.size
        self.single_observation_space = self.batch.observation_space
        self.single_action_space = self.batch.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._finished = np.zeros(self.num_envs, bool)
        self._seeded_by: np.random.Generator | None = None
        self._own_attributes: dict[str, tuple[Any, ...]] = {}
        unlimited = max_episode_steps in (None, -1)
        self._step_limit = (
            0 if unlimited else whole_number("max_episode_steps", max_episode_steps, 1)
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_own_attributes": {}, "_step_limit": 0} | with_later_attributes(state))

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Infos | None = None
    ) -> tuple[Any, Infos]:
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

    def step(self, actions: Any) -> tuple[Any, NDArray[Any], Flags, Flags, Infos]:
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
        ended, truncated = engine.finished(), self._truncate()
        done = ended | truncated
        if self.autoreset_mode is AutoresetMode.SAME_STEP and done.any():
            infos = self._restart_at_once(done, ended, observations, results)
        else:
            infos, self._finished = self._infos(results, ~resting, ended), done
        return observations, rewards, ended, truncated, infos

    def _truncate(self) -> Flags:
        """End the episodes that have reached the limit of steps, and say which they are."""
        if not self._step_limit:
            return np.zeros(self.num_envs, bool)
        truncated: Flags = self._engine.episodes["visit"] >= self._step_limit
        self._engine.episodes["finished"] |= truncated
        return truncated

    def _restart_at_once(
        self, done: Flags, ended: Flags, observations: Any, results: NDArray[np.int64]
    ) -> Infos:
        """Move the last step of the episodes that are done into `infos`, and start new ones."""
        engine, last = self._engine, deepcopy(observations)
        infos = self._infos(results * ~done, ~done, np.zeros_like(done))
        infos["final_info"] = self._infos(results * done, done, ended)
        infos["final_obs"] = np.full(self.num_envs, None)
        for env in np.flatnonzero(done).tolist():
            infos["final_obs"][env] = engine.observation_of(last, env)
        infos["_final_info"], infos["_final_obs"] = done.copy(), done.copy()
        engine.start(engine.redraw(done), observations)
        return infos

    def _infos(self, results: NDArray[np.int64], stepped: Flags, ended: Flags) -> Infos:
        """Gymnasium's layout: an array per key, and under `_key` the envs for which it holds."""
        engine, infos, first = self._engine, Infos(), 0
        for keys, mask in ((engine.step_results, stepped), (engine.episode_results, ended)):
            if np.count_nonzero(mask):
                masks = mask[None].repeat(len(keys), 0)
                for i, key in enumerate(keys):
                    infos[key], infos[f"_{key}"] = results[first + i], masks[i]
            first = len(keys)
        if engine.unit != 1:
            infos |= {
                k: engine.in_cost_units(infos[k]) for k in engine.priced_results if k in infos
            }
        return infos

    def action_masks(self) -> NDArray[np.bool_]:
        return self.batch.action_masks()

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """As Gymnasium's own vector envs: each env's result of a method, or its attribute."""
        if name in BATCHED_METHODS:
            rows = getattr(self, name)(*args, **kwargs)
            return (None,) * self.num_envs if rows is None else tuple(rows)
        if name == "batch" or callable(getattr(self, name, None)):
            raise AttributeError(f"{name} serves all the envs at once. Use envs.unwrapped.{name}.")
        values = self._attributes(name, range(self.num_envs))
        return tuple(value(*args, **kwargs) if callable(value) else value for value in values)

    def _attributes(self, name: str, envs: Iterable[int]) -> list[Any]:
        if name in self._own_attributes:
            return [self._own_attributes[name][env] for env in envs]
        if name == "problem":
            return [self.batch.problem(env) for env in envs]
        return [getattr(self.batch if name.endswith("_space") else self, name) for _ in envs]

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set one of Gymnasium's attributes, or your own. A list or tuple has each env's value."""
        each = tuple(values) if isinstance(values, list | tuple) else (values,) * self.num_envs
        if len(each) != self.num_envs:
            raise InputError(f"{name}: give one, or one for each of the {self.num_envs} envs.")
        if name in _SETTABLE:
            if any(value != each[0] for value in each):
                raise InputError(f"{name}: the envs share it, so give the same for all.")
            setattr(self, name, checked_render_mode(each[0]) if name == "render_mode" else each[0])
        elif name in {*_ARGUMENTS, *dir(self), *dir(self.batch), *dir(self.batch.scenario)}:
            raise InputError(f"{name} is fixed when the envs are made. Make new ones.")
        else:
            self._own_attributes[name] = each

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        return tuple(render(self.batch, env, self.render_mode) for env in range(self.num_envs))


class VisitVectorEnv(BikeVectorEnv[VisitViewT]):
    """Vector envs whose every step the oracle prices."""

    def oracle_action(self) -> NDArray[Any]:
        return self.batch.oracle_action()

    def action_costs(self) -> NDArray[np.int64]:
        return self.batch.action_costs()


# skrl tells a Gymnasium env by its direct bases alone, so each of these names Gymnasium's again.
class OneStationVectorEnv(VisitVectorEnv[Batch], VectorEnv[Any, Any, NDArray[Any]]):
    """Many OneStationEnvs in compiled loops. Env i plays the scalar env's episodes of seed + i.

    It takes OneStationEnv's arguments, and:

    - `autoreset_mode`: a `gymnasium.vector.AutoresetMode`; next-step by default.
    - `max_episode_steps`: truncates episodes, as Gymnasium's TimeLimit does.
    - `threads`: the most to use; all cores by default. Each gets at least 4,096 envs.

    The options of `reset` take one value, or one for each env.

    Examples:
        >>> envs = gymnasium.make_vec("bikeenv/OneStation-v0", 64, scenario="commuter")
        >>> envs.reset(seed=0)[0].shape, envs.action_masks().shape, envs.oracle_action().shape
        ((64, 43), (64, 50), (64,))
    """

    kind = STATION


class NetworkVectorEnv(VisitVectorEnv[NetworkBatch], VectorEnv[Any, Any, NDArray[Any]]):
    """Many NetworkEnvs in compiled loops, with the arguments of OneStationVectorEnv.

    Each thread gets at least 128 envs.
    """

    kind = NETWORK

    def __init__(
        self, num_envs: int = 1, scenario: NetworkLike = "san-francisco", **options: Any
    ) -> None:
        super().__init__(num_envs, scenario, **options)


class DispatchVectorEnv(BikeVectorEnv[DispatchBatch], VectorEnv[Any, Any, NDArray[Any]]):
    """Many DispatchEnvs in compiled loops, with the added arguments of OneStationVectorEnv.

    Each thread gets at least 128 envs.
    """

    kind = DISPATCH

    def __init__(
        self, num_envs: int = 1, scenario: DispatchLike = "san-francisco-dispatch", **options: Any
    ) -> None:
        super().__init__(num_envs, scenario, **options)


class RidersVectorEnv(BikeVectorEnv[RidersBatch], VectorEnv[Any, Any, NDArray[Any]]):
    """Many RidersEnvs in compiled loops, with the added arguments of OneStationVectorEnv."""

    kind = RIDERS

    def __init__(
        self, num_envs: int = 1, scenario: RidersLike = "san-francisco-riders", **options: Any
    ) -> None:
        super().__init__(num_envs, scenario, **options)


def make_vector_env(num_envs: int, scenario: AnyScenarioLike, **options: Any) -> BikeVectorEnv[Any]:
    """The vector env of a scenario of any kind."""
    loaded = load_scenario(scenario)
    envs: BikeVectorEnv[Any] = globals()[kind_of(loaded).vector_env](num_envs, loaded, **options)
    return envs
