import json
from dataclasses import dataclass

import pytest

from twingym.experiments._cli import main

TINY_CONFIG = """
behaviors:
  PickPlace:
    trainer_type: ppo
    video: false
    max_steps: 128
    env_options: {control: cartesian, observation: dict}
    hyperparameters: {buffer_size: 64, batch_size: 32, num_epoch: 1}
    network_settings: {hidden_units: 8, num_layers: 1}
env_settings: {num_envs: 2, threads: 1}
"""


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.out, self.err
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*args):
        with pytest.raises(SystemExit) as stop:
            main([str(arg) for arg in args])
        return Outcome(stop.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def refused(cli):
    """Checks that a command ends as a user's mistake should, and gives its message."""

    def run(*args):
        outcome = cli(*args)
        assert (outcome.code, outcome.out) == (2, ""), outcome.err
        assert outcome.err.count("Error:") == 1
        return outcome.err

    return run


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "tiny.yaml"
    path.write_text(TINY_CONFIG)
    return path


@pytest.fixture
def interrupt_at(monkeypatch):
    """Has Ctrl+C arrive as the episode with this number, counted from 1, begins."""
    from twingym.experiments._evaluation import episodes

    def arm(number):
        play, calls = episodes.play_episode, []

        def interruptible(*args):
            calls.append(args)
            if len(calls) == number:
                raise KeyboardInterrupt
            return play(*args)

        monkeypatch.setattr(episodes, "play_episode", interruptible)

    return arm
