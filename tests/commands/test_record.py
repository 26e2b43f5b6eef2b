import json
import os
import shutil
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import gymnasium as gym
import minari
import numpy as np
import pytest
from minari.dataset.minari_storage import MinariStorage

import twingym
from twingym.assets._errors import UsageError
from twingym.experiments._evaluation.demonstrations import load_demonstrations

ENV = "twingym/PickPlace-v0"
RANDOM = ("record", ENV, "--agent", "random", "--out", "demos")
FAILING_SEED = 1  # of ik


@pytest.mark.parametrize("observation", ["flat", "dict"])
def test_minari_loads_it_and_the_actions_succeed_again(cli, tmp_path, monkeypatch, observation):
    options = ("--set", f"observation={observation}", "--set", "parameters.cubes=4", "--seed", FAILING_SEED)
    result = cli(
        "record", ENV, "--agent", "ik", "--episodes", 2, "--only-successes", "--out", "ik-v1", *options, "--json"
    )
    assert result.json["played"] > result.json["episodes"] == result.json["successes"] == 2
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    assert list(minari.list_local_datasets()) == ["ik-v1"]
    dataset = minari.load_dataset("ik-v1")
    assert (dataset.total_episodes, dataset.total_steps) == (2, result.json["steps"])
    with dataset.recover_environment() as env:
        for episode, facts in zip(dataset, list(dataset.storage.get_episode_metadata([0, 1])), strict=True):
            first = env.reset(seed=facts["seed"])[0]
            seen, rewards, terminations, truncations, infos = zip(*map(env.step, episode.actions), strict=True)
            seen = [first, *seen]
            seen = seen if observation == "flat" else {key: [step[key] for step in seen] for key in first}
            stored = (episode.observations, episode.rewards, episode.terminations, episode.truncations)
            np.testing.assert_equal(stored, (seen, rewards, terminations, truncations))
            assert infos[-1]["is_success"]

    ours = load_demonstrations("ik-v1")
    assert (ours.env_id, ours.options["observation"], ours.options["parameters"]["cubes"]) == (ENV, observation, 4)
    assert [episode.success for episode in ours.episodes] == [True, True]
    np.testing.assert_equal(ours.episodes[1].observations, dataset[1].observations)
    assert "twingym.envs" not in Path("ik-v1/data/metadata.json").read_text(), "private names must not be stored"


def test_a_recording_never_overwrites(cli, refused):
    Path("demos").mkdir()
    assert "failures" in cli(*RANDOM, "--episodes", 1).err
    before = Path("demos/data/main_data.hdf5").read_bytes()
    assert "not empty" in refused(*RANDOM)
    assert Path("demos/data/main_data.hdf5").read_bytes() == before
    assert "not a folder" in refused("record", ENV, "--out", "demos/data/metadata.json")


def test_an_agent_that_never_succeeds_is_given_up(cli):
    outcome = cli(*RANDOM, "--episodes", 1, "--only-successes")
    assert outcome.code == 1
    assert "0 of 10" in outcome.err
    assert not Path("demos").exists()


def test_ctrl_c_during_a_write_leaves_a_whole_dataset(cli, monkeypatch):
    update = MinariStorage.update_metadata

    def interrupted(storage, metadata):
        if metadata.get("total_episodes") == 2:
            os.kill(os.getpid(), signal.SIGINT)
        update(storage, metadata)

    monkeypatch.setattr(MinariStorage, "update_metadata", interrupted)
    outcome = cli(*RANDOM, "--episodes", 5, "--seed", 8, "--json")
    assert (outcome.code, outcome.json["episodes"]) == (130, 2)
    assert [episode.seed for episode in load_demonstrations("demos").episodes] == [8, 9]


def test_a_full_disk_leaves_a_whole_dataset(refused, monkeypatch):
    free = iter([10**9, 10**5])
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=next(free)))
    assert "disk is full" in refused(*RANDOM, "--episodes", 3)
    assert len(load_demonstrations("demos").episodes) == 1


def test_a_missing_extra_gives_the_install_command(refused, monkeypatch):
    monkeypatch.setitem(sys.modules, "minari", None)
    assert "[minari]" in refused(*RANDOM)
    monkeypatch.setitem(sys.modules, "ray", None)
    assert "[ray]" in refused("evaluate", ENV, "--agent", "random", "--ray", "local")


def test_a_dataset_from_minaris_own_writer_is_read(tmp_path):
    with gym.make(ENV, control="cartesian") as env:
        storage = MinariStorage.new(tmp_path / "data", env.observation_space, env.action_space, env.spec)
        observations, action = [env.reset(seed=0)[0]], env.action_space.sample()
        observations.append(env.step(action)[0])
    storage.update_metadata({"dataset_id": "own-v0", "minari_version": minari.__version__})
    columns = {"actions": [action], "rewards": [0.0], "terminations": [False], "truncations": [True]}
    storage.update_episodes([minari.data_collector.EpisodeBuffer(observations=observations, **columns)])
    loaded = load_demonstrations(tmp_path)
    assert (loaded.env_id, loaded.options, len(loaded.episodes)) == (ENV, {"control": "cartesian"}, 1)


def test_a_dataset_that_cannot_be_read_says_why(cli):
    with pytest.raises(UsageError, match="twingym record"):
        load_demonstrations("demos")
    cli(*RANDOM, "--episodes", 1)
    os.truncate("demos/data/main_data.hdf5", 1000)
    with pytest.raises(UsageError, match="cannot be read"):
        load_demonstrations("demos")
    file = Path("demos/data/metadata.json")
    metadata = json.loads(file.read_text())
    metadata["twingym"]["format_version"] += 1
    file.write_text(json.dumps(metadata))
    with pytest.raises(UsageError, match="Upgrade"):
        load_demonstrations("demos")


def test_noise_is_stored_as_it_was_played_so_the_episodes_still_replay(cli, refused):
    assert (
        cli("record", "PickPlace", "--agent", "reactive", "--noise", 0.05, "--episodes", 2, "--out", "noisy").code == 0
    )
    dataset = minari.MinariDataset("noisy/data")
    env = dataset.recover_environment()
    agent = twingym.make_agent("reactive", env)
    for episode, facts in zip(dataset, dataset.storage.get_episode_metadata([0, 1]), strict=True):
        noise = episode.actions - agent.predict(episode.observations[:-1])[0]
        assert noise[np.abs(episode.actions) < 0.8].std() == pytest.approx(0.05, rel=0.15)
        env.reset(seed=facts["seed"])
        np.testing.assert_array_equal([env.step(action)[0] for action in episode.actions], episode.observations[1:])
    assert "control=joints" in refused(
        "record", "PickPlace", "--noise", 0.1, "--set", "control=paper", "--out", "other"
    )
