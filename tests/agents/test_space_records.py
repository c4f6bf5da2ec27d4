import json

import numpy as np
import pytest
from gymnasium import spaces

from bikeenv import InputError
from bikeenv_agents.space_records import entries_of, spaces_in

FLAT = spaces.Box(np.float32([0, -4]), np.float32([1, 4]))
TABLE = spaces.Box(np.tile(np.float32([0, -1]), (300, 1)), 1, (300, 2))


@pytest.mark.parametrize(
    ("observations", "actions", "needs_version_3"),
    [
        (FLAT, spaces.Discrete(7), False),
        (FLAT, spaces.Box(-1, 1, (1,)), False),
        (FLAT, spaces.Box(-2, 2, (1,)), True),
        (FLAT, spaces.Discrete(7, start=-3), True),
        (spaces.Dict({"a": TABLE, "b": FLAT}), spaces.MultiDiscrete([5, 300]), True),
    ],
)
def test_spaces_come_back_as_they_were(observations, actions, needs_version_3):
    text = json.dumps(entries_of(observations, actions))
    assert spaces_in(json.loads(text)) == (observations, actions)
    assert ("version" in text) == needs_version_3 and len(text) < 500


def test_a_space_that_cannot_be_written_is_refused():
    with pytest.raises(InputError, match="cannot be saved"):
        entries_of(spaces.Text(3), spaces.Discrete(2))
