"""A result never outlives the code and the files that it was made from."""

import json
import os
import shutil
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pytest

from bikeenv import GeneratedDemand, InputError
from bikeenv_experiments import JobsFailedError, load_run, run, train
from commands import bikeenv
from stations import small

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("home"),
    pytest.mark.filterwarnings("ignore:.*imported anew"),
]
POLICY = """\
from functools import cache
from pathlib import Path
from bikeenv_agents import Policy
{top}
class Mine(Policy):
    def __init__(self, model=None):
        self.model = model

    def act(self, observations, batch):
        {line}
        return batch.action_for(level - batch.stock)
"""
# The head of the module, its line that finds the level, the file to edit, and that file's name.
SOURCES = {
    "its module": ("", "level = 1", "mine.py", "module mine"),
    "an import": ("from aid import level", "pass", "aid.py", "module aid"),
    "a late import": ("", "from kit.aid import level", "kit/aid.py", "module kit.aid"),
    "a setting": ("", "level = int(Path(self.model).read_text()[-1])", "m.txt", "file m.txt"),
    "a fixed path": ("", "level = int(Path('n.txt').read_text()[-1])", "n.txt", "file n.txt"),
    "a file read once": (
        "level = int(Path(__file__).with_name('n.txt').read_text()[-1])",
        "pass",
        "n.txt",
        "n.txt",
    ),
    "a cached file": (
        "read = cache(lambda: int(Path('n.txt').read_text()[-1]))",
        "level = read()",
        "n.txt",
        "file n.txt",
    ),
}


def config(*policies, scenario=None):
    scenarios = [scenario or small()]
    return {"scenarios": scenarios, "policies": list(policies), "evaluation": {"episodes": 20}}


MINE = config({"name": "mine:Mine", "label": "mine", "settings": {"model": "m.txt"}})


def losses(results):
    return results.episodes["loss"].to_list()


def at_level(level):
    entry = {"name": "own_policies:Level", "settings": {"level": level}}
    return losses(run(config(entry), f"level-{level}"))


def write(case):
    top, line, *_ = SOURCES[case]
    Path("mine.py").write_text(POLICY.format(top=top, line=line))
    Path("kit").mkdir()
    for name in ("aid.py", "kit/aid.py", "m.txt", "n.txt"):
        Path(name).write_text("level = 1")


def edit(name, old="level = 1", new="level = 4"):
    """Of the same length, and mostly in the same second, which Python's own cache overlooks."""
    Path(name).write_text(Path(name).read_text().replace(old, new))


@pytest.mark.parametrize("case", SOURCES)
def test_a_changed_input_is_named_and_a_fresh_run_uses_it(case):
    write(case)
    first, again = run(MINE, "run"), run(MINE, "run")
    assert (first.reused, again.reused) == (0, 1)
    edit(SOURCES[case][2])
    with pytest.raises(InputError, match=f"{SOURCES[case][3]} has changed.*--fresh"):
        run(MINE, "run")
    fresh = run(MINE, "run", fresh=True)
    assert losses(fresh) == at_level(4) != at_level(1) == losses(load_run("run/earlier/1"))
    assert (fresh.reused, run(MINE, "run").reused) == (0, 1)


@pytest.mark.parametrize("case", ["its module", "an import"])
def test_a_module_that_the_caller_imported_before_an_edit_runs_as_edited(case):
    write(case)
    import_module("mine")
    edit(SOURCES[case][2])
    later = Path(SOURCES[case][2]).stat().st_mtime + 1  # Past the clock's own step.
    os.utime(SOURCES[case][2], (later, later))
    assert losses(run(MINE, "run")) == at_level(4)


def test_a_file_that_a_cached_function_read_for_another_job_counts_too():
    write("a cached file")
    run(MINE, "first")
    run(MINE, "second")
    edit("n.txt")
    with pytest.raises(InputError, match="n.txt has changed"):
        run(MINE, "second")


def test_a_class_typed_in_a_notebook_is_fingerprinted(monkeypatch):
    monkeypatch.setitem(sys.modules, "mine", notebook := ModuleType("mine"))
    cell = POLICY.format(top="level = 1", line="pass")
    for reused in (0, 1):
        exec(cell, vars(notebook))
        assert run(MINE, "run").reused == reused
    notebook.level = 4
    with pytest.raises(InputError, match="definition mine:Mine has changed"):
        run(MINE, "run")


