import io
import json

import numpy as np
import pytest
from PIL import Image
from safetensors.numpy import load_file
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from toy_env import make_toy

from twingym.agents._policy_file import read_policy
from twingym.assets._errors import UsageError

HINDSIGHT = {"env_options": {"observation": "goal", "reward": "sparse"}, "hyperparameters.hindsight": True}
LESSONS = {
    "environment_parameters.distance.curriculum": [
        {"value": 0.4, "completion_criteria": {"measure": "progress", "threshold": 0.5}},
        {"value": 0.8},
    ]
}


def events(bench):
    return EventAccumulator(str(bench.run), size_guidance={"scalars": 0, "images": 0}).Reload()


def test_a_run_holds_what_it_promises(bench):
    settings = {"video": True, "checkpoint_interval": 512, "keep_checkpoints": 2}
    summary = bench.train(overrides=LESSONS | settings, max_steps=2048)
    assert [path.name for path in bench.checkpoints()] == [f"step-{n:012d}.safetensors" for n in (1536, 2048)]
    record = json.loads((bench.run / "run.json").read_text())
    assert (record["format_version"], record["status"], record["summary"]["steps"]) == (1, "finished", 2048)
    assert {"twingym", "torch", "mujoco"} <= record["parts"][0]["versions"].keys()
    assert summary["wall_seconds"] > 0 and summary["cpu_seconds"] > 0

    rows, board = bench.summaries(), events(bench)
    assert sum(row["episode/count"] for row in rows) == summary["episodes"]
    for row in rows:
        assert row["episode/return"] == pytest.approx(
            row["reward/progress"] + row["reward/success"] + row["reward/time"]
        )
        assert row["episode/success"] == pytest.approx(row["end_reason/success"])
    for tag in ("episode/return", "episode/success", "reward/time", "lesson/distance", "train/value_loss"):
        assert [event.value for event in board.Scalars(tag)] == pytest.approx([row[tag] for row in rows])
    assert Image.open(io.BytesIO(board.Images("evaluation/video")[-1].encoded_image_string)).n_frames > 1


def test_without_gl_the_video_is_skipped(bench, capsys):
    def make_blind(*args, **options):
        raise UsageError("Install OSMesa.")

    assert bench.train(overrides={"video": True}, make_video_env=make_blind)["status"] == "finished"
    assert "Warning: No evaluation video: Install OSMesa." in capsys.readouterr().err


def test_a_runs_own_configuration_repeats_it(bench):
    bench.train(seed=-1)
    bench.train("results/run/configuration", run_id="again")
    np.testing.assert_equal(read_policy(bench.results / "again").weights, read_policy(bench.run).weights)


def test_seeds_never_overlap(bench):
    seeds = []
    for arguments in [
        {},
        {"resume": True},
        {"run_id": "next", "seed": 1},
        {"run_id": "child", "initialize_from": "run"},
        {"run_id": "drawn", "seed": -1},
        {"run_id": "drawn-again", "seed": -1},
    ]:
        bench.train(max_steps=0, **arguments)
        seeds += [seed for env in bench.venv.envs for seed in env.seeds]
    assert len(set(seeds)) == len(seeds) >= 6 * 16 and min(seeds) >= 2**32


@pytest.mark.parametrize(
    "run_id", ["", ".", "..", "../out", "/tmp/out", "a/b", "a\\b", "C:out", "a\0", "x" * 300, "link"]
)
def test_an_id_cannot_leave_the_results_folder(bench, run_id):
    bench.results.mkdir()
    (bench.results / "link").symlink_to(bench.folder)
    with pytest.raises(UsageError, match=r"plain folder name|outside"):
        bench.train(run_id=run_id, force=True)


def test_refusals_change_nothing(bench):
    bench.train()
    (bench.results / "notes").mkdir()
    (bench.results / "notes" / "configuration.yaml").write_text("mine")
    before = {path: data for path, data in bench.files().items() if path.name != ".lock"}
    for arguments, message in [
        ({}, "exists. Go on with --resume"),
        ({"resume": True, "force": True}, "Give one of them"),
        ({"resume": True, "initialize_from": "run"}, "Give one of them"),
        ({"resume": True, "run_id": "absent"}, "no run to resume"),
        ({"force": True, "run_id": "notes"}, "holds files but no training run"),
        ({"force": True, "overrides": {"env_options.contrl": 1}}, "Unknown option"),
        ({"force": True, "initialize_from": "absent"}, "Cannot start from absent"),
        ({"resume": True, "overrides": {"network_settings.hidden_units": 8}}, "hidden_units 32, and this config has 8"),
        ({"resume": True, "overrides": {"env_options.control": "cartesian"}}, "does not fit"),
        ({"resume": True, "config": "sac"}, "trainer_type ppo"),
    ]:
        with pytest.raises(UsageError, match=message):
            bench.train(**arguments)
    assert {path: data for path, data in bench.files().items() if path.name != ".lock"} == before


