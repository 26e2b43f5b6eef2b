"""The limiter, the controllers, and the parameters that change how things move and are sensed."""

import dataclasses

import gymnasium as gym
import mujoco
import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

import twingym  # noqa: F401
from twingym.assets._compile import physics_model
from twingym.envs._limiter import Limiter
from twingym.envs._pick_place.cell import SCENE
from twingym.planners.kinematics import chain

ENV, DT = "twingym/PickPlace-v0", 0.04
ARM = chain("jaka_zu3", "tool")


def run(actions, **options):
    """Each observed field over time, the reset included."""
    with gym.make(ENV, observation="dict", **options) as env:
        observations = [env.reset(seed=0)[0]] + [env.step(action)[0] for action in actions]
    return {name: np.array([own[name] for own in observations], dtype=float) for name in observations[0]}


def test_no_wish_takes_a_command_beyond_its_limits():
    limiter, rng = Limiter(ARM, 0.4, 64, DT), np.random.default_rng(0)
    limiter.reset(np.arange(64), np.append(ARM._home, 1.0))
    path = [limiter.position.copy()]
    for _ in range(12):
        wanted = rng.normal(size=(64, 7)) * 10.0 ** rng.integers(-1, 4, (64, 1))
        path += [limiter.advance(wanted).copy() for _ in range(rng.integers(1, 150))]
    joints, gripper = np.array(path)[..., :6], np.array(path)[..., 6]
    assert (joints >= ARM.lower - 1e-9).all() and (joints <= ARM.upper + 1e-9).all()
    assert (joints.max(axis=(0, 1)) > ARM.upper - 0.005).all(), "the range must be usable to its end"
    assert np.abs(np.diff(joints, axis=0)).max() / DT == pytest.approx(1.57)
    assert np.abs(np.diff(joints, 2, axis=0)).max() / DT**2 == pytest.approx(12)
    assert (gripper.min(), gripper.max()) == pytest.approx((0, 1), abs=1e-12)
    assert np.abs(np.diff(gripper, axis=0)).max() == pytest.approx(DT / 0.4)


def test_a_joint_action_is_a_share_of_the_speed_limit():
    seen = run([[0.5, 0, 0, 0, 0, -3, -1]] * 12 + [[0] * 7] * 15)
    np.testing.assert_allclose(seen["joint_velocity"][12], [0.785, 0, 0, 0, 0, -1.57], atol=0.06)
    np.testing.assert_allclose(seen["joint_position"][-1], seen["joint_target"][-1], atol=1e-4)
    assert seen["gripper_opening"][-1] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("axis", range(6))
def test_a_cartesian_action_moves_the_tool_along_that_axis_only(axis):
    action = np.eye(7)[axis] * 0.04
    seen = run([action] * 15 + [np.zeros(7)] * 10, control="cartesian")
    first, last = (Rotation.from_matrix(seen["tool_rotation"][step].reshape(3, 3)) for step in (0, -1))
    np.testing.assert_allclose(seen["tool_position"][-1] - seen["tool_position"][0], action[:3] * 15 * DT, atol=3e-4)
    np.testing.assert_allclose((last * first.inv()).as_rotvec(), action[3:6] * np.pi * 15 * DT, atol=1e-3)


@pytest.mark.parametrize("direction", [(1, 0, 0), (0, 0.2, 0), (0, 0, 1), (0.5, -0.5, 0)])
def test_at_the_edge_of_its_reach_the_tool_stops_and_can_come_back(direction):
    action = np.array([*direction, 0, 0, 0, 0])
    seen = run([action] * 80 + [-0.2 * np.sign(action)] * 10, control="cartesian")
    moved, along = seen["tool_position"] - seen["tool_position"][0], np.array(direction) / np.linalg.norm(direction)
    assert np.linalg.norm(np.cross(moved, along), axis=1).max() < 0.004
    assert np.linalg.norm(moved[80] - moved[70]) < 1e-3
    assert 0.02 < moved[-1] @ along + 0.01 < moved[80] @ along


def test_the_papers_action_is_one_degree():
    seen = run([[2, 1, 0, 1, 1, 2, 1]] * 10 + [[0, 1, 2, 1, 1, 2, 0]] * 4 + [[1] * 6 + [0]] * 12, control="paper")
    turned = np.degrees(seen["joint_target"] - seen["joint_target"][0])
    np.testing.assert_allclose(turned[10], [10, 0, -10, 0, 0, 10], atol=1e-4)
    # The acceleration limit takes one step out of a reversal.
    np.testing.assert_allclose(turned[-1], [7, 0, -7, 0, 0, 14], atol=1e-4)
    assert seen["gripper_target"][[10, -1], 0].tolist() == pytest.approx([1, 0])
    with pytest.raises(ValueError, match="0, 1 or 2"):
        run([[-1, 0, 0, 0, 0, 0, 0]], control="paper")


@pytest.mark.parametrize("latency", [0.02, 0.08, 0.12])
def test_latency_delays_the_motion_by_that_time(latency):
    actions = [[-0.5, 0, 0, 0, 0, 0, 0]] * 25
    prompt, late = (run(actions, parameters={"latency": value})["joint_position"][-1, 0] for value in (0, latency))
    assert (late - prompt) / (0.5 * 1.57) == pytest.approx(latency, abs=5e-4)


def test_sensor_noise_is_normal_and_independent_and_spares_the_reward():
    actions, levels = [np.zeros(7)] * 250, {"position_noise": 0.002, "yaw_noise": 0.05, "joint_noise": 0.004}
    true, noisy = run(actions), run(actions, parameters=levels)
    np.testing.assert_allclose(noisy["tool_position"], ARM.forward(noisy["joint_position"])[0], atol=1e-6)
    places = [own["object_offset"] + np.tile(own["tool_position"], 9) for own in (noisy, true)]
    quats = [Rotation.from_quat(own["object_quat"].reshape(-1, 4), scalar_first=True) for own in (noisy, true)]
    errors = {
        "position_noise": places[0] - places[1],
        "yaw_noise": (quats[0] * quats[1].inv()).as_rotvec()[:, 2].reshape(251, -1),
        "joint_noise": noisy["joint_position"] - true["joint_position"],
    }
    for name, error in errors.items():
        assert stats.kstest(error.ravel() / levels[name], "norm").pvalue > 0.001
        for one, neighbour in ((error[1:], error[:-1]), (error[:, 1:], error[:, :-1])):
            assert abs(np.corrcoef(one.ravel(), neighbour.ravel())[0, 1]) < 0.1
    envs = [gym.make(ENV), gym.make(ENV, parameters=levels)]
    assert len({(env.reset(seed=0), env.step(np.ones(7)))[1][1] for env in envs}) == 1


def test_the_mass_parameter_gives_the_model_that_mujoco_compiles():
    env = gym.make(ENV, parameters={"mass": 3.0})
    env.reset(seed=0)
    scaled = env.unwrapped._loop.backend._batch.get_model(0)
    heavier = tuple(dataclasses.replace(prop, mass=3 * prop.mass) for prop in SCENE.props)
    compiled = physics_model(dataclasses.replace(SCENE, props=heavier))
    for field in ("body_mass", "body_inertia", "body_invweight0", "dof_M0", "dof_invweight0"):
        np.testing.assert_allclose(getattr(scaled, field), getattr(compiled, field), rtol=1e-6, atol=1e-12)
    assert mujoco.mj_getTotalmass(scaled) > mujoco.mj_getTotalmass(physics_model(SCENE))
