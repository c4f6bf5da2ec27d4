import pytest

from bikeenv import InputError, generate_city, load_scenario, save_scenario
from bikeenv_experiments.config.overrides import parse_assignment
from bikeenv_experiments.config.settings import builtin_configs, load_config
from bikeenv_experiments.config.starter import experiment_text
from bikeenv_experiments.jobs.experiment import load_experiment
from stations import recorded

TEXT = """\
name: 030
scenarios:
  - source: commuter
    visits: [{at: 17:00, capacity: 5}]
policies:
  - oracle
  - name: ppo
    training: {steps: 2e3}
    settings: {learning_rate: 1e-3}
seeds: [1, 2]
"""


def written(folder, text=TEXT, encoding="utf-8"):
    (folder / "c.yaml").write_text(text, encoding, newline="\r\n")
    return folder / "c.yaml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_means_what_was_typed(tmp_path, encoding):
    experiment = load_experiment(written(tmp_path, encoding=encoding))
    oracle, first, second = experiment.jobs
    assert experiment.name == "030"
    assert oracle.episodes[0].scenario.visit_epochs == (68,)
    assert (first.settings["learning_rate"], first.training.steps) == (0.001, 2000)
    assert (oracle.seed, first.seed, second.seed) == (1, 1, 2)


def test_a_station_keeps_its_spelling(tmp_path):
    text = "scenarios: [{trips: {files: t.csv, station: 030}, capacity: 9}]\npolicies: oracle"
    trips = [f"2024-01-0{d} 08:00,2024-01-0{d} 08:20,030,24" for d in range(1, 6)]
    (tmp_path / "t.csv").write_text("\n".join(["started_at,ended_at,from_id,to_id", *trips]))
    scenario = load_experiment(written(tmp_path, text)).jobs[0].episodes[0].scenario
    assert (scenario.name, scenario.demand.counts.rentals.sum()) == ("station-030", 5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seeds:", "seed:", "line 10: seed: unknown key. Did you mean 'seeds'"),
        ("steps:", "step:", r"line 8: policies\[1\].training.step: .*Did you mean 'steps'"),
        ("- oracle", "- oracel", r"policies\[0\].*Did you mean 'oracle'"),
        ("- oracle", "- oracle\n  - oracle", "listed twice"),
        ("- oracle", "- {name: sdp, env: {foresight: none}}", "trained here"),
        ("- oracle", "- {name: half-full, settings: {level: 3}}", "level"),
        ("- oracle", "- os:getcwd", "must be a subclass"),
        ("learning_rate", "learning_rte", "Did you mean 'learning_rate'"),
        ("1e-3", "'__import__(\"os\")'", "learning_rate: must be a valid number"),
        ("commuter", "absent.yaml", "no such scenario file"),
        ("source: commuter", "source: town\n    capacity: 9", "capacity: is a key of one station"),
        ("17:00", "25:00", r"scenarios\[0\].*visits\[0\]"),
        ("[1, 2]", "[1, 1]", "listed twice"),
        ("[1, 2]", "[1, 2", "line 1[01]"),
        ("name: 030", "sweep: {env.reward: [loss, loss]}", "changes nothing"),
        ("source: commuter", "source: commuter\n    epoch_minutes: 30", "per 15 minutes"),
        ("name: 030", "version: 9", "Upgrade"),
        ("name: 030", "evaluation: {episodes: 1e9}", "episodes"),
        ("name: 030", "sweep: {env.rewrd: [loss]}", "Did you mean 'reward'"),
        ("name: 030", "sweep: {policies.pp.label: [a]}", "Did you mean 'ppo'"),
    ],
)
def test_a_bad_config_names_the_place_and_the_fix(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"c.yaml.*{message}"):
        load_experiment(written(tmp_path, TEXT.replace(old, new)))


