from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from bikeenv import Costs, Recordable
from networks import recorded_town
from stations import recorded


@pytest.mark.parametrize(
    "scenario", [recorded(), replace(recorded_town(), costs=Costs(move=0.25))], ids=lambda s: s.name
)
def test_a_spec_as_json_gives_the_same_episodes_with_infos_that_are_alike(scenario):
    plain = gymnasium.make(scenario.env_id, scenario=scenario)
    spec = Recordable(gymnasium.make(scenario.env_id, scenario=scenario)).spec
    recovered = gymnasium.make(EnvSpec.from_json(spec.to_json()))
    first, blank = recovered.reset(seed=3)
    assert np.array_equal(first, plain.reset(seed=3)[0]) and not any(blank.values())
    for _ in scenario.visit_epochs:
        own, theirs = recovered.step(7)[-1], plain.step(7)[-1]
        assert own == blank | theirs
        assert {k: type(v) for k, v in own.items()} == {k: type(v) for k, v in blank.items()}