def test_a_log_that_the_policy_writes_is_no_input():
    line = "level = 1; file = open(self.model, 'a'); file.write('x'); file.close()"
    Path("mine.py").write_text(POLICY.format(top="", line=line))
    Path("m.txt").touch()
    assert [run(MINE, out).reused for out in "aba"] == [0, 0, 1]


def test_a_file_that_changes_between_two_jobs_gives_no_table():
    write("a setting")
    twice = config(*MINE["policies"], MINE["policies"][0] | {"label": "again"})
    with pytest.raises(InputError, match="m.txt has changed"):
        run(twice, "run", on_progress=lambda done, *_: done == 1 and edit("m.txt"))
    assert not Path("run/report.html").exists()


def test_training_does_not_go_on_with_other_code():
    shutil.copy(import_module("own_policies").__file__, "mine.py")
    learner = config("mine:Wanderer") | {"training": {"validation_episodes": 5}}
    with pytest.raises((InputError, JobsFailedError), match="module mine has changed"):
        train(
            learner, "run", on_progress=lambda done, *_: done == 2 and edit("mine.py", "-2", "-3")
        )
    with pytest.raises(InputError, match="module mine has changed"):
        run(learner, "run")


def generated(body, *policies):
    Path("days.py").write_text(f"import os, numpy as np\ndef day(rng):\n    return {body}\n")
    scenario = replace(small(), demand=GeneratedDemand(import_module("days").day, 8))
    return config(*policies or ["oracle", "half-full"], scenario=scenario)


def as_first_released(folder):
    for path in Path(folder).glob("jobs/*/*/*.json"):
        result = json.loads(path.read_text())
        result["code"] = result.pop("inputs").get("module:mine")
        path.write_text(json.dumps(result))


@pytest.mark.parametrize("released", [False, True])
def test_an_edited_generator_is_refused_and_then_used(released):
    days = generated("rng.integers(-4, 5, 8)")
    before = run(days, "run")
    if released:
        as_first_released("run")
    assert run(days, "run").reused == 2
    shutil.rmtree("run/jobs/small/oracle")
    edit("days.py", "-4, 5", "-9, 1")
    with pytest.raises(InputError, match="days.* changed"):
        run(days, "run")
    assert sum(losses(run(days, "run", fresh=True))) > 2 * sum(losses(before))


def test_a_result_of_the_first_release_is_reused_until_its_module_changes():
    write("its module")
    run(MINE, "run")
    as_first_released("run")
    assert run(MINE, "run").reused == 1
    edit("mine.py")
    with pytest.raises(InputError, match="module mine has changed"):
        run(MINE, "run")


def test_episodes_that_change_with_no_file_are_noticed(monkeypatch):
    days = generated("rng.integers(-4, int(os.environ.get('MOST', 5)), 8)")
    with pytest.raises(InputError, match="oracle .* half-full .* different episodes"):
        run(days, "mixed", on_progress=lambda done, *_: done and monkeypatch.setenv("MOST", "9"))
    with pytest.raises(InputError, match="different episodes"):
        load_run("mixed")
    run(days, "run")
    monkeypatch.delenv("MOST")
    with pytest.raises(InputError, match="episodes that days:day gives small have changed"):
        run(days, "run")


@pytest.mark.parametrize("source", ["np.random.randint", "np.random.default_rng().integers"])
def test_a_generator_that_draws_from_elsewhere_is_refused(source):
    with pytest.raises(InputError, match="days:day .* `rng`"):
        run(generated(f"{source}(-4, 5, 8)"), "run")
    assert not Path("run").exists()


def test_a_generator_with_its_own_fixed_seed_is_told_so():
    with pytest.warns(match="days:day ignores its `rng`"):
        run(generated("np.random.default_rng(0).integers(-4, 5, 8)"), "run")


@pytest.mark.slow
def test_the_command_says_what_it_reused_and_a_moved_project_continues():
    write("a file read once")
    Path("c.yaml").write_text("scenarios: commuter\npolicies: mine:Mine\nevaluation: {episodes: 5}")
    run("c.yaml", "run")
    moved = shutil.copytree(".", "../moved-project")
    Path("n.txt").unlink()
    assert "Reusing 1 of 1 results" in bikeenv("run", "run", "--jobs", 2, cwd=moved, process=True)
    assert "Reusing" not in bikeenv("run", "run", "--fresh", cwd=moved, process=True)
    assert Path(moved, "run/earlier/1/report.html").exists()