def test_overrides(tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    save_scenario(recorded(), "mine.yaml")
    typed = [
        "training.steps=500",
        "policies.ppo.settings.n_envs=8",
        "seeds=7",
        "scenarios=mine.yaml",
    ]
    job = load_experiment(written(tmp_path), dict(map(parse_assignment, typed))).jobs[-1]
    assert (job.training.steps, job.settings["n_envs"], job.seed) == (500, 8, 7)
    assert job.episodes[0].scenario.name == "recorded"
    with pytest.raises(InputError, match=r"--set: training.stps: .*Did you mean 'steps'"):
        load_experiment(written(tmp_path), {"training.stps": 1})


def test_an_override_replaces_a_sweep_of_its_key(tmp_path):
    overrides = {"sweep.env.reward": ["regret", "loss"], "seeds": 0}
    assert len(load_experiment(written(tmp_path), overrides).jobs) == 3
    (_, job) = load_experiment(written(tmp_path), overrides | {"env.reward": "loss"}).jobs
    assert job.env["reward"] == "loss"


def test_a_sweep_repeats_only_what_it_changes(tmp_path):
    sweep = """sweep:
      env.reward: [regret, loss]
      policies.ppo.settings.learning_rate: [1e-4, 2e-4]
      scenarios.*.capacity: [10, 30]
    """
    jobs = load_experiment(written(tmp_path, TEXT + sweep), {"seeds": [0]}).jobs
    found = {
        (job.episodes[0].scenario.name, job.label): (
            job.episodes[0].scenario.capacity,
            job.env.get("reward"),
            job.settings.get("learning_rate"),
        )
        for job in jobs
    }
    assert len(found) == len({job.key for job in jobs}) == len(jobs) == 2 * (1 + 4)
    assert found["commuter (capacity=10)", "oracle"] == (10, None, None)
    label = "ppo (reward=loss, learning_rate=2e-4)"
    assert found["commuter (capacity=30)", label] == (30, "loss", 0.0002)


@pytest.mark.parametrize("name", builtin_configs())
@pytest.mark.slow
def test_built_in_experiments_load(name):
    config = load_config(name).config
    assert config.name == name and "Takes" in config.description
    if not config.folds:
        assert any(
            job.training or job.agent or job.candidates for job in load_experiment(name).jobs
        )


def test_the_starter_config_works_with_its_sweep_switched_on(tmp_path):
    head, sweep = experiment_text("mine", "commuter", load_scenario("commuter")).split("# sweep:")
    jobs = load_experiment(written(tmp_path, head + "sweep:" + sweep.replace("#", ""))).jobs
    assert sum(bool(job.training) for job in jobs) == 4


def test_a_sweep_over_a_huge_config_is_refused(tmp_path):
    settings = f"{{a: &a {[0] * 1000}, b: [{', '.join(['*a'] * 900)}]}}"
    text = TEXT.replace("{learning_rate: 1e-3}", settings)
    with pytest.raises(InputError, match="sweep: 1,000 copies of a config of 90"):
        load_experiment(written(tmp_path, f"{text}sweep: {{evaluation.seed: {[*range(1000)]}}}"))


def test_a_config_invents_a_city():
    size = {"seed": 3, "stations": 9, "vehicles": 2}
    (job,) = load_experiment({"scenarios": [{"generate": size}], "policies": ["greedy"]}).jobs
    assert job.episodes[0].scenario.capacities == generate_city(**size).capacities
    with pytest.raises(InputError, match="stations"):
        load_experiment({"scenarios": [{"generate": size | {"stations": 0}}], "policies": ["beam"]})


@pytest.mark.parametrize(
    ("scenario", "training", "count"),
    [("town", {}, 2000), ("metropolis", {}, 49), ("metropolis", {"validation_episodes": 7}, 7)],
)
@pytest.mark.slow
def test_a_large_city_is_validated_on_fewer_episodes(scenario, training, count):
    policy = {"name": "sampling" if scenario == "town" else "beam", "tune": {"days": [5, 9]}}
    config = {"scenarios": [scenario], "policies": [policy], "training": training}
    assert load_experiment(config).jobs[0].tuning_episodes == count
