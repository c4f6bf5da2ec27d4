"""The Gymnasium environments."""

import os
from copy import deepcopy
from datetime import date
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

import gymnasium
import numpy as np
from numpy.typing import NDArray

from bikeenv.dispatch.formats import DispatchLike
from bikeenv.dispatch.kind import DISPATCH
from bikeenv.dispatch.view import DispatchBatch, FleetBatch
from bikeenv.episodes.batch import ProblemT, engine_of
from bikeenv.episodes.engine import SEEDS, Engine
from bikeenv.episodes.kind import Kind
from bikeenv.episodes.visits import LOOKAHEAD, VisitBatch
from bikeenv.errors import ResetNeededError
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.state import EPISODE_RESULTS, PRICED_RESULTS
from bikeenv.kinds import RENDER_MODES, AnyBatch, checked_render_mode, kind_of, render
from bikeenv.loading import AnyScenarioLike, load_as, load_scenario
from bikeenv.model.problem import Problem
from bikeenv.network.formats import NetworkLike
from bikeenv.network.kind import NETWORK
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.view import NetworkBatch
from bikeenv.riders.formats import RidersLike
from bikeenv.riders.kind import RIDERS
from bikeenv.riders.view import RidersBatch
from bikeenv.scenarios.recorded import parse_day
from bikeenv.scenarios.trip_demand import FixedTrips
from bikeenv.station.formats import ScenarioLike
from bikeenv.station.kind import STATION
from bikeenv.station.view import Batch

ViewT = TypeVar("ViewT", bound=AnyBatch)
FleetViewT = TypeVar("FleetViewT", bound=FleetBatch[Any, Any])
VisitViewT = TypeVar("VisitViewT", bound=VisitBatch[Any, Any])


def with_later_attributes(env: dict[str, Any]) -> dict[str, Any]:
    """Those of a pickled env, with what the first release lacked."""
    return {"_engine": engine_of(env["batch"]), "_seeded_by": env.get("_np_random")} | env


class BikeEnv(gymnasium.Env[Any, Any], Generic[ViewT, ProblemT]):
    """What the envs of every kind share."""

    kind: ClassVar[Kind[Any]]
    metadata = {"render_modes": list(RENDER_MODES), "render_fps": 1}  # noqa: RUF012

    def __init__(self, scenario: AnyScenarioLike, render_mode: str | None, **options: Any) -> None:
        self.render_mode = checked_render_mode(render_mode)
        engine = self.kind.new_engine(1, load_as(self.kind, scenario), **options)
        self._attach(self.kind.view.of_engine(engine))

    def _attach(self, batch: Any) -> None:
        self.batch: ViewT = batch
        self._engine: Any = engine_of(batch)
        self.observation_space = self.batch.observation_space
        self.action_space = self.batch.action_space
        self._rewards, self._results = self._engine.new_results()
        self._seeded_by: np.random.Generator | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(with_later_attributes(state))
        self._rewards, self._results = self._engine.new_results()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        engine = self._engine
        orders = engine.orders(options, np.ones(1, bool)) if options else engine.draw_all
        if seed is not None:
            engine.seed(0, seed % SEEDS)
        elif self._seeded_by is not self.np_random:
            engine.seed_by_chance(self)
        self._seeded_by = self.np_random
        observations = engine.new_observations()
        engine.start(orders, observations)
        return engine.observation_of(observations, 0), {}

    def fork(self, seed: int | None = None) -> Self:
        """A copy with the same past, and the rest of the day drawn anew, to plan with.

        It is drawn from what a policy may know, whereas a deep copy keeps the true flow to come.
        The same past and seed give the same fork, and this env is left as it is.
        """
        self._engine.check_started()
        fork = self.fork_of(self._engine, seed)
        extra = {name: vars(self)[name] for name in vars(self).keys() - vars(fork).keys()}
        shared = {id(self): fork, id(self.batch): fork.batch, id(self.spec): self.spec}
        vars(fork).update(deepcopy(extra, shared), render_mode=self.render_mode)
        return fork

    @classmethod
    def fork_of(cls, engine: Engine, seed: int | None) -> Self:
        """For `fork`, here and in a batch."""
        seed = None if seed is None else whole_number("seed", seed, 0, SEEDS - 1)
        fork, unused = cls.__new__(cls), vars(engine.coding.space)["_np_random"]
        fork._branch_off(deepcopy(engine, {id(unused): None}), seed)  # noqa: SLF001
        return fork

    def _branch_off(self, engine: Engine, seed: int | None) -> None:
        self._attach(self.kind.view.of_engine(engine))
        self._np_random, self._np_random_seed = gymnasium.utils.seeding.np_random(seed)
        # Or else the random rollouts of all forks would take the same actions.
        self.action_space.seed(int(self._np_random.integers(2**31)))
        engine.redraw_future(self._np_random)
        engine.seed_by_chance(self)
        self._seeded_by = self._np_random

    def _check_running(self) -> None:
        if self.batch.finished[0]:
            raise ResetNeededError("The episode has ended. Call reset() to start another.")

    @property
    def problem(self) -> ProblemT:
        """The episode's true problem."""
        problem: ProblemT = self.batch.problem()
        return problem

    def action_masks(self) -> NDArray[np.bool_]:
        """[actions]: which need no clipping. Continuous actions count as their target levels."""
        return np.asarray(self.batch.action_masks()[0])

    def render(self) -> Any:
        return render(self.batch, 0, self.render_mode)


