import pytest
import yaml

from twingym.assets._errors import UsageError
from twingym.experiments._training import config as config_module
from twingym.experiments._training.config import SHIPPED, load_config

FOR_UNITY = """\
default_settings:
  trainer_type: ppo
  hyperparameters:
    batch_size: 64
    learning_rate: 1e-3
  time_horizon: 1000
behaviors:
  Toy:
    hyperparameters:
      buffer_size: 250
      learning_rate: 3e-4
      beta: 0.001
      epsilon: 0.3
      lambd: 0.99
      num_epoch: 2
      learning_rate_schedule: constant
    network_settings:
      normalize: true
      hidden_units: 16
      num_layers: 3
      vis_encode_type: resnet
      memory: {sequence_length: 64, memory_size: 128}
    reward_signals:
      extrinsic: {gamma: 0.9, strength: 1.0}
      curiosity: {strength: 0.02}
    behavioral_cloning: {demo_path: Project/Assets/Expert.demo}
    keep_checkpoints: 5
    max_steps: 5.0e2
    summary_freq: 12000
    threaded: true
environment_parameters:
  scale:
    sampler_type: uniform
    sampler_parameters: {min_value: 0.75, max_value: 3}
  distance:
    curriculum:
      - name: Lesson0
        completion_criteria: {measure: progress, behavior: BigWallJump, signal_smoothing: true, threshold: 0.1}
        value: 0.4
      - name: Lesson1
        value: 0.8
env_settings: {num_envs: 2, num_areas: 4, base_port: 5005}
engine_settings: {time_scale: 20}
"""


@pytest.fixture
def load(bench):
    def load(text, *overrides, **arguments):
        (bench.folder / "c.yaml").write_text(text)
        return load_config(bench.folder / "c.yaml", overrides, **arguments)

    return load


def test_a_file_for_ml_agents_runs_with_one_warning(bench, capsys):
    (bench.folder / "unity.yaml").write_text(FOR_UNITY)
    assert bench.train("unity")["lessons"] == {"distance": 1}
    (warning,) = [line for line in capsys.readouterr().err.splitlines() if line.startswith("Warning")]
    idle = "time_horizon threaded memory curiosity vis_encode_type behavioral_cloning scale base_port engine_settings"
    assert all(key in warning for key in idle.split()) and "beta" not in warning
    model = bench.learner.model
    assert (model.n_envs, model.n_steps, model.batch_size, model.n_epochs) == (8, 32, 64, 2)
    assert (model.ent_coef, model.clip_range(0), model.gae_lambda, model.gamma) == (0.001, 0.3, 0.99, 0.9)
    assert model.policy.optimizer.param_groups[0]["lr"] == 3e-4
    assert model.policy.net_arch == [16, 16, 16]


def test_a_sac_file_for_ml_agents_is_accepted(load):
    config = load(
        "behaviors:\n  Toy:\n    trainer_type: sac\n    hyperparameters:\n"
        "      {tau: 0.01, steps_per_update: 10.0, save_replay_buffer: false, reward_signal_steps_per_update: 10.0}"
    )
    assert (config.behavior.hyperparameters.tau, config.behavior.hyperparameters.buffer_size) == (0.01, 50000)
    assert len(config.without_effect) == 2


def test_an_empty_heading_keeps_the_default_settings(load):
    config = load("default_settings: {hyperparameters: {beta: 0.5}}\nbehaviors:\n  Toy:\n    hyperparameters:\n")
    assert config.behavior.hyperparameters.beta == 0.5


def test_the_resolved_config_reads_back_the_same(load):
    resolved = load(FOR_UNITY).resolved()
    again = load(yaml.safe_dump(resolved))
    assert again.resolved() == resolved and again.without_effect == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lambd", "lambda", "line 14: Unknown key 'lambda'. Did you mean 'lambd'"),
        ("batch_size", "batchsize", "line 4: Unknown key 'batchsize'. Did you mean 'batch_size'"),
        ("time_horizon", "time_horizn", "line 6: .* Did you mean 'time_horizon'"),
        ("behaviors", "behaviours", "line 7: .* Did you mean 'behaviors'"),
        ("    threaded: true", "  env_options: {}", "line 30: env_options belongs under the environment's name"),
        ("  Toy", "  3DBall", "line 8: A behavior is named after its environment"),
        ("type: ppo", "type: poca", "line 2: Unknown trainer_type 'poca'.* ppo, sac"),
        ("type: ppo", "type:", "line 2: trainer_type is empty: it should be 'ppo' or 'sac'"),
        ("3e-4", "0,0003", "line 11: learning_rate is '0,0003'"),
        ("3e-4", ".nan", "line 11: learning_rate is nan"),
        ("3e-4", "", "line 11: learning_rate is empty"),
        ("num_epoch: 2", "num_epoch: yes", "line 15: num_epoch is True: expected a number"),
        ("5.0e2", "0.5", "line 28: max_steps is 0.5"),
        ("gamma: 0.9", "gamma: 9", "line 24: gamma is 9: .* less than or equal to 1"),
        ("min_value", "min_val", "line 34: .* Did you mean 'min_value'"),
        ("max_value: 3", "max_value: 0", "line 34: .* min_value 0.75 is above max_value 0"),
        ("uniform", "unifrom", "line 33: .* Did you mean 'uniform'"),
        ("sampler_type: uniform", "sampler_typ: uniform", "line 33: .* Did you mean 'sampler_type'"),
        ("curriculum", "curiculum", "line 36: .* Did you mean 'curriculum'"),
        ("threshold: 0.1", "threshold: 80", "line 38: .* a share from 0 to 1"),
        ("completion_criteria: {", "# {", "line 35: .* lesson 1 needs completion_criteria"),
        ("        value: 0.8\n", "", "line 40: value is missing"),
        ("{gamma: 0.9, strength: 1.0}", "0.9", "line 24: extrinsic must hold `key: value` lines"),
        # Only the environment can judge these.
        ("  distance", "  distnce", "line 35: Unknown parameter 'distnce'. Did you mean 'distance'"),
        ("value: 0.8", "value: -1", "line 41: distance must not be negative"),
        ("threaded: true", "env_options:\n      reward: dense\n      contrl: joints", "line 32: .* mean 'control'"),
        ("threaded: true", "env_options: {threads: 1}", "line 30: Set this as env_settings.threads"),
        ("buffer_size: 250", "buffer_size: 1e15", "line 10: This buffer_size needs"),
        ("engine_settings: {time_scale: 20}", "torch_settings: {device: abacus}", "line 43: torch cannot use"),
    ],
)
def test_a_mistake_is_placed_on_its_line_and_leaves_no_run(bench, old, new, message):
    (bench.folder / "bad.yaml").write_text(FOR_UNITY.replace(old, new, 1))
    with pytest.raises(UsageError, match=f"bad.yaml, {message}"):
        bench.train("bad")
    assert not bench.run.exists()


