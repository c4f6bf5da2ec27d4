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
        return self._engine.present("vehicle")

    @property
    def epoch(self) -> NDArray[np.int64]:
        """[envs]: the present epoch."""
        return self._engine.present("epoch")
