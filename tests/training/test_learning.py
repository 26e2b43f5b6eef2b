import numpy as np
import pytest
from toy_env import Toy, make_toy, record, success_rate

from twingym.agents._policy import load_policy
from twingym.agents._policy_file import read_policy
from twingym.assets._errors import UsageError

GOALS = {"observation": "goal", "reward": "sparse"}
HINDSIGHT = {"env_options": GOALS, "hyperparameters.hindsight": True}


@pytest.mark.parametrize(
    ("config", "overrides", "steps", "algorithm"),
    [
        ("ppo", {}, 5000, "ppo"),
        ("ppo", {"env_options": {"control": "skills"}}, 8000, "masked-ppo"),
        ("sac", {}, 2400, "sac"),
        ("sac", HINDSIGHT | {"hyperparameters.steps_per_update": 4}, 3200, "sac-her"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_algorithm_learns(bench, config, overrides, steps, algorithm):
    assert bench.train(config, overrides, max_steps=steps)["algorithm"] == algorithm
    options = overrides.get("env_options", {})
    assert success_rate(load_policy(bench.checkpoints()[0]), **options) < 0.3
    assert success_rate(load_policy(bench.run), **options) > 0.8


@pytest.mark.parametrize("masked", [True, False])
def test_masked_actions_are_tried_only_without_masks(bench, masked):
    settings = {"hyperparameters.mask_actions": masked, "network_settings.normalize": False}
    bench.train(overrides=settings | {"env_options.control": "skills"})
    assert (sum(env.masked_actions for env in bench.venv.envs) == 0) is masked


def test_sac_explains_what_it_needs(bench, capsys):
    for overrides, message in [
        ({"env_options.control": "skills"}, "SAC needs continuous actions"),
        ({"hyperparameters.hindsight": True}, "observation: goal"),
        (HINDSIGHT | {"hyperparameters.buffer_size": 100}, "Set buffer_size to 192"),
    ]:
        with pytest.raises(UsageError, match=message):
            bench.train("sac", overrides)
    bench.train("sac", max_steps=0, make_env=lambda *a, **options: make_toy(*a, **{"control": "skills"} | options))
    assert "uses control: cartesian" in capsys.readouterr().err
    assert read_policy(bench.run).info.env_options["control"] == "cartesian"


def test_strength_scales_stored_and_relabelled_rewards(bench):
    bench.train("sac", HINDSIGHT | {"reward_signals.extrinsic.strength": 3})
    assert set(bench.learner.model.replay_buffer.sample(500).rewards.flatten().tolist()) == {0, -3}


def test_divergence_is_reported_and_never_saved(bench):
    with pytest.raises(UsageError, match=r"diverged .* Lower learning_rate"):
        bench.train(overrides={"hyperparameters.learning_rate": 1e30, "checkpoint_interval": 1})
    assert load_policy(bench.run).info.steps == 0


class TestCloning:
    @pytest.fixture(autouse=True)
    def _needs_minari(self):
        pytest.importorskip("minari")

    @staticmethod
    def settings(bench, options=None, **cloning):
        demos = record(bench.folder / "demos", **(options or {}))
        defaults = {
            "demo_path": demos,
            "pretrain_epochs": 40,
            "pretrain_batch_size": 64,
            "pretrain_learning_rate": 1e-2,
        }
        return {"env_options": options or {}, "behavioral_cloning": defaults | cloning}

    @pytest.mark.parametrize(
        ("config", "options"),
        [
            ("ppo", {}),
            ("ppo", {"control": "skills"}),
            ("ppo", {"control": "paper", "observation": "dict"}),
            ("sac", {}),
            ("sac", GOALS),
        ],
        ids=str,
    )
    def test_a_clone_starts_skilled_and_stays_so(self, bench, config, options):
        interval = 512 if config == "ppo" else 256
        overrides = self.settings(bench, options, value_warmup_steps=2 * interval) | {"checkpoint_interval": interval}
        if options == GOALS:
            overrides["hyperparameters.hindsight"] = True
        bench.train(config, overrides | {"hyperparameters.learning_rate": 1e-3}, max_steps=4 * interval)
        agents = [load_policy(path) for path in bench.checkpoints()]
        assert min(success_rate(agent, **options) for agent in agents) > 0.8
        first = agents[0].policy.weights
        changed = [{name for name in first if (a.policy.weights[name] != first[name]).any()} for a in agents]
        assert changed[:3] == [set(), set(), set()], "the actor must wait for the critic"
        assert changed[4] == first.keys() - {"mean", "scale"}

    def test_cloning_beside_reinforcement_follows_strength_and_steps(self, bench):
        def backwards(env):
            return -np.clip((env.goal - env.position) / 0.2, -1, 1)

        cloning = {"demo_path": record(bench.folder / "demos", policy=backwards), "successes_only": False}
        cloning |= {"pretrain_epochs": 0, "value_warmup_steps": 0, "strength": 5}
        constant = {"hyperparameters.learning_rate_schedule": "constant", "network_settings.init_log_std": 0}
        bench.train(overrides=constant | {"behavioral_cloning": cloning}, max_steps=4096)
        assert success_rate(load_policy(bench.run)) == 0, "the pull towards the demonstrations outweighs the reward"
        bench.train(overrides=constant | {"behavioral_cloning": cloning | {"steps": 1024}}, max_steps=6144, force=True)
        assert [row["cloning/learning_rate"] for row in bench.summaries()][:3] == pytest.approx([7.5e-3, 0, 0])
        assert success_rate(load_policy(bench.run)) > 0.8

    def test_an_input_that_no_demonstration_varied_leaves_the_clone_alone(self, bench, monkeypatch):
        fields = Toy._fields
        monkeypatch.setattr(Toy, "_fields", lambda env: fields(env) | {"stage": np.float32([0.3])})
        bench.train(overrides=self.settings(bench, pretrain_epochs=2), max_steps=0)
        agent, observations = load_policy(bench.run), bench.venv.reset()
        moved = observations + np.float32([0, 0, 0, 0, 1])
        np.testing.assert_allclose(agent.predict(moved)[0], agent.predict(observations)[0], atol=1e-6)

    def test_demonstrations_fill_their_share_of_sacs_batches(self, bench):
        overrides = self.settings(bench, pretrain_epochs=0, replay_share=0.4)
        bench.train("sac", overrides | {"environment_parameters.distance": 50}, max_steps=64)
        offsets = bench.learner.model.replay_buffer.sample(100).observations[:, 2:].norm(dim=1)
        assert (offsets < 20).sum() == 40

    def test_unfit_demonstrations_are_refused(self, bench):
        overrides = self.settings(bench)
        idle = record(bench.folder / "idle", episodes=2, policy=lambda env: np.zeros(2, np.float32))
        for config, change, message in [
            ("ppo", {"env_options.control": "cartesian"}, "have control joints, and this training has cartesian"),
            ("ppo", {"env_options.observation": "dict"}, r"have observations \(4,\)"),
            ("sac", {"env_options.reward": "sparse"}, "have reward dense"),
            ("ppo", {"behavioral_cloning.demo_path": "absent"}, "twingym record"),
            ("ppo", {"behavioral_cloning.demo_path": idle}, "No episode .* succeeded"),
        ]:
            with pytest.raises(UsageError, match=message):
                bench.train(config, overrides | change)

    def test_resuming_does_not_clone_again(self, bench):
        overrides = self.settings(bench, value_warmup_steps=0)
        bench.train(overrides=overrides)
        before = read_policy(bench.run).weights
        bench.train(overrides=overrides | {"behavioral_cloning.pretrain_epochs": 50}, resume=True)
        np.testing.assert_equal(read_policy(bench.run).weights, before)
