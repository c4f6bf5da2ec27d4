"""The view of one station's episodes that policies read."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv.episodes.engine import ResetPlan
from bikeenv.episodes.visits import LOOKAHEAD, VisitBatch
from bikeenv.model.problem import Problem
from bikeenv.station.engine import StationEngine
from bikeenv.station.formats import ScenarioLike, load_station
from bikeenv.station.scenario import Scenario


class Batch(VisitBatch[StationEngine, Problem]):
    """Episodes of one station, played side by side. Every env has one, as `batch`.

    Examples:
        >>> env = gymnasium.make("bikeenv/OneStation-v0", scenario="commuter")
        >>> _ = env.reset(seed=0, options={"vehicle_loads": [6] * 5})
        >>> action = env.unwrapped.batch.action_for(2)[0]  # A single env is a batch of one.
        >>> env.step(action)[4]["intervention"]
        2
    """

    scenario: Scenario

    def __init__(
        self,
        size: int,
        scenario: ScenarioLike = "caltrain",
        reward: str = "regret",
        action: str = "target",
        foresight: str = "forecast",
        split: str = "train",
        lookahead: int = LOOKAHEAD,
        threads: int | None = None,
    ) -> None:
        options = (reward, action, foresight, split, lookahead, threads)
        super().__init__(StationEngine(size, load_station(scenario), *options))

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state if "_engine" in state else {"_engine": _first_engine(state)})

    @property
    def loads(self) -> NDArray[np.int64]:
        """[envs, visits]: the load of each of the episode's vehicles."""
        return self._engine.loads()

    @property
    def epoch(self) -> NDArray[np.int64]:
        """[envs]: the present epoch. Its own flow is still to come."""
        return self._engine.moments()

    @property
    def flow_so_far(self) -> NDArray[np.float64]:
        """[envs, epochs]: the net flow of the epochs that have passed, and NaN for the others."""
        return self._engine.flow_so_far()

    @property
    def trips_so_far(self) -> NDArray[np.float64]:
        """[envs, 2]: the day's rentals and returns until now. Only recorded days have these
        counts, and other days give NaN."""
        return self._engine.trips_so_far()

    @property
    def on_schedule(self) -> bool:
        """False while a problem given at reset has other docks or visits than the scenario."""
        station = self.scenario
        return all(
            (p.capacity, len(p.net_flow)) == (station.capacity, station.demand.epochs)
            and np.array_equal(p.visit_epochs, station.visit_epochs)
            and np.array_equal(p.vehicle_capacities, station.vehicle_capacities)
            for p, _ in self._engine.playing_given().values()
        )


def _first_engine(batch: dict[str, Any]) -> StationEngine:
    """Of a batch that 0.1.0 pickled. Its records differ, so its episodes are replayed."""
    rules, table, episodes, stops = (
        batch[f"_{n}"] for n in ("rules", "table", "episodes", "stops")
    )
    reward = "regret" if rules["regret_reward"] else "loss"
    foresight = (
        "perfect" if rules["perfect"] else "forecast" if vars(table)["_forecast"] else "none"
    )
    options = (reward, batch["action_mode"], foresight, batch["split"], rules["lookahead"].item())
    engine = StationEngine(batch["size"], batch["scenario"], *options)
    engine.episodes[["seed", "count"]] = episodes[["seed", "count"]]
    if batch["_started"]:
        rows, given = episodes["day"], [None] * engine.size
        days = rows.copy()
        for env in np.flatnonzero(rows >= table.own_rows):
            given[env], days[env] = batch["_given"][env]
        reset = {"problem": given, "day": days if engine.recorded else None}
        plan = engine.orders(reset, np.ones(engine.size, bool))
        first_bikes = np.column_stack([episodes["initial_stock"], stops["load"][:, :-1]])
        plan = ResetPlan(plan.what, first_bikes.astype(np.int64))
        engine.replay(plan, stops["intervention"], episodes["visit"])
    return engine
