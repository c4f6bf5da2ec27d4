"""What drives a batch of episodes, whatever kind of environment they are of.

The envs call an engine to seed, start and step episodes. Policies never see it: they read a view
of it, in batch.py.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from bikeenv.episodes.actions import ActionCoding
from bikeenv.episodes.history import History
from bikeenv.errors import InputError, ResetNeededError, check_choice
from bikeenv.inputs.checks import whole_array, whole_number
from bikeenv.kernels.compiling import Floats, Ints, default_threads
from bikeenv.kernels.episodes import DRAW, LEAVE, OBSERVE, PLAY_GIVEN, next_streams
from bikeenv.kernels.state import EPISODE, RANDOM, REWARDS, RULES
from bikeenv.model.costs import DEFAULT_COSTS, check_total_fits, whole_prices
from bikeenv.scenarios.demand import SPLITS
from bikeenv.scenarios.rest_of_day import RestOfDay

FORESIGHTS = ("forecast", "perfect", "none")
SEEDS = 2**64
MAX_ENVS = 10**7
MAX_BYTES = 16 * 2**30
# As earlier releases pickled them.
_RENAMED = {"_play": "now", "_state": "now", "_outlook": "_forecasts"}


class ResetPlan(NamedTuple):
    """What `start` is to do.

    Attributes:
        what: [envs], an order of kernels/episodes.py.
        first_bikes: the first stocks and the loads, in one row for all envs or in a row for each.
    """

    what: Ints
    first_bikes: Ints


class InitialBikes(NamedTuple):
    """What a scenario says of some first stocks or loads, which an option of `reset` replaces.

    Attributes:
        values: one, or a sequence. None is drawn.
        limits: the greatest that each may be.
    """

    values: Any
    limits: Any


class Tally(NamedTuple):
    """What finished episodes show beyond the totals in their `info`.

    Attributes:
        inputs: [envs, numbers], all that was drawn for each episode, for a digest.
        flows: [envs, numbers], the net flow alone.
        idle: [envs, 2], the surplus and the stockouts of doing nothing.
        systemic_loss: [envs]; None where no oracle gives it a meaning.
        lost: [2, stations, epochs], the surplus and the stockouts of all envs together.
        figures: [envs] each, by name.
    """

    inputs: NDArray[Any]
    flows: NDArray[Any]
    idle: Ints
    systemic_loss: Ints | None
    lost: NDArray[Any]
    figures: Mapping[str, NDArray[Any]] = MappingProxyType({})


class Engine(ABC):
    """Episodes played side by side. Arrays have a row per env.

    Attributes:
        episodes: each env's EPISODE record.
        draw_all: the orders with which `start` draws a new episode for every env.
        unit: how many of the kernels' whole units of cost make one.
        step_results: what the first rows of a step's results hold.
        episode_results: what the other rows hold, at an episode's last step.
        priced_results: those of either that count in the kernels' units of cost.
        figures: what tables give of an episode where there is no oracle. Each is one of
            `episode_results`, or is in its tally.
    """

    # Below this, handing work to another thread costs more than it saves.
    envs_per_thread: ClassVar[int]
    rewards: ClassVar[tuple[str, ...]]
    step_results: ClassVar[tuple[str, ...]]
    episode_results: ClassVar[tuple[str, ...]]
    priced_results: ClassVar[tuple[str, ...]]
    figures: ClassVar[tuple[str, ...]] = ()
    coding: ActionCoding
    draw_all: ResetPlan
    feature_names: Any
    observation_space: spaces.Space[Any]

    def __init__(
        self, size: int, scenario: Any, reward: str, foresight: str, split: str, threads: int | None
    ) -> None:
        check_choice("reward", reward, self.rewards)
        check_choice("foresight", foresight, FORESIGHTS)
        check_choice("split", split, SPLITS)
        self.size = whole_number("num_envs", size, 1, MAX_ENVS)
        self.scenario, self.foresight, self.split = scenario, foresight, split
        self._check_memory(0)
        self.days = scenario.days_of(split)
        self.recorded = self.days.net_flow is not None or self.days.dates is not None
        threads = default_threads() if threads is None else whole_number("threads", threads, 1, 999)
        self.parts = min(threads, self.size // self.envs_per_thread)
        self.episodes = np.zeros(self.size, EPISODE)
        self.rules = rules = np.zeros(1, RULES)
        prices, self.unit = whole_prices(scenario.costs)
        rules["stockout"], rules["surplus"], rules["move"] = prices
        rules["unit"], rules["priced"] = self.unit, scenario.costs != DEFAULT_COSTS
        rules["reward"], rules["perfect"] = REWARDS.index(reward), foresight == "perfect"
        rules["recorded_days"], rules["epoch"] = (
            self.recorded * len(self.days),
            unit_share(scenario.demand.epochs),
        )
        if self.days.net_flow is not None:
            self._check_flows(self.days.net_flow)
        self.started = False
        self._single: tuple[Engine, bytes] | None = None

    @staticmethod
    @abstractmethod
    def bytes_per_env(scenario: Any) -> int: ...

    @abstractmethod
    def start(self, orders: ResetPlan, observations: Any) -> None:
        """Begin new episodes as ordered, and write their rows of `observations`."""

    @abstractmethod
    def advance(self, indices: Ints, observations: Any, rewards: Floats, results: Ints) -> None:
        """Play one step of each unfinished episode, and leave the others' rows alone."""

    @abstractmethod
    def new_observations(self) -> Any:
        """Empty ones, for all envs."""

    @abstractmethod
    def observation_of(self, observations: Any, envs: Any) -> Any:
        """Those of one env or of several, as a view or a copy, as numpy indexes."""

    @abstractmethod
    def limits(self) -> tuple[Ints, Ints]: ...

    @abstractmethod
    def capacity(self) -> Ints: ...

    @abstractmethod
    def action_masks(self) -> NDArray[np.bool_]: ...

    @abstractmethod
    def problem(self, env: int) -> Any: ...

    @abstractmethod
    def drawn(self) -> tuple[NDArray[Any], Ints, Ints]:
        """Every env's net flow, first stocks and first loads."""

    @abstractmethod
    def interventions(self, env: int) -> Ints:
        """Those made so far."""

    @abstractmethod
    def moments(self) -> Ints:
        """[envs]: the first epoch whose riders are still to come."""

    @abstractmethod
    def forecast_rows(self) -> Ints: ...

    @abstractmethod
    def tally(self) -> Tally:
        """Of drawn episodes, once all have ended."""

    @abstractmethod
    def _redraw_future(self, rest: RestOfDay) -> None:
        """Give the only env the flow of `rest.draw`. Nothing that was worked out from its old flow
        to come may stay, and its present observation may not change."""

    @abstractmethod
    def _take(self, source: Self, env: int) -> None:
        """Bring the only env to where one of a larger engine stands. It has that one's record."""

    @abstractmethod
    def _check_fit(self, problem: Any) -> None:
        """Refuse a problem that cannot be played within this engine's spaces."""

    @abstractmethod
    def _give(self, env: int, problem: Any, forecast_row: int) -> None:
        """Store a problem, for the order PLAY_GIVEN."""

    def _describe(
        self,
        coding: ActionCoding,
        space: spaces.Space[Any],
        first_bikes: Mapping[str, InitialBikes],
    ) -> None:
        self.coding, self.observation_space, self._first_bikes = coding, space, first_bikes
        self._check_memory(4 * spaces.flatdim(space))
        self.rules["action_offset"], self.rules["targets"] = coding.offset, coding.targets
        row = [value for item in first_bikes.items() for value in _first_bikes_row(*item)]
        self.draw_all = ResetPlan(np.full(self.size, DRAW), np.array([row], np.int64))

    def _check_memory(self, observation_bytes: int) -> None:
        # A caller holds the last observations while the next are made.
        if self.size * (self.bytes_per_env(self.scenario) + 2 * observation_bytes) > MAX_BYTES:
            raise InputError(
                f"num_envs: {self.size:,} envs need over {MAX_BYTES >> 30} GiB. Use fewer."
            )

    def _generate(self, orders: ResetPlan, flows: NDArray[Any]) -> None:
        """Where the demand is the user's function, fill the rows of the envs that draw."""
        if (demand := self.scenario.demand).generate:
            streams = np.empty(self.size, np.uint64)
            next_streams(self.episodes, streams)
            for env in np.flatnonzero(orders.what == DRAW):
                flows[env] = demand.draw(int(streams[env]))
                self._check_flows(flows[env][None])

    def changing(self) -> list[str]:
        """The attributes that episodes change. All others follow from the arguments."""
        return ["episodes", "started", "coding"]

    def _arguments_in(self, state: dict[str, Any]) -> dict[str, Any]:
        arguments = {name: state[name] for name in ("size", "scenario", "foresight", "split")}
        reward = REWARDS[state["rules"]["reward"][0]]
        return arguments | {"reward": reward, "threads": max(1, state["parts"])}

    def __getstate__(self) -> dict[str, Any]:
        arguments = ("size", "scenario", "foresight", "split", "rules", "parts", "feature_names")
        return {name: vars(self)[name] for name in (*arguments, *self.changing())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = {_RENAMED.get(name, name): value for name, value in state.items()}
        type(self).__init__(self, **self._arguments_in(state))
        vars(self).update({name: state[name] for name in self.changing() if name in state})

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(vars(self), **{n: _copied(vars(self)[n], memo) for n in self.changing()})
        twin._single = None
        return twin

    def single(self, env: int) -> "Engine":
        """An engine whose only episode stands where this env's does. It is to be copied."""
        if self.size == 1:
            return self
        if self._single is None:
            arguments: dict[str, Any] = self._arguments_in(vars(self)) | {"size": 1}
            self._single = type(self)(**arguments), b""
        if self._single[1] != (moment := self.episodes[env].tobytes() + env.to_bytes(8)):
            self._single = self._single[0], moment
            self._single[0].episodes[0], self._single[0].started = self.episodes[env], True
            self._single[0]._take(self, env)  # noqa: SLF001
        return self._single[0]

    def redraw_future(self, rng: np.random.Generator) -> None:
        """Draw the rest of the only env's day anew, from what a policy may know."""
        row = int(self.forecast_rows()[0])
        if self.foresight != "perfect":
            self._redraw_future(RestOfDay(self.scenario.demand, self.split, self.days, row, rng))

    def twin(self, rng: np.random.Generator) -> tuple[Any, dict[str, Any]]:
        """A scenario and options of `reset` that give the only env's past, and another future."""
        moment = int(self.moments()[0])
        if (recorded := self.scenario.demand.recorded) is None:
            return self.scenario, {"problem": self._with_other_future(moment, rng)}
        demand = recorded.with_other_future(self.days.dates[self.forecast_rows()[0]], moment, rng)
        return replace(self.scenario, demand=demand), {}

    def _with_other_future(self, moment: int, rng: np.random.Generator) -> Any:
        flow = np.array((problem := self.problem(0)).net_flow)
        flow[..., moment:] = rng.integers(-1, 2, flow[..., moment:].shape) - flow[..., moment:]
        return replace(problem, net_flow=flow)

    def history(self, env: int) -> History:
        return History(self.problem(env), self.interventions(env))

    def check_started(self) -> None:
        if not self.started:
            raise ResetNeededError("There is no episode yet. Call reset() first.")

    def state(self, field: str) -> Ints:
        self.check_started()
        return self.episodes[field].astype(np.int64)

    def finished(self) -> NDArray[np.bool_]:
        self.check_started()
        return self.episodes["finished"].astype(bool)

    def seed(self, envs: Any, seeds: Any) -> None:
        self.episodes["seed"][envs], self.episodes["count"][envs] = seeds, 0

    def seed_by_chance(self, env: Any) -> None:
        """Seed from a Gymnasium env that was given no seed, so that its `np_random_seed` replays
        the episodes. That is -1 once the caller has set `np_random`."""
        if (seed := env.np_random_seed) >= 0:
            self.seed(..., seeds_from(seed, self.size))
        else:
            self.seed(..., env.np_random.integers(SEEDS, size=self.size, dtype=np.uint64))

    def draw(self, seed: int, options: Mapping[str, Any]) -> Any:
        """Start the episodes that a vector env plays after a reset with these arguments."""
        self.seed(..., seeds_from(seed, self.size))
        observations = self.new_observations()
        self.start(self.orders(options, np.ones(self.size, bool)), observations)
        return observations

    def orders(self, options: Mapping[str, Any], chosen: NDArray[np.bool_]) -> ResetPlan:
        """What `start` is to do, from the options of a reset. Given problems are stored."""
        self._single = self._single and (self._single[0], b"")
        # Minari's DataCollector hands its own option on to the env.
        for key in options.keys() - {"minari_autoseed"}:
            check_choice("options", key, ("problem", "day", *self._first_bikes))
        orders = self.draw_all.what.copy()
        envs, days = self._per_env("day", options.get("day"))
        if len(envs) and not self.recorded:
            raise InputError("day: this scenario draws its days, so none can be chosen.")
        orders[envs] = whole_array("day", days, 0, len(self.days) - 1)
        envs, problems = self._per_env("problem", options.get("problem"))
        for problem in problems:
            self._check_fit(problem)
            if problem.costs != self.scenario.costs:
                raise InputError(
                    f"problem: its prices ({problem.costs}) are not this env's "
                    f"({self.scenario.costs}). Make the env with scenario=problem."
                )
            self._check_flows(problem.net_flow[None])
        first_bikes = self._first_bikes_for(options, envs)
        for env, problem in zip(envs.tolist(), problems, strict=True):
            if chosen[env]:
                # Without a day, the first one's forecast: it has seen no day of the split.
                self._give(env, problem, max(0, int(orders[env])))
        orders[envs] = PLAY_GIVEN
        return ResetPlan(np.where(chosen, orders, OBSERVE), first_bikes)

    def redraw(self, chosen: NDArray[np.bool_]) -> ResetPlan:
        """The orders for new episodes in some envs, which leave the others' observations alone."""
        return ResetPlan(np.where(chosen, DRAW, LEAVE), self.draw_all.first_bikes)

    def _first_bikes_for(self, options: Mapping[str, Any], with_problem: Ints) -> Ints:
        first_bikes, first = self.draw_all.first_bikes, 0
        for name, (_, limits) in self._first_bikes.items():
            given: Any = options.get(name)
            if np.ndim(limits) and _is_list(given) and not any(map(_is_list, given)):
                given = [given] * self.size
            envs, values = self._per_env(name, given)
            if np.isin(envs, with_problem).any():
                raise InputError(f"{name}: a problem brings its own. Give one or the other.")
            if len(envs):
                first_bikes = np.broadcast_to(first_bikes, (self.size, first_bikes.shape[1])).copy()
                rows = [_first_bikes_row(name, InitialBikes(value, limits)) for value in values]
                first_bikes[envs, first : first + np.size(limits)] = rows
            first += np.size(limits)
        return first_bikes

    def _check_flows(self, flows: Ints) -> None:
        if self.rules["priced"][0]:
            largest = np.abs(flows).reshape(len(flows), -1).sum(axis=1, dtype=float).max()
            check_total_fits(self.scenario.costs, largest)

    def in_cost_units(self, amounts: Any) -> Any:
        """Costs as the kernels count them, for users. Whole prices keep them whole."""
        return amounts if self.unit == 1 else amounts / self.unit

    def _per_env(self, field: str, value: Any) -> tuple[Ints, Any]:
        """The envs for which an option is given, and its value for each of them."""
        if value is None:
            return np.arange(0), []
        values = value if _is_list(value) else [value] * self.size
        if len(values) != self.size:
            raise InputError(f"{field}: give one, or one for each of the {self.size} envs.")
        if isinstance(values, np.ndarray) and values.dtype != object:
            return np.arange(self.size), values
        envs = np.flatnonzero([entry is not None for entry in values])
        return envs, [entry for entry in values if entry is not None]

    def new_results(self) -> tuple[Floats, Ints]:
        rows = len(self.step_results) + len(self.episode_results)
        return np.zeros(self.size), np.zeros((rows, self.size), np.int64)


def _copied(part: Any, memo: dict[int, Any]) -> Any:
    """As `deepcopy`, which is slow on a tuple of arrays."""
    if type(part) is np.ndarray:
        return memo.setdefault(id(part), part.copy())
    if type(part) is dict:  # An engine replaces the values of these, and never changes one.
        return part.copy()
    if hasattr(part, "_make") and not hasattr(part, "__deepcopy__"):
        return part._make([_copied(array, memo) for array in part])
    return deepcopy(part, memo)


def box_of(features: Mapping[str, tuple[float, float]], *rows: int) -> spaces.Box:
    """The space of some features, from their bounds."""
    low, high = np.array(list(features.values()), np.float32).T
    return spaces.Box(np.tile(low, (*rows, 1)), np.tile(high, (*rows, 1)))


def _first_bikes_row(name: str, opening: InitialBikes) -> list[int]:
    values, limits = opening
    if not np.ndim(limits):
        return [RANDOM if values is None else whole_number(name, values, 0, limits)]
    if not _is_list(values) or len(values) != len(limits):
        raise InputError(f"{name}: give a list of {len(limits)}, not {values!r:.60}.")
    each = enumerate(zip(values, limits, strict=True))
    return [_first_bikes_row(f"{name}[{i}]", InitialBikes(*pair))[0] for i, pair in each]


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or bool(getattr(value, "ndim", 0))


def seeds_from(seed: int, count: int) -> NDArray[np.uint64]:
    """Env i plays seed + i."""
    return np.uint64(seed % SEEDS) + np.arange(count, dtype=np.uint64)


def unit_share(whole: int) -> np.float32:
    """1 / whole, rounded so that `whole` of them never exceed 1."""
    share = np.float32(1 / max(1, whole))
    return share if float(share) * whole <= 1 else np.nextafter(share, np.float32(0))
