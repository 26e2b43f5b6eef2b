"""The paper's three methods and the expert."""

import itertools

import gymnasium as gym
import numpy as np
import pytest

import twingym
from twingym.agents._pick_place.twin import Twin
from twingym.assets._weights import SHIPPED_WEIGHTS, curve_file, weights_file
from twingym.experiments._evaluation.episodes import play_episode
from twingym.planners._paths import densify

ENV = "twingym/PickPlace-v0"


def episodes(name, seeds, **options):
    env = gym.make(ENV, **options)
    agent = twingym.make_agent(name, gym.make(ENV, **options))
    return [play_episode(env, agent, seed) for seed in seeds]


def test_ik_is_exact_on_a_bare_table_and_blind_among_obstacles():
    alone = episodes("ik", range(10), parameters={"cubes": 1, "obstacles": 0})
    assert all(episode.success and episode.metrics["placing_error_mm"] < 1 for episode in alone)
    assert 6 <= sum(episode.end_reason == "collision" for episode in episodes("ik", range(20))) <= 18


def test_adaptive_keeps_a_free_ccd_path_and_mends_one_that_collides():
    env, straying = gym.make(ENV, observation="dict"), {0.0: [], 1.0: []}
    for seed in range(8):
        blind, adaptive = (play_episode(env, twingym.make_agent(name, env), seed, True) for name in ("ik", "adaptive"))
        assert adaptive.success and blind.success != adaptive.agent_metrics["used_policy"]
        theirs, ours = (episode.trajectory.observations["joint_target"] for episode in (blind, adaptive))
        distance = np.abs(theirs[:, None] - densify(ours, 0.002)).max(axis=2).min(axis=1).max()
        straying[adaptive.agent_metrics["used_policy"]].append(distance)
    assert max(straying[0.0]) < 0.01 < min(straying[1.0])


@pytest.mark.parametrize("name", ["adaptive", "expert"])
def test_only_actions_that_succeeded_in_the_twin_are_executed(name, monkeypatch):
    tried, play = [], Twin.play

    def fail_twice(twin, start, actions):
        tried.append((np.array(actions), "collision" if len(tried) < 2 else play(twin, start, actions)))
        return tried[-1][1]

    monkeypatch.setattr(Twin, "play", fail_twice)
    (episode,) = episodes(name, [COLLIDING_SEED])
    assert episode.success and episode.agent_metrics["first_attempt_success"] == 0
    executed = [np.array_equal(actions[: episode.steps], episode.actions) for actions, _ in tried]
    assert executed == [outcome == "success" for _, outcome in tried]

    monkeypatch.setattr(Twin, "play", lambda *_: "collision")
    (episode,) = episodes(name, [COLLIDING_SEED])
    assert episode.end_reason == "timeout"
    assert not episode.actions[:, :6].any()


COLLIDING_SEED = next(seed for seed in itertools.count() if episodes("ik", [seed])[0].steps in range(55, 80))


def test_the_expert_falls_back_on_sampling_and_adaptive_does_not(monkeypatch):
    monkeypatch.setattr(Twin, "detour", lambda *_: None)
    assert episodes("adaptive", [COLLIDING_SEED])[0].end_reason == "timeout"
    first, again = episodes("expert", [COLLIDING_SEED] * 2)
    assert first.success and first.agent_metrics["used_sampling"]
    np.testing.assert_array_equal(first.actions, again.actions)


def test_the_expert_copes_with_a_cell_that_differs_from_its_twin():
    parameters = {
        "cubes": [1, 7],
        "obstacles": [0, 2],
        "obstacle_shift": 0.05,
        "mass": [0.5, 5],
        "friction": [0.5, 1.5],
        "latency": [0, 0.12],
        "position_noise": 0.0005,
        "yaw_noise": 0.01,
    }
    assert sum(episode.success for episode in episodes("expert", range(12), parameters=parameters)) >= 11


@pytest.mark.parametrize("control", ["joints", "cartesian"])
def test_the_reactive_agent_succeeds_and_has_no_memory(control):
    played = episodes("reactive", range(12), control=control)
    assert sum(episode.success for episode in played) >= 11
    env = gym.make(ENV, control=control)
    env.reset(seed=0)
    observations = np.array([env.step(action)[0] for action in played[0].actions[:-1]])
    backwards = twingym.make_agent("reactive", env).predict(observations[::-1])[0]
    np.testing.assert_allclose(backwards[::-1], played[0].actions[1:], atol=1e-5)


def test_a_start_flag_that_stays_set_does_not_plan_in_every_step(monkeypatch):
    plays, play = [], Twin.play
    monkeypatch.setattr(Twin, "play", lambda *args: plays.append(1) or play(*args))
    env = gym.make(ENV, parameters={"cubes": 1, "obstacles": 0})
    agent, (observation, _) = twingym.make_agent("expert", env), env.reset(seed=0)
    for _ in range(20):
        agent.predict(observation, episode_start=np.array([True]))
    assert len(plays) == 1
    assert agent.predict(observation, episode_start=np.array([False]))[0][:6].any()


def test_the_shipped_policies_beat_chance():
    assert sum(episode.success for episode in episodes("expert", range(40), scenario="detour")) >= 36
    env = gym.make(ENV, observation="dict")
    played = [play_episode(env, twingym.make_agent("ppo", env), seed, keep_trajectory=True) for seed in range(12)]
    assert sum(np.linalg.norm(episode.trajectory.observations["goal_offset"][-1]) < 0.05 for episode in played) >= 5
    assert not any(episode.success for episode in episodes("random", range(5)))
    with pytest.raises(ValueError, match="control='joints'"):
        twingym.make_agent("ppo", gym.make(ENV, control="cartesian"))


@pytest.mark.parametrize("name", SHIPPED_WEIGHTS)
def test_shipped_weights_are_small_and_come_with_their_curve(name):
    assert weights_file(name).stat().st_size < 8e6
    assert curve_file(name).stat().st_size > 0


def test_episode_start_clears_one_world_and_leaves_the_other():
    envs = gym.make_vec(ENV, num_envs=2)
    agent, alone = twingym.make_agent("ik", envs), twingym.make_agent("ik", envs)
    observations, _ = envs.reset(seed=0)
    played = np.array(
        [agent.predict(observations, episode_start=np.array([False, step == 5]))[0] for step in range(10)]
    )
    np.testing.assert_array_equal(played[5:, 1], played[:5, 1])
    np.testing.assert_array_equal(played[:, 0], [alone.predict(observations[0])[0] for _ in range(10)])


@pytest.mark.full
@pytest.mark.parametrize("control", ["joints", "cartesian", "paper"])
def test_the_expert_meets_its_figures_on_200_seeds(control):
    played = episodes("expert", range(200), control=control)
    assert sum(episode.success for episode in played) >= 198
    assert not any(episode.metrics["collision"] for episode in played)
    assert np.mean([episode.metrics["placing_error_mm"] for episode in played if episode.success]) <= 3


@pytest.mark.full
def test_adaptive_meets_its_figures_on_200_seeds():
    collides = np.array([episode.end_reason == "collision" for episode in episodes("ik", range(200))])
    first = np.array([e.success and e.agent_metrics["first_attempt_success"] for e in episodes("adaptive", range(200))])
    assert collides.mean() >= 0.3
    assert first.mean() >= 0.9
    assert first[collides].mean() >= 0.8
