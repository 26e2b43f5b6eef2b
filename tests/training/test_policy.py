import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from safetensors import safe_open
from safetensors.numpy import load_file, save_file
from toy_env import Toy

from twingym.agents._policy import load_policy
from twingym.assets._errors import UsageError
from twingym.experiments._cli import main

CAMERAS = {"env_options.cameras": {"front": [24, 28]}}
KINDS = {
    "ppo": ("ppo", {}),
    "ppo-raw-tanh": ("ppo", {"network_settings": {"normalize": False, "activation": "tanh", "num_layers": 1}}),
    "ppo-branches-elu": ("ppo", {"env_options.control": "paper", "network_settings.activation": "elu"}),
    "ppo-masked": ("ppo", {"env_options.control": "skills"}),
    "ppo-masked-dict": ("ppo", {"env_options": {"control": "skills", "observation": "dict"}}),
    "ppo-masked-cameras": ("ppo", CAMERAS | {"env_options.control": "skills"}),
    "sac-relu": ("sac", {"network_settings.activation": "relu"}),
    "sac-cameras": ("sac", CAMERAS),
    "sac-her": ("sac", {"env_options": {"observation": "goal", "reward": "sparse"}, "hyperparameters.hindsight": True}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_file_and_its_onnx_act_as_the_network_did(bench, kind, capsys):
    onnxruntime = pytest.importorskip("onnxruntime")
    bench.train(*KINDS[kind], max_steps=256)
    observations = bench.venv.reset()
    masks = {"action_masks": np.stack(bench.venv.env_method("action_masks"))} if "masked" in kind else {}
    trained = bench.learner.model.predict(observations, deterministic=True, **masks)[0]
    assert len(np.unique(trained, axis=0)) > 1

    agent = load_policy(bench.run, bench.venv.envs[0]._description)
    actions = agent.predict(observations)[0]
    np.testing.assert_allclose(actions, trained, atol=1e-5, rtol=0)
    named = observations if isinstance(observations, dict) else {"observation": observations}
    one = {key: value[3] for key, value in named.items()} if named is observations else observations[3]
    assert bench.venv.action_space.contains(agent.predict(one)[0])
    np.testing.assert_allclose(agent.predict(one)[0], actions[3], atol=1e-5, rtol=0)

    with pytest.raises(SystemExit, match="0"):
        main(["export", str(bench.run), "--json"])
    report = json.loads(capsys.readouterr().out)
    assert report["max_error"] <= 1e-5 and report["inputs"].keys() == named.keys()
    (exported,) = onnxruntime.InferenceSession(report["path"]).run(None, dict(named))
    assert (exported.dtype, exported.shape) == (actions.dtype, actions.shape)
    np.testing.assert_allclose(exported, actions, atol=1e-5, rtol=0)


@pytest.mark.parametrize("kind", ["ppo", "sac-relu", "ppo-masked"])
def test_samples_follow_the_trained_distribution(bench, kind):
    bench.train(*KINDS[kind], max_steps=256)
    agent, observations = load_policy(bench.run), np.repeat(bench.venv.reset()[:1], 20000, axis=0)
    masks = {"action_masks": np.tile(bench.venv.envs[0].mask, (20000, 1))} if "masked" in kind else {}
    theirs = bench.learner.model.predict(observations, deterministic=False, **masks)[0]

    before = np.random.get_state()[1].copy()  # noqa: NPY002
    ours = agent.sample(observations, np.random.default_rng(1))
    np.testing.assert_allclose([ours.mean(0), ours.std(0)], [theirs.mean(0), theirs.std(0)], atol=0.05)
    np.testing.assert_array_equal(ours, agent.sample(observations, np.random.default_rng(1)))
    assert agent.predict(observations, deterministic=False)[0].std(0).min() > 0.1
    np.testing.assert_array_equal(before, np.random.get_state()[1])  # noqa: NPY002
    if masks:
        assert set(ours) == set(np.flatnonzero(bench.venv.envs[0].mask))


def test_a_new_process_acts_alike_without_torch(bench):
    bench.train()
    observation = bench.venv.reset()[0]
    script = (
        "import sys; from twingym.agents._policy import load_policy\n"
        f"print(load_policy(sys.argv[1]).predict({observation.tolist()})[0].tolist())\n"
        "assert 'torch' not in sys.modules"
    )
    output = subprocess.check_output([sys.executable, "-c", script, bench.checkpoints()[-1]], cwd=bench.folder)
    trained = bench.learner.model.predict(observation, deterministic=True)[0]
    np.testing.assert_allclose(json.loads(output), trained, atol=1e-5)


def test_a_policy_refuses_what_it_was_not_trained_for(bench):
    bench.train(max_steps=0)
    ours = Toy()._description
    for description, problem in [
        (Toy(control="cartesian")._description, "control='cartesian'"),
        (Toy(observation="dict")._description, r"gives offset \(2,\)"),
        (replace(ours, observation_fields=dict(reversed(ours.observation_fields.items()))), "fields position, offset"),
        (replace(ours, action_space=Toy(control="paper").action_space), "takes actions in MultiDiscrete"),
    ]:
        with pytest.raises(UsageError, match=f"{problem}.* trained on twingym/Toy-v0 with control='joints'"):
            load_policy(bench.run, description)
    for observation in (np.zeros(5), np.zeros((2, 3, 4)), 1.0, {"state": np.zeros(4)}):
        with pytest.raises(UsageError, match=r"reads an array \(4,\)"):
            load_policy(bench.run).predict(observation)


def test_bad_policy_files_are_named(bench):
    bench.train(max_steps=0)
    good, bad = bench.run / "policy.safetensors", bench.folder / "bad.safetensors"
    weights = load_file(good)
    with safe_open(good, "numpy") as file:
        header = file.metadata()
    newer = {key: value.replace('"version":1', '"version":2') for key, value in header.items()}
    for write, message in [
        (lambda: None, "no policy at"),
        (lambda: bad.write_bytes(good.read_bytes()[:-9]), "damaged"),
        (lambda: save_file(weights, bad), "not a policy written by"),
        (lambda: save_file(weights, bad, newer), "format 2 .* Upgrade"),
        (lambda: save_file(weights | {"head.weight": weights["mean"]}, bad, header), "incomplete"),
        (lambda: save_file(weights | {"mean": weights["mean"] * np.nan}, bad, header), "not finite"),
    ]:
        write()
        with pytest.raises(UsageError, match=message):
            load_policy(bad)
    with pytest.raises(UsageError, match=r"holds no policy\.safetensors"):
        load_policy(bench.results)


def test_export_never_writes_over_a_policy(bench, capsys):
    pytest.importorskip("onnx")
    bench.train(max_steps=0)
    before = bench.files()
    with pytest.raises(SystemExit, match="2"):
        main(["export", str(bench.run), "--out", str(bench.run / "policy.safetensors")])
    assert "ends in .onnx" in capsys.readouterr().err and bench.files() == before