class VisitEnv(BikeEnv[VisitViewT, ProblemT]):
    """An env whose visits are fixed, and whose every step the oracle prices."""

    def _attach(self, batch: Any) -> None:
        super()._attach(batch)
        coding = self._engine.coding
        self._discrete_actions = 0 if coding.continuous else coding.count
        self._index, self._steps_left = np.zeros(1, np.int64), 0
        if self._engine.started and not batch.finished[0]:
            self._steps_left = self._engine.steps(0) - int(batch.visit[0])

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[NDArray[np.float32], dict[str, Any]]:
        first = BikeEnv.reset(self, seed=seed, options=options)
        self._steps_left = self._engine.steps(0)
        self._engine.played.clear()
        return first

    def step(self, action: Any) -> tuple[NDArray[np.float32], float, bool, bool, dict[str, Any]]:
        engine = self._engine
        if not self._steps_left:
            self._check_running()
        if type(action) in (int, np.int64) and 0 <= action < self._discrete_actions:
            self._index[0] = action
        else:
            self._index = engine.coding.decode(action, 1)
        observations = engine.new_observations()
        engine.advance(self._index, observations, self._rewards, self._results)
        engine.played.append(self._index.item())
        self._steps_left -= 1
        move, loss, regret, cost, stockouts, surplus, *totals = self._results.ravel().tolist()
        info = {
            "intervention": move,
            "loss": loss,
            "regret": regret,
            "cost": cost,
            "stockouts": stockouts,
            "surplus": surplus,
        }
        if not self._steps_left:
            info.update(zip(EPISODE_RESULTS, totals, strict=True))
        if engine.unit != 1:
            info |= {key: engine.in_cost_units(info[key]) for key in PRICED_RESULTS if key in info}
        return observations[0], self._rewards.item(), not self._steps_left, False, info

    def oracle_action(self) -> Any:
        """An optimal action from the present state: the one that moves the fewest bikes.

        After the last step it moves none, so that a vector env can ask all its envs at any time.
        """
        return self.batch.oracle_action()[0]

    def action_costs(self) -> NDArray[np.int64]:
        """[actions]: the least cost still to come after each. Its excess is the regret."""
        return np.asarray(self.batch.action_costs()[0])


class FleetEnv(BikeEnv[FleetViewT, ProblemT]):
    """An env whose vans go where the agent sends them."""

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self._check_running()
        engine, observations = self._engine, self._engine.new_observations()
        rewards, results = engine.new_results()
        engine.advance(engine.coding.decode(action, 1), observations, rewards, results)
        ended = bool(engine.finished()[0])
        keys = engine.step_results + engine.episode_results * ended
        info = dict(zip(keys, results.ravel().tolist(), strict=False))
        info |= {
            key: engine.in_cost_units(info[key]) for key in engine.priced_results if key in info
        }
        return engine.observation_of(observations, 0), rewards.item(), ended, False, info

    def seen_by(self, vehicle: int) -> Any:
        """The observation of any van: its booked stop, as far as it can be foreseen now."""
        vans = len(self.batch.scenario.vehicle_capacities)
        return self._engine.seen_by(0, whole_number("vehicle", vehicle, 0, vans - 1))


