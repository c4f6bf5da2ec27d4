import errno
import json
import signal
import socket
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

import bikeenv_experiments as experiments
from commands import bikeenv, environment

pytestmark = pytest.mark.slow
CONFIG = """\
scenarios: [commuter]
policies: [random, {name: "own_policies:Wanderer", label: mine}]
seeds: [0, 1]
training: {evaluations: 3, validation_episodes: 20}
evaluation: {episodes: 20}
"""
EVENTS = [
    event
    for s in (0, 1)
    for event in (f"train {s} 10", f"train {s} 20", f"train {s} 30", f"test {s}")
]


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "c.yaml"
    path.write_text(CONFIG)
    return path


def outcome(folder):
    return (folder / "episodes.csv").read_bytes(), experiments.load_run(folder).curves.rows()


@pytest.fixture(scope="module")
def unbroken(config):
    return outcome(experiments.run(config, config.parent / "run").folder)


@pytest.mark.parametrize(
    ("event", "by", "jobs", "status", "finished"),
    [
        ("train 0 10", "SIGKILL", 1, -signal.SIGKILL, 2),
        ("test 0", "SIGKILL", 1, -signal.SIGKILL, 2),
        ("train 1 30", "SIGKILL", 1, -signal.SIGKILL, 3),
        ("train 1 20", "SIGINT", 1, 130, 3),
        ("train 0 20", "error", 1, 1, 3),
        ("train 0 20", "SIGKILL", 2, 1, 3),  # Of a worker: the run itself goes on.
    ],
)
def test_only_the_interrupted_stage_is_redone(
    config, unbroken, tmp_path, event, by, jobs, status, finished
):
    out, diary = tmp_path / "run", tmp_path / "diary"
    command, cue = ("run", config, "--out", out), {"FAIL_AT": event, "FAIL_BY": by}
    cue |= {"DIARY": str(diary), "process": by != "error"}
    message = bikeenv(*command, "--jobs", jobs, status=status, **cue)
    results = {path: path.stat().st_mtime_ns for path in out.glob("jobs/**/*.json")}
    assert len(results) == finished
    if status == 1:
        assert "commuter/mine/seed-0" in message
        assert "incomplete" in (out / "report.html").read_text()
    bikeenv(*command, DIARY=str(diary))
    assert Counter(diary.read_text().splitlines()) == Counter([*EVENTS, event])
    assert results == {path: path.stat().st_mtime_ns for path in results}
    assert outcome(out) == unbroken
    assert {path.suffix for path in out.glob("jobs/*/*/*")} == {".json"}


def test_a_run_survives_a_full_disk_at_every_write(config, unbroken, tmp_path, monkeypatch):
    replace = Path.replace

    def run(out, room):
        def finish_writing(partial, path):
            nonlocal room
            if out in path.parents:
                if not room:
                    raise OSError(errno.ENOSPC, "No space left on device")
                room -= 1
            replace(partial, path)

        monkeypatch.setattr(Path, "replace", finish_writing)
        experiments.run(config, out)

    for room in range(100):
        out = tmp_path / str(room)
        try:
            run(out, room)
            break
        except OSError:
            assert not list(out.rglob("*.partial"))
        run(out, 1000)
        assert outcome(out) == unbroken
    assert 30 <= room < 99


def test_a_resumed_learner_with_a_replay_buffer_repeats_an_unbroken_one(tmp_path):
    training = {"steps": 9000, "evaluations": 3, "validation_episodes": 50}
    config = {"scenarios": ["commuter"], "policies": ["dqn"], "training": training}

    def stop(done, total, news):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        experiments.run(config, tmp_path / "broken", on_progress=stop)
    bikeenv("run", tmp_path / "broken", "--out", tmp_path / "broken")
    assert outcome(tmp_path / "broken") == outcome(
        experiments.run(config, tmp_path / "whole").folder
    )


def test_a_cluster_that_loses_a_worker_gives_the_same_results(config, tmp_path):
    overrides = [
        "--set",
        "policies=[random, 'own_policies:Wanderer', ppo]",
        "--set",
        "training.steps=6000",
    ]
    bikeenv("run", config, "--out", tmp_path / "local", *overrides)
    cue = {"DIARY": str(tmp_path / "diary"), "FAIL_AT": "train 1 4000", "FAIL_BY": "SIGKILL"}
    with ExitStack() as stack:

        def start(role, name, *arguments):
            (home := tmp_path / name).mkdir()
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *map(str, arguments)]
            command += [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            process = subprocess.Popen(command, cwd=home, env=environment(TMPDIR=str(home), **cue))
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        card = tmp_path / "scheduler.json"
        scheduler = start("scheduler", "scheduler", "--port", 0, "--scheduler-file", card)
        while not (card.exists() and card.read_text().rstrip().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        address = json.loads(card.read_text())["address"]
        workers = [start("worker", name, address, "--no-nanny", "--nthreads", 2) for name in "ab"]
        bikeenv("run", config, "--out", tmp_path / "cluster", "--scheduler", address, *overrides)
        assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
    assert outcome(tmp_path / "cluster") == outcome(tmp_path / "local")
    assert (tmp_path / "cluster/models/commuter/ppo/seed-1/weights.npz").exists()


def test_a_lost_scheduler_ends_the_run_with_a_message(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", str(port)]
    command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    (tmp_path / "c.yaml").write_text("scenarios: commuter\npolicies: [oracle, sdp]")
    with subprocess.Popen(command, cwd=tmp_path) as scheduler, ThreadPoolExecutor(1) as pool:
        try:
            flags = ("--out", tmp_path / "run", "--scheduler", f"tcp://127.0.0.1:{port}")
            run = pool.submit(bikeenv, "run", tmp_path / "c.yaml", *flags, status=1, process=True)
            while not (tmp_path / "run/scenarios").exists() and not run.done():
                time.sleep(0.1)
        finally:
            scheduler.kill()
        assert "is gone. Run again to continue" in run.result()
