from dataclasses import replace

import numpy as np
import pytest

from bikeenv import FixedDemand, InputError, NetworkProblem, PoissonDemand, Problem, load_scenario
from networks import small_town

TAKERS = {
    "flow": lambda x: Problem(5, 0, [2, x], [], [], []),
    "network flow": lambda x: NetworkProblem([5, 5], [0, 0], [[2, 2], [2, x]]),
    "row of an array": lambda x: FixedDemand([np.array([2, 2]), np.array([x, x])]),
    "rate": lambda x: PoissonDemand([0.5, x], [1, 1]),
    "network rate": lambda x: PoissonDemand([[1, 1]], [[0.5, x]]),
    "array of rates": lambda x: PoissonDemand(np.array([x]), [1]),
    "variation": lambda x: PoissonDemand([1], [1], x),
    "position": lambda x: replace(small_town(), positions=[(50.5, x)] * 4),
}
STATION = "capacity: 5\nvisits: []\ndemand: "
NETWORK = "version: 2\nvehicles: []\nstations: [{capacity: 5}]\ndemand: "
FILES = [
    STATION + "{kind: fixed, net_flow: [2, X]}",
    STATION + "{kind: poisson, rentals: [2, X], returns: [1, 1]}",
    STATION + "{kind: poisson, rentals: [2], returns: [1], day_variation: X}",
    NETWORK + "{kind: fixed, net_flow: [[2, X]]}",
    NETWORK + "{kind: poisson, rentals: [[1, 1]], returns: [[2, X]]}",
    NETWORK.replace("5", "5, latitude: X, longitude: 2") + "{kind: fixed, net_flow: [[2]]}",
    "capacities: [5]\ninitial_stocks: [0]\nnet_flow: [[2, X]]",
]


@pytest.mark.parametrize("true", [True, np.True_], ids=["python", "numpy"])
@pytest.mark.parametrize("name", TAKERS)
def test_in_python(name, true):
    TAKERS[name](1)
    with pytest.raises(InputError, match="(?i)true|as numbers"):
        TAKERS[name](true)


@pytest.mark.parametrize("text", FILES)
def test_in_a_file(text, tmp_path):
    (path := tmp_path / "scenario.yaml").write_text(text.replace("X", "1"))
    load_scenario(path)
    path.write_text(text.replace("X", "true"))
    with pytest.raises(InputError, match="(?i)number, not true"):
        load_scenario(path)