# skrl tells a Gymnasium env by its direct bases alone, so each of these names Gymnasium's again.
class OneStationEnv(VisitEnv[Batch, Problem], gymnasium.Env[Any, Any]):
    """One bike station over one horizon. A step is a vehicle's visit and the epochs up to the next.

    ## Actions

    C is the station's capacity and Q the largest vehicle's. An infeasible action is clipped to
    the vehicle's limits.

    | `action`   | space                | meaning                                       |
    |------------|----------------------|-----------------------------------------------|
    | target     | Discrete(C + 2Q + 1) | bring the stock to the level `action - Q`     |
    | move       | Discrete(2Q + 1)     | unload `action - Q` bikes; negative loads     |
    | continuous | Box(-1, 1, (1,))     | a target level, from -Q at -1 to C + Q at 1   |

    ## Observations

    float32, with bikes in units of max(C, Q); `batch.feature_names` names the entries. First come
    stock, capacity, bike, time, weekday, previous_day, flow_so_far and activity_so_far. Then, for
    this visit and those after it: load, room, scheduled, and the lowest, highest and final
    cumulative forecast flow of its interval, with the forecast's spread.

    ## Rewards

    The reward is minus the step's `regret`, `loss` or `cost`. The regret is how much more the day
    must cost after this action than after the best one. `info` has all three, and `intervention`,
    `stockouts` and `surplus`. The last step's also has `episode_loss`, `optimal_loss`,
    `episode_cost` and `optimal_cost`, which include the epochs before the first visit.

    ## Arguments

    - `scenario`: a built-in name, a scenario file, a Scenario or one Problem.
    - `reward`: "regret", "loss" or "cost".
    - `action`: "target", "move" or "continuous".
    - `foresight`: "forecast", "perfect" (the true flow) or "none".
    - `split`: "train", "validation" or "test"; it chooses among recorded days.
    - `lookahead`: how many visits an observation describes at most.
    - `render_mode`: "ansi" or "rgb_array".

    `reset` takes the options `problem` (play it), `day` (play this day of the split),
    `initial_stock` and `vehicle_loads`.

    Examples:
        >>> env = gymnasium.make("bikeenv/OneStation-v0", scenario="commuter")
        >>> observation, _ = env.reset(seed=0)
        >>> observation.shape  # 8 features, and 7 for each of five visits
        (43,)
        >>> env.step(env.unwrapped.oracle_action())[4]["regret"]
        0
    """

    kind = STATION

    def __init__(
        self,
        scenario: ScenarioLike = "caltrain",
        reward: str = "regret",
        action: str = "target",
        foresight: str = "forecast",
        split: str = "train",
        lookahead: int = LOOKAHEAD,
        render_mode: str | None = None,
    ) -> None:
        options = {"reward": reward, "action": action, "foresight": foresight, "split": split}
        super().__init__(scenario, render_mode, lookahead=lookahead, **options)


class NetworkEnv(VisitEnv[NetworkBatch, NetworkProblem], gymnasium.Env[Any, Any]):
    """Many stations that share vehicles. A step is one stop of one vehicle, which keeps its load.

    It has the arguments, actions, rewards and `info` of OneStationEnv, where C is now the largest
    station's capacity. Only bikes and docks that really exist are moved or filled, and `info`
    reports the intervention as it was applied.

    An observation describes the vehicle, this stop and the vehicle's next stops, `lookahead` in
    all, with bikes in units of the largest vehicle. Its size does not depend on the network.
    `batch.feature_names` names the entries, and `batch` has the whole present state.

    `reset` takes the options `problem`, `day`, `initial_stocks` and `vehicle_loads`.

    Examples:
        >>> env = gymnasium.make("bikeenv/Network-v0", scenario="town")
        >>> env.reset(seed=0)[0].shape, env.unwrapped.batch.stocks.shape
        ((119,), (1, 8))
    """

    kind = NETWORK

    def __init__(
        self,
        scenario: NetworkLike = "san-francisco",
        reward: str = "regret",
        action: str = "target",
        foresight: str = "forecast",
        split: str = "train",
        lookahead: int = LOOKAHEAD,
        render_mode: str | None = None,
    ) -> None:
        options = {"reward": reward, "action": action, "foresight": foresight, "split": split}
        super().__init__(scenario, render_mode, lookahead=lookahead, **options)


