import json
from pathlib import Path

import pytest
import yaml

from twingym.experiments._evaluation.sweeps import parse_grid
from twingym.experiments._training import trainer

RATE = "hyperparameters.learning_rate"


def test_a_sweep_trains_each_setting_and_seed_and_can_grow(cli, refused, config):
    args = ("sweep", config, "--run-id", "s", "--vary", f"{RATE}=1e-3,1e-4", "--episodes", 1, "--json")
    first = cli(*args, "--seeds", 1).json
    assert "--resume" in refused(*args)
    assert "num_epoch 1, not 2" in refused(*args, "--resume", "--set", "hyperparameters.num_epoch=2")
    finished = Path(first["runs"][0]["path"], "run.json").read_bytes()
    report = cli(*args, "--seeds", 2, "--resume").json
    assert Path(first["runs"][0]["path"], "run.json").read_bytes() == finished
    assert report == json.loads(Path("results/s/sweep.json").read_text())
    assert [row["runs"] for row in report["settings"]] == [2, 2]

    used = [yaml.safe_load(Path(run["path"], "configuration.yaml").read_text()) for run in report["runs"]]
    rates = [settings["behaviors"]["twingym/PickPlace-v0"]["hyperparameters"]["learning_rate"] for settings in used]
    assert rates == [1e-3, 1e-4, 1e-3, 1e-4]
    assert [settings["env_settings"]["seed"] for settings in used] == [0, 0, 1, 1]
    alone = cli("evaluate", "PickPlace", "--agent", report["runs"][3]["path"], "--episodes", 1, "--json").json
    assert alone["mean_return"] == report["runs"][3]["evaluation"]["mean_return"]


def test_a_run_that_fails_does_not_cost_the_others(cli, config, monkeypatch):
    train = trainer.train

    def unlucky(*args, seed, **kwargs):
        if seed == 0:
            raise FloatingPointError("diverged")
        return train(*args, seed=seed, **kwargs)

    monkeypatch.setattr(trainer, "train", unlucky)
    outcome = cli("sweep", config, "--run-id", "s", "--seeds", 2, "--episodes", 1)
    runs = json.loads(Path("results/s/sweep.json").read_text())["runs"]
    assert outcome.code == 1
    assert "as configured" in outcome.out
    assert [run["error"] for run in runs] == ["FloatingPointError: diverged", None]
    assert runs[1]["evaluation"]["episodes"] == 1


def test_values_may_be_lists():
    assert parse_grid(["a=[1, 2],[3]", "b=x"]) == [{"a": [1, 2], "b": "x"}, {"a": [3], "b": "x"}]


@pytest.mark.parametrize(
    ("args", "expected"),
    [
        (["--vary", "hyperparameters.learning_rat=1,2"], "'learning_rate'"),
        (["--vary", f"{RATE}=1e-3,fast"], "fast"),
        (["--vary", f"{RATE}=1e-3,0.001"], "repeats"),
        (["--vary", "env_options.control=joints,legs"], "legs"),
        (["--vary", "env_settings.seed=1,2"], "--seeds"),
        (["--vary", "max_steps=1,2", "--max-steps", 3], "both"),
        (["--set", "init_path=none"], "init_path"),
        (["--set", "behavioral_cloning.demo_path=none"], "twingym record"),
        (["--run-id", "../out"], "folder name"),
        (["--resume"], "no sweep"),
    ],
)
def test_a_mistake_in_any_setting_is_refused_before_the_first_run(refused, config, args, expected):
    assert expected in refused("sweep", config, "--run-id", "s", *args)
    assert not Path("results").exists()
