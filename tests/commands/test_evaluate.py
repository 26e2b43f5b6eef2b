from pathlib import Path

import gymnasium as gym
import imageio.v2 as imageio
import imageio_ffmpeg
import numpy as np
import pytest

import twingym
from twingym.experiments._evaluation.video import write_video

ENV = "twingym/PickPlace-v0"
FAILING_SEED = 1  # of ik


def test_each_record_is_the_episode_of_its_seed(cli):
    args = ("--agent", "ik", "--episodes", 3, "--seed", 5, "--set", "parameters.cubes=3", "--json")
    report = cli("evaluate", "PickPlace", *args).json
    records = report["agents"][0]["records"]
    with gym.make(ENV, parameters={"cubes": 3}) as env:
        agent, rewards, info = twingym.make_agent("ik", env), [], {}
        observation, _ = env.reset(seed=7)
        while "end_reason" not in info:
            observation, reward, _, _, info = env.step(agent.predict(observation)[0])
            rewards.append(reward)
    assert [record["seed"] for record in records] == [5, 6, 7]
    assert (records[2]["steps"], records[2]["return"]) == (len(rewards), sum(rewards))
    assert (records[2]["success"], records[2]["end_reason"]) == (info["is_success"], info["end_reason"])
    assert (report["env"], report["agent"], report["backend"], report["episodes"]) == (ENV, "ik", "sim", 3)
    assert report["success_rate"] == sum(record["success"] for record in records) / 3
    assert report["success_ci95"][0] <= report["success_rate"] <= report["success_ci95"][1]
    assert report["metrics"].keys() == info["metrics"].keys()


def test_agents_are_compared_on_the_same_seeds(cli):
    args = ("evaluate", ENV, "--agent", "random", "--agent", "ik", "--episodes", 6)
    report = cli(*args, "--json").json
    (pair,) = report["comparisons"]
    assert (pair["agent"], pair["baseline"], pair["losses"]) == ("ik", "random", 0)
    assert pair["wins"] == report["agents"][1]["successes"] > 0
    assert f"{pair['wins']}/6" in cli(*args).out


def test_a_run_plays_with_the_options_of_its_training(cli, refused, config):
    assert cli("train", config, "--run-id", "a", "--set", "env_options.reward=sparse").code == 0
    report = cli("evaluate", ENV, "--agent", "results/a", "--agent", "random", "--episodes", 1, "--json").json
    assert [agent["options"] for agent in report["agents"]] == [{"control": "cartesian", "observation": "dict"}, {}]
    assert "results/a" in refused("evaluate", ENV, "--agent", "results/a", "--set", "control=joints")


def test_agents_of_different_tasks_are_not_compared(cli, refused, config):
    assert cli("train", config, "--run-id", "a", "--set", "env_options={scenario: detour}").code == 0
    report = cli("evaluate", ENV, "--agent", "results/a", "--episodes", 1, "--json").json
    assert report["options"] == {"scenario": "detour"}
    assert "--set scenario=" in refused("evaluate", ENV, "--agent", "results/a", "--agent", "random")


def test_a_name_wins_over_a_folder(cli):
    Path("random").mkdir()
    assert cli("evaluate", ENV, "--agent", "random", "--episodes", 1).code == 0


def test_ctrl_c_reports_the_episodes_that_had_ended(cli, interrupt_at):
    interrupt_at(4)
    outcome = cli("evaluate", ENV, "--agent", "random", "--agent", "ik", "--episodes", 2, "--json")
    assert (outcome.code, outcome.json["interrupted"]) == (130, True)
    assert [agent["episodes"] for agent in outcome.json["agents"]] == [2, 1]


def test_a_failure_is_filmed_from_start_to_end(cli):
    args = ("--episodes", 2, "--failure-videos", "new/failed", "--video-limit", 1, "--set", "render_size=[48, 64]")
    report = cli("evaluate", ENV, "--agent", "ik", "--seed", FAILING_SEED, *args, "--json").json
    record = report["agents"][0]["records"][0]
    assert report["videos"] == [f"new/failed/ik-seed{FAILING_SEED}-{record['end_reason']}.mp4"]
    assert [str(path) for path in Path("new/failed").iterdir()] == report["videos"]
    stream = imageio_ffmpeg.read_frames(report["videos"][0])
    facts, *frames = stream
    assert (facts["size"], facts["fps"]) == ((64, 48), 25)
    assert len(frames) == record["steps"] + 1 + 15
    assert frames[0] != frames[record["steps"]]


def test_a_video_replaces_the_old_one_only_when_whole(tmp_path):
    def frames(count, fail=False):
        yield from (np.full((21, 33, 3), 40 * k, np.uint8) for k in range(count))
        if fail:
            raise KeyboardInterrupt

    path = tmp_path / "clip.gif"
    write_video(path, frames(3), 25)
    with pytest.raises(KeyboardInterrupt):
        write_video(path, frames(5, fail=True), 25)
    assert len(imageio.mimread(path)) == 3
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("args", "expected"),
    [
        (["--agent", "randm"], "'random'"),
        (["--agent", "results/none"], "results/none"),
        (["--agent", "."], "policy.safetensors"),
        (["--agent", "random"], "twice"),
        (["--episodes", 0], "--episodes"),
        (["--seed", -1], "--seed"),
        (["--seed", 2**32 - 1, "--episodes", 2], "training uses"),
        (["--set", "control"], "KEY=VALUE"),
        (["--set", "contrl=joints"], "'control'"),
        (["--set", "control=[joints"], "--set control"),
        (["--set", "parameters.cubs=3"], "'cubes'"),
        (["--set", "parameters=3", "--set", "parameters.cubes=3"], "mapping"),
        (["--set", "max_episode_steps=3"], "not an option"),
        (["--backend", "sim", "--set", "backend=emulated"], "contradicts"),
        (["--backend", "emulated", "--video", "a.mp4"], "--backend sim"),
        (["--video", "a.txt"], ".mp4"),
        (["--video", "tiny.yaml/a.mp4"], "not a folder"),
        (["--failure-videos", "tiny.yaml"], "not a folder"),
        (["--ray", "nonsense"], "HOST:PORT"),
    ],
)
def test_a_mistake_is_refused_before_any_episode(refused, interrupt_at, config, args, expected):
    interrupt_at(1)
    assert expected in refused("evaluate", ENV, "--agent", "random", *args)