class DispatchEnv(FleetEnv[DispatchBatch, NetworkProblem], gymnasium.Env[Any, Any]):
    """Many stations, and vans that go where the agent sends them. A step is one stop of one van.

    ## Actions

    `[move, next station]`, in MultiDiscrete([2Q + 1, stations]), where Q is the largest van. The
    van unloads `move - Q` bikes, as far as it and the station allow, and drives on. Naming the
    present station means waiting there. Every action is legal.

    ## Observations

    A Dict of `stations` [stations, features], as the van would find each on arriving, and
    `vehicle` [features]. Bikes are in units of Q, and `batch.feature_names` names the entries.

    ## Rewards

    The reward is minus the `cost` or the `loss` since the last step. `info` has both, with
    `stockouts` and `surplus`, and the `vehicle`, `station`, `minute` and `intervention` of the
    stop just made. The last step's also has `episode_loss`, `episode_cost` and `loading_regret`:
    the day's cost, less the least cost on the same stops. `problem` is then the day as driven.

    ## Arguments

    `scenario` may be a network's too. `foresight`, `split` and `render_mode` are those of
    OneStationEnv. `reset` takes the options `problem` (whose visits it ignores), `day`,
    `initial_stocks` and `vehicle_loads`.

    Examples:
        >>> env = gymnasium.make("bikeenv/Dispatch-v0", scenario="town-dispatch")
        >>> observation, _ = env.reset(seed=0)
        >>> observation["stations"].shape, observation["vehicle"].shape
        ((8, 25), (26,))
    """

    kind = DISPATCH

    def __init__(
        self,
        scenario: DispatchLike = "san-francisco-dispatch",
        reward: str = "cost",
        foresight: str = "forecast",
        split: str = "train",
        render_mode: str | None = None,
    ) -> None:
        super().__init__(scenario, render_mode, reward=reward, foresight=foresight, split=split)

    def loading_regrets(self) -> NDArray[Any]:
        """[stops]: each stop's share of `loading_regret`, once the day is over."""
        return self.batch.loading_regrets()


class RidersEnv(FleetEnv[RidersBatch, FixedTrips], gymnasium.Env[Any, Any]):
    """A city whose trips are played one by one, for one day or several. A step is one van's stop.

    It has the actions, observations and arguments of DispatchEnv, so an agent of either plays in
    the other. A rider who finds no bike makes no trip, one who finds no dock rides on to the
    nearest, and each bike takes time to move. There is no oracle and no regret.

    The reward is minus the `cost` or the `loss` since the last step. `info` has both, with
    `stockouts` and `surplus`, and the `vehicle`, `station`, `minute` and `intervention` of the
    stop just made. The last step's also has `episode_loss` and `episode_cost`.

    `scenario` may be one of dispatch or of a network too. `reset` takes the options `day` (play
    this run of days of the split), `problem` (a FixedTrips), `initial_stocks` and `vehicle_loads`.

    Examples:
        >>> env = gymnasium.make("bikeenv/Riders-v0", scenario="town-riders")
        >>> observation, _ = env.reset(seed=0)
        >>> observation["stations"].shape, observation["vehicle"].shape
        ((8, 25), (26,))
        >>> action = env.unwrapped.batch.action_for(-2, 3)[0]  # Load 2, and drive to station 3.
        >>> env.step(action)[4]["minute"]
        360
    """

    kind = RIDERS

    def __init__(
        self,
        scenario: RidersLike = "san-francisco-riders",
        reward: str = "cost",
        foresight: str = "forecast",
        split: str = "train",
        render_mode: str | None = None,
    ) -> None:
        super().__init__(scenario, render_mode, reward=reward, foresight=foresight, split=split)

    def save_records(
        self,
        folder: str | os.PathLike[str],
        poll_minutes: int = 5,
        first_day: date | str | None = None,
    ) -> None:
        """Write the episode so far as its operator would have recorded it, for `bikeenv import`.

        The served trips go into `trips/`, a log of the stocks into `status/`, and the stations
        into `stations.csv`. Episodes of other dates can be added to the same folder.

        Args:
            first_day: its date; by default the recorded one, or else one of 2024's first week.
        """
        from bikeenv.riders.records import write_records  # It loads polars.

        days, row = self.batch.days, self.batch.day[0]
        usual = f"2024-01-0{max(1, days.weekday[row])}" if days.dates is None else days.dates[row]
        first, polls = (
            parse_day("first_day", first_day or usual),
            whole_number("poll_minutes", poll_minutes, 1, 1440),
        )
        write_records(Path(folder), self.batch.scenario, self._engine.played(0), first, polls)


def make_env(scenario: AnyScenarioLike, **options: Any) -> BikeEnv[Any, Any]:
    """The env of a scenario of any kind."""
    loaded = load_scenario(scenario)
    env: BikeEnv[Any, Any] = globals()[kind_of(loaded).env](loaded, **options)
    return env
