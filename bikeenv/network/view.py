"""The view of a network's episodes that policies read."""

import numpy as np
from numpy.typing import NDArray

from bikeenv.episodes.visits import VisitBatch
from bikeenv.network.engine import NetworkEngine
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.scenario import NetworkScenario


class NetworkBatch(VisitBatch[NetworkEngine, NetworkProblem]):
    """Episodes of a network, played side by side. Every network env has one, as `batch`.

    Beside what every batch has, it shows the whole present state.
    """

    scenario: NetworkScenario
    on_schedule = True

    @property
    def stocks(self) -> NDArray[np.int64]:
        """[envs, stations]: the bikes at each station now, before the present epoch's flow."""
        return self._engine.stocks()

    @property
    def loads(self) -> NDArray[np.int64]:
        """[envs, vehicles]: the bikes on each vehicle now."""
        return self._engine.loads()

    @property
    def station(self) -> NDArray[np.int64]:
        """[envs]: the station that is being visited."""
        return self._engine.present("station")

    @property
    def vehicle(self) -> NDArray[np.int64]:
        """[envs]: the vehicle that is visiting it."""
        # A finished episode rests with a spare vehicle, which is no row of `loads`.
        vehicle = self._engine.present("vehicle")
        return np.where(vehicle < len(self.scenario.vehicle_capacities), vehicle, 0)

    @property
    def epoch(self) -> NDArray[np.int64]:
        """[envs]: the present epoch. After the last step, it is the number of epochs."""
        return self._engine.moments()
