import json

import pytest

from bikeenv import (
    GeneratedDemand,
    OneStationEnv,
    Problem,
    Scenario,
    load_problem,
    load_scenario,
    save_scenario,
)
from stations import recorded, small, wave

EXAMPLE = Problem(10, 5, [0, 1, -8, -4], [0, 2], [4, 1], [6, 3])
TEXT = """\
name: 030
capacity: 12
epoch_minutes: 60
initial_stock: 4
visits:
  - {at: 8:00, capacity: 5}
  - {epoch: 9, capacity: 6, load: 2}
  - at: 17:00
    capacity: 7
    load: random
demand:
  kind: poisson
  rentals: [1e-3, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]
  returns: [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_means_what_was_typed(tmp_path, encoding):
    path = tmp_path / "s.yaml"
    path.write_text(TEXT, encoding, newline="\r\n")
    scenario = load_scenario(path)
    assert (scenario.name, scenario.visit_epochs) == ("030", (8, 9, 17))
    assert (scenario.vehicle_loads, scenario.vehicle_capacities) == ((None, 2, None), (5, 6, 7))
    assert (scenario.initial_stock, scenario.demand.rentals[0]) == (4, 0.001)


def test_text_pasted_from_a_page_reads_like_typed_text(tmp_path):
    path = tmp_path / "s.yaml"
    path.write_text(TEXT.replace(" ", "\xa0").replace("random", "Random"), "utf-8")
    assert load_scenario(path).vehicle_loads == (None, 2, None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("load: random", "load: any", "a whole number or `random`"),
        ("name: 030", "```yaml", "line 1: .*at '```yaml'"),
        ("capacity: 12", "capacty: 12", "line 2: capacty: unknown key. Did you mean 'capacity'"),
        ("capacity: 12", "capacity: 12.5", "line 2: capacity"),
        ("capacity: 12", "capacity: 12\ncapacity: 9", "line 3: capacity: is given twice"),
        ("17:00", "17:10", r"visits\[2\].at: no 60-minute epoch"),
        ("17:00", "07:00", "in order"),
        ("load: 2", "load: 9", r"visits\[1\].load: 9 is more than"),
        ("poisson", "poison", "Did you mean 'poisson'"),
        ("name: 030", "version: 5", "Upgrade"),
        ("name: 030", "name: !!python/object/apply:os.getcwd []", "tag .* is not allowed"),
        ("name: 030", "name: " + "[" * 99 + "]" * 99, "nested"),
        (TEXT, "", "is empty"),
    ],
)
def test_a_bad_file_names_the_place_and_the_cause(tmp_path, old, new, message):
    path = tmp_path / "s.yaml"
    path.write_text(TEXT.replace(old, new))
    with pytest.raises(ValueError, match=f"s.yaml.*{message}"):
        load_scenario(path)


@pytest.mark.parametrize(
    "scenario",
    [
        small(vehicle_loads=[1, None, 0], epoch_minutes=240),
        recorded(weekdays=["mon", "sun"], forecast_days=4),
        small(demand=GeneratedDemand(wave, 8)),
        Scenario.from_problem(EXAMPLE),
    ],
)
def test_a_saved_scenario_plays_the_same_episodes(tmp_path, scenario):
    save_scenario(scenario, tmp_path / "s.yaml")
    own, loaded = OneStationEnv(scenario), OneStationEnv(tmp_path / "s.yaml")
    for seed in range(10):
        assert own.reset(seed=seed)[0].tolist() == loaded.reset(seed=seed)[0].tolist()
        assert own.problem == loaded.problem
    with pytest.raises(ValueError, match="already exists"):
        save_scenario(scenario, tmp_path / "s.yaml")


@pytest.mark.parametrize("name", ["p.json", "p.yaml"])
def test_problem_files(tmp_path, name):
    path = tmp_path / name
    path.write_text(json.dumps(EXAMPLE.to_dict(), indent=1), "utf-16")
    assert load_problem(path) == EXAMPLE
    path.write_text(json.dumps(EXAMPLE.to_dict() | {"vehicle_loads": [7, 1]}))
    with pytest.raises(ValueError, match=rf"{name}.*vehicle_loads\[0\]"):
        load_problem(path)
