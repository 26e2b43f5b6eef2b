"""Real trainer processes that are interrupted, killed or run out of room."""

import itertools
import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import toy_env

from twingym.agents._policy import load_policy
from twingym.agents._policy_file import read_policy
from twingym.assets._errors import UsageError
from twingym.experiments._training.checkpoints import read_checkpoint

resource = pytest.importorskip("resource")

# A checkpoint after every step, so that a kill is likely to land inside a write.
BUSY = {"checkpoint_interval": 1, "keep_checkpoints": 1, "summary_freq": 1}


@pytest.fixture
def start(bench):
    processes = []

    def start(config, beyond, *flags):
        """Starts an endless training, and waits until it has saved a step beyond `beyond`."""
        command = [sys.executable, toy_env.__file__, f"{config}.yaml", "--run-id", "run", "--max-steps", "1000000000"]
        command += ["--json", *flags, *(f"--set={key}={value}" for key, value in BUSY.items())]
        process = subprocess.Popen(command, cwd=bench.folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        processes.append(process)
        deadline = time.monotonic() + 300
        while saved_step(bench) <= beyond:
            assert process.poll() is None, process.communicate()[1]
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return process

    yield start
    for process in processes:
        process.kill()
        process.communicate()


def saved_step(bench):
    return max((int(path.stem.removeprefix("step-")) for path in bench.checkpoints()), default=-1)


def assert_resumes(bench, config):
    step = saved_step(bench)
    saved = read_checkpoint(bench.checkpoints()[-1]).arrays
    load_policy(bench.run)
    bench.train(config, BUSY, resume=True, max_steps=step)
    np.testing.assert_equal(bench.learner.state(), saved)
    assert bench.train(config, BUSY, resume=True, max_steps=step + 1)["steps"] > step
    steps = [row["step"] for row in bench.summaries()]
    assert steps == list(range(steps[0], saved_step(bench) + 1, steps[0])), "each summary once, and none missing"


@pytest.mark.parametrize("number", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.full)])
def test_a_live_run_is_not_shared_and_ctrl_c_saves_it(bench, start, number):
    process = start("ppo", 0)
    for flag in ("resume", "force"):
        with pytest.raises(UsageError, match="Another trainer is using"):
            bench.train(**{flag: True})
    process.send_signal(number)
    output, errors = process.communicate(timeout=300)
    summary = json.loads(output)
    assert (process.returncode, summary["status"]) == (130, "interrupted") and "Traceback" not in errors
    assert summary["steps"] == read_policy(bench.run).info.steps == saved_step(bench)
    assert_resumes(bench, "ppo")


@pytest.mark.parametrize("stop", [KeyboardInterrupt, UsageError])
def test_ctrl_c_and_lost_worlds_save_between_checkpoints(bench, stop):
    def make_env(*args, **options):
        venv = toy_env.make_toy(*args, **options)
        step, calls = venv.step_wait, itertools.count()

        def step_until_stopped():
            if next(calls) == 80:
                if stop is UsageError:
                    raise UsageError("A worker died.")
                signal.raise_signal(signal.SIGINT)
            return step()

        venv.step_wait = step_until_stopped
        return venv

    handler = signal.getsignal(signal.SIGINT)
    with pytest.raises(stop):
        bench.train(overrides={"network_settings.normalize": False}, max_steps=10**4, make_env=make_env)
    assert read_policy(bench.run).info.steps == 1024  # two whole rollouts of 32 steps in 16 worlds
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize(
    ("config", "kills"),
    [("sac", 1), pytest.param("sac", 12, marks=pytest.mark.full), pytest.param("ppo", 4, marks=pytest.mark.full)],
)
def test_kill_9_loses_no_checkpoint(bench, start, config, kills):
    for kill, delay in enumerate(np.random.default_rng(0).uniform(0, 0.1, kills)):
        process = start(config, max(saved_step(bench), 160), *(["--resume"] if kill else []))
        seen = saved_step(bench)
        time.sleep(delay)
        process.kill()
        process.wait()
        assert read_checkpoint(bench.checkpoints()[-1]).policy.info.steps >= seen
    assert_resumes(bench, config)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_write_that_runs_out_of_room_keeps_the_last_checkpoint(bench, start):
    process = start("sac", 160)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (40_000, 40_000))  # half a checkpoint
    _, errors = process.communicate(timeout=300)
    assert process.returncode == 2 and "Cannot write" in errors and "--resume" in errors and "Traceback" not in errors
    assert_resumes(bench, "sac")
