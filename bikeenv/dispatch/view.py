"""The view of dispatch episodes that policies read."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bikeenv.dispatch.engine import DispatchEngine
from bikeenv.dispatch.fleet_engine import FleetEngine
from bikeenv.dispatch.scenario import DispatchScenario
from bikeenv.episodes.batch import BatchView, ProblemT, play_out
from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_array
from bikeenv.kernels.driving import DONE
from bikeenv.network.engine import NetworkEngine
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.scenario import NetworkScenario
from bikeenv.network.view import NetworkBatch

FleetEngineT = TypeVar("FleetEngineT", bound=FleetEngine)


class FleetBatch(BatchView[FleetEngineT, ProblemT]):
    """What a policy can read where vans choose their stops.

    Beside what every batch has, it shows the whole present state. `feature_names` has a tuple
    for each part of an observation.
    """

    scenario: DispatchScenario

    def _now(self) -> Any:
        self._engine.check_started()
        return self._engine.now

    @property
    def positions(self) -> NDArray[np.float64]:
        """[stations, 2]: latitude and longitude."""
        return np.asarray(self.scenario.positions)

    @property
    def travel_minutes(self) -> NDArray[np.float64]:
        """[from, to], without the time of a stop."""
        return self.scenario.travel_minutes

    @property
    def stocks(self) -> NDArray[np.int64]:
        """[envs, stations]: the bikes at each station now, before the present epoch's flow."""
        # A van of this epoch may have left a level that counts on the epoch's flow.
        return np.asarray(np.clip(self._now().stocks, 0, self.scenario.fleet.docks))

    @property
    def loads(self) -> NDArray[np.int64]:
        """[envs, vehicles]: the bikes on each van now."""
        return np.array(self._now().loads)

    @property
    def vehicle(self) -> NDArray[np.int64]:
        """[envs]: the van whose turn it is."""
        return np.array(self._now().van)

    @property
    def station(self) -> NDArray[np.int64]:
        """[envs]: the station at which it stands."""
        return self._engine.of_present_van(self._now().stations)

    @property
    def epoch(self) -> NDArray[np.int64]:
        """[envs]: the present epoch."""
        return np.array(self._now().epoch)

    @property
    def minute(self) -> NDArray[np.int64]:
        """[envs]: that of the present stop, from midnight; at the end, that of the day's end."""
        minutes = self._engine.of_present_van(self._now().minutes)
        return np.where(minutes == DONE, self.epoch * self.scenario.fleet.epoch_minutes, minutes)

    @property
    def booked_stations(self) -> NDArray[np.int64]:
        """[envs, vehicles]: where each van stops next, or now; -1 for one that is done."""
        return np.where(self._now().minutes == DONE, -1, self._now().stations)

    @property
    def booked_minutes(self) -> NDArray[np.int64]:
        """[envs, vehicles]: when it does so; -1 for a van that is done."""
        return np.where(self._now().minutes == DONE, -1, self._now().minutes)

    @property
    def heading_to(self) -> NDArray[np.int64]:
        """[envs, vehicles]: the booked stations that another van should leave to these."""
        return self.booked_stations

    @property
    def shift_end(self) -> NDArray[np.int64]:
        """[envs]: the minute in which the present van's shift ends."""
        self._engine.check_started()
        return self._engine.shift_ends()

    @property
    def arrivals(self) -> NDArray[np.int64]:
        """[envs, stations]: the minute in which the present van would make its next stop there,
        or -1 if its shift would be over."""
        minutes = self._engine.arrivals()
        return np.where(minutes == DONE, -1, minutes)

    def action_for(self, interventions: ArrayLike, stations: ArrayLike | None = None) -> Any:
        """[envs, 2]: the actions that make these interventions, or the nearest feasible ones, and
        then drive to these stations. Without `stations` the vans wait where they are."""
        to = np.broadcast_to(self.station if stations is None else stations, self.size)
        to = whole_array("stations", to, 0, len(self.scenario.capacities) - 1)
        return np.column_stack([super().action_for(interventions), to])


class DispatchBatch(FleetBatch[DispatchEngine, NetworkProblem]):
    """Dispatch episodes, played side by side. Every dispatch env has one, as `batch`.

    `problem` has the stops that are made or booked, and the flow to come.
    """

    def loading_regrets(self, env: int = 0) -> NDArray[Any]:
        """[stops]: each stop's share of a finished episode's `loading_regret`. It is how much more
        the day had to cost after that move than after the best one, on the stops as driven."""
        problem, moves = self.problem(env), self.interventions(env)
        if len(moves) < len(problem.visit_epochs):
            raise InputError("loading_regrets: they depend on all stops. Play the day to its end.")
        network = NetworkScenario.from_problem(problem)
        engine = NetworkEngine(1, network, action="move", foresight="none", lookahead=1)

        def again(observations: Any, batch: NetworkBatch) -> Any:
            return batch.action_for(moves[batch.visit])

        return np.asarray(play_out(NetworkBatch(engine), engine.draw(0, {}), again)["regret"][0])