@pytest.mark.parametrize("text", ["", "[1]", "behaviors:", "behaviors: [Toy]", "behaviors: {Toy: 3}"])
def test_a_file_without_a_behavior_is_refused(load, text):
    with pytest.raises(UsageError, match=r"c\.yaml"):
        load(text)


@pytest.mark.parametrize(
    ("value", "spec"),
    [
        ("2", 2),
        ("[1, 2]", [1, 2]),
        ("{sampler_type: uniform, sampler_parameters: {min_value: 1, max_value: 2}}", [1, 2]),
        ("{sampler_type: gaussian, sampler_parameters: {mean: 2, st_dev: 0.5}}", {"mean": 2, "std": 0.5}),
        ("{sampler_type: multirangeuniform, sampler_parameters: {intervals: [[1, 2]]}}", {"intervals": [[1, 2]]}),
    ],
)
def test_samplers_become_the_environments_forms(load, value, spec):
    config = load(f"behaviors: {{Toy: }}\nenvironment_parameters: {{noise: {value}}}")
    assert config.parameters["noise"][0].value.spec() == spec


def test_overrides(load):
    config = load(
        FOR_UNITY,
        "hyperparameters.batch_size=32",
        "behaviors.Toy.max_steps=1e4",
        "env_options.cameras.front=[24, 28]",
        "env_settings.seed=7",
        "environment_parameters.distance.curriculum.1.value=0.9",
    )
    assert (config.behavior.hyperparameters.batch_size, config.behavior.max_steps) == (32, 10000)
    assert config.behavior.env_options == {"cameras": {"front": [24, 28]}}
    assert (config.env_settings.seed, config.parameters["distance"][1].value.spec()) == (7, 0.9)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("max_steps", "--set takes key=value"),
        ("max_step=1", "Override max_step: .* Did you mean 'max_steps'"),
        ("hyperparameters.bta=1", "Override hyperparameters.bta=1: .* Did you mean 'beta'"),
        ("hyperparameters.beta=-1", "Override hyperparameters.beta=-1: beta is -1"),
        ("max_steps.a=1", "Override max_steps.a=1: max_steps"),
        ("behaviors.Other.max_steps=1", "the behavior in training is Toy"),
        ("behaviors.Toy=1", "Override behaviors.Toy=1"),
        ("environment_parameters.distance.curriculum.2.value=1", "no entry 2"),
    ],
)
def test_a_bad_override_is_named(load, override, message):
    with pytest.raises(UsageError, match=message):
        load(FOR_UNITY, override)


def test_one_of_several_behaviors_is_chosen(load):
    text = "behaviors: {Toy: {max_steps: 1}, PickPlace: {max_steps: 2}}"
    with pytest.raises(UsageError, match="--behavior: Toy, PickPlace"):
        load(text)
    assert load(text, behavior="PickPlace").behavior.max_steps == 2
    assert load(text.replace("PickPlace", "Goalie")).without_effect == ["behaviors.Goalie"]


@pytest.mark.parametrize("name", ["~no-such-user/a.yaml", "x" * 5000, "."], ids=["home", "long", "folder"])
def test_an_odd_path_is_a_usage_error(name):
    with pytest.raises(UsageError, match=r"no config file|Cannot use the path"):
        load_config(name)


def test_a_shipped_config_is_found_by_name(bench, monkeypatch):
    monkeypatch.setattr(config_module, "SHIPPED", bench.folder)
    assert load_config("sac").behavior.trainer_type == load_config("sac.yaml").behavior.trainer_type == "sac"
    with pytest.raises(UsageError, match=r"no config file td3.* ppo, sac"):
        load_config("td3")


@pytest.mark.parametrize("path", sorted(SHIPPED.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_shipped_config_is_valid(path):
    assert load_config(path.stem).without_effect == []
