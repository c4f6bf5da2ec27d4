"""The batched core behind the scalar env and the vector envs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from bikeenv.episodes.actions import ActionCoding
from bikeenv.episodes.day_table import DayTable, stopping_points
from bikeenv.errors import InputError, ResetNeededError, check_choice
from bikeenv.inputs.checks import whole_array, whole_number
from bikeenv.kernels import episodes as kernels
from bikeenv.kernels.compiling import default_threads, run_in_parts
from bikeenv.kernels.model import vehicle_limits
from bikeenv.kernels.observing import PRESENT_FEATURES, VISIT_FEATURES
from bikeenv.kernels.state import EPISODE, RANDOM, RESULTS, RULES, STOP
from bikeenv.model.problem import Problem
from bikeenv.scenarios.demand import SPLITS, GeneratedDemand, PoissonDemand
from bikeenv.scenarios.formats import ScenarioLike, load_scenario

REWARDS = ("regret", "loss")
FORESIGHTS = ("forecast", "perfect", "none")
MAX_ENVS = 10**7
MAX_BYTES = 16 * 2**30

# Below this, handing work to another thread costs more than it saves.
_ENVS_PER_THREAD = 4096
_NO_TABLES = (np.zeros((0, 0, 0), np.int64), np.zeros((0, 0), np.int64))


class Batch:
    """Episodes played side by side. Policies read it; the envs drive it.

    Every array that it returns has a row per env and is the caller's to keep. `oracle_action`,
    `action_costs` and `problem` know the flow to come, and so does `days.net_flow`; a policy
    without foresight leaves them alone.

    Attributes:
        size: the number of envs.
        scenario: what the episodes are drawn from.
        action_mode: "target", "move" or "continuous".
        split: which of the scenario's days are played.
        days: those days and their forecasts.
        observation_space: of one env.
        action_space: of one env.
        feature_names: the name of each entry of an observation.
    """

    def __init__(
        self,
        size: int,
        scenario: ScenarioLike = "caltrain",
        reward: str = "regret",
        action: str = "target",
        foresight: str = "forecast",
        split: str = "train",
        lookahead: int = 8,
        threads: int | None = None,
    ) -> None:
        check_choice("reward", reward, REWARDS)
        check_choice("foresight", foresight, FORESIGHTS)
        check_choice("split", split, SPLITS)
        self.size = size = whole_number("num_envs", size, 1, MAX_ENVS)
        self.scenario = scenario = load_scenario(scenario)
        self.split, self.days = split, scenario.demand.days(split)
        threads = default_threads() if threads is None else whole_number("threads", threads, 1, 999)
        self._parts = min(threads, size // _ENVS_PER_THREAD)

        vehicles = stopping_points(scenario)[1]
        visits, epochs = len(vehicles), scenario.demand.epochs
        if size * (8 * epochs + 200 * visits) > MAX_BYTES:
            raise InputError(f"num_envs: {size:,} envs need over {MAX_BYTES >> 30} GiB. Use fewer.")
        self._coding = ActionCoding(action, scenario.capacity, max(vehicles))
        self.action_mode, self.action_space = action, self._coding.space
        lookahead = min(visits, whole_number("lookahead", lookahead, 1, 1000))
        features = PRESENT_FEATURES | {
            f"{name}_{ahead}": bounds
            for ahead in range(lookahead)
            for name, bounds in VISIT_FEATURES.items()
        }
        self.feature_names = tuple(features)
        low, high = np.array(list(features.values()), np.float32).T
        self.observation_space = spaces.Box(low, high)

        self._recorded = self.days.net_flow is not None
        self._rules = rules = np.zeros(1, RULES)
        rules["action_offset"], rules["targets"] = self._coding.offset, self._coding.targets
        rules["regret_reward"], rules["perfect"] = reward == "regret", foresight == "perfect"
        rules["lookahead"], rules["recorded_days"] = lookahead, self._recorded * len(self.days)
        rules["initial_stock"] = _or_random(scenario.initial_stock)
        rules["bike"], rules["epoch"] = _share(max(scenario.capacity, *vehicles)), _share(epochs)
        self._loads = np.array([_or_random(load) for load in scenario.vehicle_loads or [0]])
        self._table = DayTable(rules, scenario, self.days, size, foresight == "forecast")
        demand = scenario.demand
        self._flow_tables = demand._tables[:2] if isinstance(demand, PoissonDemand) else _NO_TABLES
        self._generator = demand if isinstance(demand, GeneratedDemand) else None
        self._episodes, self._stops = np.zeros(size, EPISODE), np.zeros((size, visits + 1), STOP)
        self._given: dict[int, tuple[Problem, int]] = {}
        self._draw_all = np.full(size, kernels.DRAW)
        self._started = False

    @property
    def stock(self) -> NDArray[np.int64]:
        """[envs]: the bikes that the vehicle finds."""
        return self._state("stock")

    @property
    def visit(self) -> NDArray[np.int64]:
        """[envs]: the visit to be decided, from 0."""
        return self._state("visit")

    @property
    def finished(self) -> NDArray[np.bool_]:
        return self._state("finished") != 0

    @property
    def day(self) -> NDArray[np.int64]:
        """[envs]: the row of `days` that holds the episode's forecast."""
        rows = self._state("day") * self._recorded
        for env, (_, row) in self._playing_given().items():
            rows[env] = row
        return rows

    @property
    def loads(self) -> NDArray[np.int64]:
        """[envs, visits]: the load of each of the episode's vehicles."""
        self._check_started()
        return self._stops["load"][:, :-1].copy()

    @property
    def limits(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """[envs] each: the least and the greatest intervention of the present vehicle."""
        visit = self.visit
        load = self._stops["load"][np.arange(self.size), visit]
        least, most = vehicle_limits(
            load, self._table.legs["vehicle_capacity"][self._episodes["day"], visit]
        )
        return np.asarray(least), np.asarray(most)

    @property
    def capacity(self) -> NDArray[np.int64]:
        """[envs]: the docks; the scenario's, unless a problem given at reset has fewer."""
        return np.asarray(self._table.days["capacity"][self._state("day")])

    @property
    def on_schedule(self) -> bool:
        """False while a problem given at reset has other docks or visits than the scenario."""
        own = self.scenario
        return all(
            (p.capacity, len(p.net_flow)) == (own.capacity, own.demand.epochs)
            and np.array_equal(p.visit_epochs, own.visit_epochs)
            and np.array_equal(p.vehicle_capacities, own.vehicle_capacities)
            for p, _ in self._playing_given().values()
        )

    def action_for(self, interventions: ArrayLike) -> NDArray[Any]:
        """The actions that make these interventions, or the nearest feasible ones."""
        moves = whole_array("interventions", np.broadcast_to(interventions, self.size))
        return self._coding.encode(self._coding.index_of(np.clip(moves, *self.limits), self.stock))

    def action_masks(self) -> NDArray[np.bool_]:
        """[envs, actions]: which actions need no clipping."""
        first, last = self._coding.index_of(np.array(self.limits), self.stock)[:, :, None]
        actions = np.arange(self._coding.count)
        return np.asarray((first <= actions) & (actions <= last))

    def oracle_action(self) -> NDArray[Any]:
        """The optimal actions that move the fewest bikes."""
        self._check_started()
        moves = np.empty(self.size, np.int64)
        kernels.best_interventions(self._episodes, self._stops, self._table.legs, moves)
        return self._coding.encode(self._coding.index_of(moves, self.stock))

    def action_costs(self) -> NDArray[np.int64]:
        """[envs, actions]: the least loss still to come after each action, in hindsight."""
        self._check_started()
        costs = np.empty((self.size, self._coding.count), np.int64)
        kernels.price_actions(self._rules, self._episodes, self._stops, self._table.legs, costs)
        return costs

    def problem(self, env: int = 0) -> Problem:
        """The true problem of one env's episode."""
        self._check_started()
        env = whole_number("env", env, 0, self.size - 1)
        episode, scenario = self._episodes[env], self.scenario
        if episode["day"] >= self._table.own_rows:
            return self._given[env][0]
        return Problem(
            scenario.capacity,
            episode["initial_stock"],
            self._table.flows[episode["day"]],
            scenario.visit_epochs,
            self._stops["load"][env, : len(scenario.visit_epochs)],
            scenario.vehicle_capacities,
        )

    def interventions(self, env: int = 0) -> NDArray[np.int64]:
        """What one env's vehicles have done so far in its episode."""
        made = min(self.visit[env], len(self.problem(env).visit_epochs))
        return self._stops["intervention"][env, :made].copy()

    def _check_started(self) -> None:
        if not self._started:
            raise ResetNeededError("There is no episode yet. Call reset() first.")

    def _state(self, field: str) -> NDArray[np.int64]:
        self._check_started()
        return self._episodes[field].copy()

    def _playing_given(self) -> dict[int, tuple[Problem, int]]:
        rows = self._episodes["day"]
        return {e: given for e, given in self._given.items() if rows[e] >= self._table.own_rows}

    def _seed(self, envs: Any, seeds: Any) -> None:
        self._episodes["seed"][envs], self._episodes["count"][envs] = seeds, 0

    def _orders(self, options: Mapping[str, Any], chosen: NDArray[np.bool_]) -> NDArray[np.int64]:
        """What `_start` is to do, from the options of a reset. Given problems are stored."""
        for key in options:
            check_choice("options", key, ("problem", "day"))
        orders = self._draw_all
        if (days := options.get("day")) is not None:
            if not self._recorded:
                raise InputError("day: this scenario draws its days, so none can be chosen.")
            orders = whole_array("day", self._per_env("day", days), 0, len(self.days) - 1)
        if (problems := options.get("problem")) is not None:
            problems = self._per_env("problem", problems)
            for problem in problems:
                self._check_fit(problem)
            for env in np.flatnonzero(chosen).tolist():
                # Without a day, the first one's forecast: it has seen no day of the split.
                self._give(env, problems[env], max(0, int(orders[env])))
            orders = np.full(self.size, kernels.PLAY_GIVEN)
        return np.where(chosen, orders, kernels.OBSERVE)

    def _per_env(self, field: str, value: Any) -> Any:
        if not isinstance(value, list | tuple | np.ndarray):
            return [value] * self.size
        if len(value) != self.size:
            raise InputError(f"{field}: give one, or one for each of the {self.size} envs.")
        return value

    def _check_fit(self, problem: Any) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"problem: must be a bikeenv.Problem, not {type(problem).__name__}.")
        for what, size, limit in (
            ("capacity", problem.capacity, self.scenario.capacity),
            ("number of epochs", len(problem.net_flow), self.scenario.demand.epochs),
            ("number of visits", len(problem.visit_epochs), len(self._loads)),
            ("vehicle capacity", problem.vehicle_capacities.max(initial=0), self._coding.offset),
        ):
            if size > limit:
                raise InputError(
                    f"problem: its {what} is {size}, but this env's spaces allow {limit}. "
                    "Make the env with scenario=problem."
                )

    def _give(self, env: int, problem: Problem, forecast_row: int) -> None:
        self._given[env] = (problem, forecast_row)
        self._episodes["day"][env] = self._table.place(env, problem, forecast_row)
        self._episodes["initial_stock"][env] = problem.initial_stock
        self._stops["load"][env] = 0
        self._stops["load"][env, : len(problem.vehicle_loads)] = problem.vehicle_loads

    def _start(self, orders: NDArray[np.int64], observations: NDArray[np.float32]) -> None:
        """Begin new episodes as ordered, and write their rows of `observations`."""
        table = self._table
        if self._generator:
            streams = np.empty(self.size, np.uint64)
            kernels.next_streams(self._episodes, streams)
            for env in np.flatnonzero(orders == kernels.DRAW):
                table.flows[env] = self._generator.draw(int(streams[env]))
        state = (self._rules, self._episodes, self._stops, table.days, table.legs)
        sources = (table.flows, self._loads, *self._flow_tables)
        run_in_parts(kernels.start, self.size, self._parts, *state, *sources, orders, observations)
        self._started = True

    def _advance(
        self,
        indices: NDArray[np.int64],
        observations: NDArray[np.float32],
        rewards: NDArray[np.float64],
        results: NDArray[np.int64],
    ) -> None:
        state = (self._rules, self._episodes, self._stops, self._table.days, self._table.legs)
        out = (observations, rewards, results)
        run_in_parts(kernels.advance, self.size, self._parts, *state, indices, *out)

    def _new_observations(self) -> NDArray[np.float32]:
        return np.empty((self.size, len(self.feature_names)), np.float32)

    def _new_results(self) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        return np.empty(self.size), np.empty((len(RESULTS), self.size), np.int64)


def _or_random(value: int | None) -> int:
    return RANDOM if value is None else value


def _share(whole: int) -> np.float32:
    """1 / whole, rounded so that `whole` of them never exceed 1."""
    share = np.float32(1 / max(1, whole))
    return share if float(share) * whole <= 1 else np.nextafter(share, np.float32(0))
