"""Options, parameters and the vector interfaces, as a user meets them."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from scipy import stats

import twingym
from twingym.envs._parameters import Parameter, checked_settings, draw

ENV = "twingym/PickPlace-v0"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contorl": "joints"}, "Did you mean 'control'"),
        ({"control": "skills"}, "Valid: joints, cartesian, paper"),
        ({"control": ["joints"]}, "Valid: joints"),
        ({"backend": "cell.yaml"}, "Valid: sim, emulated, or the path of a cell file"),
        ({"observation": "goal", "reward": "dense"}, "needs reward='sparse'"),
        ({"scenario": "detour", "control": "paper"}, "offers only"),
        ({"cameras": ["wrist"]}, "Valid: overview, front, rear"),
        ({"cameras": {"front": [0, 64]}}, "from 1 to 4096"),
        ({"render_size": 64}, r"\[height, width\]"),
        ({"cubes": 3}, "--set parameters.cubes"),
        ({"observation": "goal", "parameters": {"stage": [1, 3]}}, "stage at 3"),
        ({"max_steps": 0}, "max_steps must be"),
        ({"threads": 0}, "threads must be"),
        ({"parameters": {"cube": 3}}, "Did you mean 'cubes'"),
        ({"parameters": {"cubes": 8}}, "from 1 to 7"),
        ({"parameters": {"cubes": 2.5}}, "whole number"),
        ({"parameters": {"friction": [1.5, 0.5]}}, "backwards"),
        ({"parameters": {"friction": float("nan")}}, "must be a number"),
        ({"parameters": {"friction": "high"}}, "must be a number"),
        ({"parameters": {"friction": {"mean": 1}}}, "must be a number"),
        ({"parameters": 3}, "must map names"),
    ],
)
def test_a_wrong_option_is_explained(options, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ENV, **options)


def test_a_wrong_agent_or_number_of_worlds_is_explained():
    with pytest.raises(ValueError, match="Did you mean 'expert'"):
        twingym.make_agent("export", gym.make(ENV))
    with pytest.raises(ValueError, match="Expected a twingym environment"):
        twingym.make_agent("expert", gym.make("CartPole-v1"))
    with pytest.raises(ValueError, match="num_envs"):
        twingym.make_sb3(ENV, 10**9)


def test_a_snapshot_of_another_kind_is_refused():
    env, other = gym.make(ENV).unwrapped, gym.make(ENV, control="cartesian").unwrapped
    with pytest.raises(gym.error.ResetNeeded):
        env.get_state()
    env.reset(seed=0)
    with pytest.raises(ValueError, match="cannot be restored"):
        other.set_state(env.get_state())
    with pytest.raises(ValueError, match="Upgrade"):
        env.set_state({**env.get_state(), "version": 99})


def test_the_time_limit_can_be_raised_and_nothing_is_paid_after_the_end():
    env = gym.make(ENV, max_steps=310)
    env.reset(seed=0)
    assert [env.step(np.zeros(7))[3] for _ in range(310)].index(True) == 309
    with pytest.warns(UserWarning, match="after the episode's end"):
        assert env.step(np.ones(7))[1] == 0


def test_the_usual_ways_into_a_vector_environment_work_or_explain():
    envs, venv = gym.make_vec(ENV, num_envs=2), twingym.make_sb3(ENV, 2)
    envs.call("set_parameters", {"cubes": 2})
    assert envs.reset()[0][:, envs.observation_fields["object_present"].slice].sum() == 8
    assert envs.get_attr("dt") == (0.04, 0.04)
    with pytest.raises(ValueError, match="acts on all"):
        venv.env_method("set_parameters", {"cubes": 2}, indices=[0])
    theirs = gym.make_vec(ENV, num_envs=2, vectorization_mode="sync")
    assert twingym.make_agent("ik", theirs).predict(theirs.reset()[0])[0].shape == (2, 7)


def test_parameters_change_from_the_next_episode_on():
    env = gym.make(ENV, parameters={"cubes": 2, "obstacles": 0})
    present = env.unwrapped.observation_fields["object_present"].slice
    assert env.reset(seed=0)[0][present].sum() == 2
    env.unwrapped.set_parameters({"cubes": 5})
    assert env.step(np.zeros(7))[0][present].sum() == 2
    assert env.reset()[0][present].sum() == 5
    assert env.reset(options={"parameters": {"obstacles": 1}})[0][present].sum() == 6


@pytest.mark.parametrize(
    ("setting", "cdf"),
    [
        ([1, 3], stats.uniform(1, 2).cdf),
        ({"mean": 5, "std": 0.5}, stats.norm(5, 0.5).cdf),
        ({"intervals": [[0, 1], [4, 7]]}, lambda x: (np.clip(x, 0, 1) + np.clip(x - 4, 0, 3)) / 4),
    ],
)
def test_samplers_follow_their_distribution(setting, cdf):
    parameter, rng = Parameter(1, 0, 10, "test"), np.random.default_rng(0)
    setting = checked_settings({"p": parameter}, {"p": setting})["p"]
    assert stats.kstest([draw(parameter, setting, rng) for _ in range(3000)], cdf).pvalue > 0.01


def test_a_range_of_whole_numbers_includes_both_ends_evenly():
    rng = np.random.default_rng(0)
    values, counts = np.unique(
        [draw(Parameter(1, 0, 9, "", True), [2, 5], rng) for _ in range(2000)], return_counts=True
    )
    assert values.tolist() == [2, 3, 4, 5]
    assert stats.chisquare(counts).pvalue > 0.01


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_vector_environment_matches_gymnasiums_own(mode):
    ours = gym.make_vec(ENV, num_envs=4, autoreset_mode=mode)
    theirs = SyncVectorEnv([lambda: gym.make(ENV)] * 4, autoreset_mode=mode)
    assert data_equivalence(ours.reset(seed=3), theirs.reset(seed=3), exact=True)
    actions, ends = np.tile([0.0, -1, 0, 0, 0, 0, 0], (4, 1)) * [[1.0], [0.8], [0.5], [0.0]], 0
    for _ in range(70):
        *arrays, info = ours.step(actions)
        *expected, expected_info = theirs.step(actions)
        assert data_equivalence(arrays, expected, exact=True)
        ended = arrays[2] | arrays[3]
        if ended.any():
            ends += ended.sum()
            if mode is AutoresetMode.SAME_STEP:
                np.testing.assert_array_equal(*(np.stack(own["final_obs"][ended]) for own in (info, expected_info)))
                info, expected_info = info["final_info"], expected_info["final_info"]
            for key in ("end_reason", "_end_reason", "metrics"):
                assert data_equivalence(info[key], expected_info[key], exact=True)
    assert ends >= 5


def test_without_autoreset_only_the_masked_worlds_restart():
    envs = gym.make_vec(ENV, num_envs=2, autoreset_mode="Disabled")
    envs.reset(seed=0)
    actions, ended = np.array([[0, -1, 0, 0, 0, 0, 0], [0.1, 0, 0, 0, 0, 0, 0]]), np.zeros(2, dtype=bool)
    while not ended.any():
        before, _, ended, _, _ = envs.step(actions)
    with pytest.raises(gym.error.ResetNeeded, match=r"\[0\]"):
        envs.step(actions)
    after, _ = envs.reset(seed=[9, None], options={"reset_mask": ended})
    np.testing.assert_array_equal(after, [gym.make(ENV).reset(seed=9)[0], before[1]])


def test_a_pickled_vector_environment_goes_on():
    envs = gym.make_vec(ENV, num_envs=3, parameters={"cubes": [1, 7]})
    envs.reset(seed=0)
    actions = np.tile([0.3, -1, 0, 0, 0, 0, 0], (3, 1))
    while not envs.step(actions)[2].any():
        pass
    clone = pickle.loads(pickle.dumps(envs))
    for _ in range(5):
        np.testing.assert_allclose(clone.step(actions)[0], envs.step(actions)[0], atol=1e-4)


def test_stable_baselines_gets_each_episodes_return_and_length():
    envs = twingym.make_sb3(ENV, 2)
    envs.reset()
    rewards, done = [], False
    while not done:
        _, reward, (done, _), (info, _) = envs.step(np.array([[0, -1, 0, 0, 0, 0, 0], [0] * 7]))
        rewards.append(reward[0])
    assert info["episode"]["l"] == len(rewards)
    assert info["episode"]["r"] == pytest.approx(sum(rewards), abs=1e-5)