def test_force_replaces_the_run_and_keeps_the_users_files(bench):
    bench.train()
    (bench.run / "notes.txt").write_text("mine")
    bench.train(force=True, max_steps=512)
    assert [row["step"] for row in bench.summaries()] == [512]
    assert read_policy(bench.checkpoints()[-1]).info.steps == 512
    assert (bench.run / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("origin", ["run", "run/policy.safetensors"])
def test_initialize_from_takes_the_weights_but_not_the_step(bench, origin):
    bench.train()
    assert bench.train(run_id="child", initialize_from=origin, seed=5, max_steps=0)["steps"] == 0
    np.testing.assert_equal(read_policy(bench.results / "child").weights, read_policy(bench.run).weights)
    critic = load_file(bench.checkpoints()[-1])["training/model/value_net.weight"]
    assert np.array_equal(bench.learner.model.policy.value_net.weight.detach(), critic) is (origin == "run")


@pytest.mark.parametrize(
    ("config", "overrides"),
    [("ppo", {}), ("sac", {"hyperparameters.buffer_size": 200}), ("sac", HINDSIGHT)],
    ids=["ppo", "sac-full-buffer", "sac-her"],
)
def test_resume_restores_everything(bench, config, overrides):
    first = bench.train(config, overrides | LESSONS)
    saved = {name: array.copy() for name, array in bench.learner.state().items()}
    assert any("exp_avg" in name for name in saved) and (config == "sac") == ("replay/rewards" in saved)
    again = bench.train(config, overrides | LESSONS, resume=True)
    restored = bench.learner.state()
    if overrides is HINDSIGHT:  # the running episodes are ended as time-outs
        assert restored["replay/ep_length"].all()
        for name in ("ep_length", "dones", "timeouts", "running"):
            del saved[f"replay/{name}"], restored[f"replay/{name}"]
    np.testing.assert_equal(restored, saved)
    assert all(again[key] == first[key] for key in ("steps", "episodes", "lessons", "mean_return"))
    assert again["wall_seconds"] >= first["wall_seconds"]
    assert bench.venv.envs[0].distances == [0.8]
    assert bench.train(config, overrides | LESSONS, resume=True, max_steps=first["steps"] * 2)["steps"] > first["steps"]


def test_resume_passes_over_a_damaged_checkpoint(bench, capsys):
    bench.train(overrides={"checkpoint_interval": 512}, max_steps=2048)
    rates = [row["train/learning_rate"] for row in bench.summaries()]
    assert rates == pytest.approx([3e-3, 2.25e-3, 1.5e-3, 0.75e-3])
    for path in bench.checkpoints()[-2:]:
        path.write_bytes(path.read_bytes()[:1000])
    with (bench.run / "summaries.jsonl").open("a") as file:
        file.write('{"step": 25')
    bench.train(overrides={"checkpoint_interval": 512}, max_steps=2048, resume=True)
    assert "damaged, so training goes on from step-000000001024" in capsys.readouterr().err
    assert [row["train/learning_rate"] for row in bench.summaries()] == rates
    assert [event.step for event in events(bench).Scalars("episode/return")] == [512, 1024, 1536, 2048]


def test_resume_never_starts_over_on_top_of_a_policy(bench):
    bench.train()
    for path in bench.checkpoints():
        path.unlink()
    with pytest.raises(UsageError, match="no whole checkpoint"):
        bench.train(resume=True)


def test_a_run_of_a_newer_format_is_refused(bench):
    bench.train(max_steps=0)
    (bench.run / "run.json").write_text('{"format_version": 2}')
    with pytest.raises(UsageError, match=r"format 2 .* Upgrade"):
        bench.train(resume=True, make_env=make_toy)
