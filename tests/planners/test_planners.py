"""Rotations, Jacobians, inverse kinematics and paths, each against an independent reference."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from twingym.assets._robots import robot_names
from twingym.planners import _rotations as rotations
from twingym.planners._ik import ccd, refine, regulate_end_joint
from twingym.planners._paths import colliding_parts, densify, timed
from twingym.planners._sampling import connect
from twingym.planners.kinematics import chain

ARM = chain("jaka_zu3", "tool")


def test_rotations_agree_with_scipy():
    rng = np.random.default_rng(0)
    half_turns = Rotation.from_rotvec(np.pi * np.eye(3))
    one, other = Rotation.concatenate([Rotation.random(200, rng), half_turns]), Rotation.random(203, rng)
    quats, angles = one.as_quat(scalar_first=True), rng.uniform(-3, 3, 203)
    np.testing.assert_allclose(rotations.quat_to_matrix(quats), one.as_matrix(), atol=1e-12)
    np.testing.assert_allclose(np.abs((rotations.matrix_to_quat(one.as_matrix()) * quats).sum(axis=1)), 1)
    np.testing.assert_allclose(rotations.rotvec_to_matrix(one.as_rotvec()), one.as_matrix(), atol=1e-12)
    between = rotations.rotation_between(one.as_matrix(), other.as_matrix())
    np.testing.assert_allclose(between, (other * one.inv()).as_rotvec(), atol=1e-9)
    turned = rotations.quat_to_matrix(rotations.turn_about_z(quats, angles))
    np.testing.assert_allclose(turned, (Rotation.from_euler("z", angles[:, None]) * one).as_matrix(), atol=1e-12)


@pytest.mark.parametrize("robot", robot_names())
def test_the_jacobian_matches_finite_differences(robot):
    arm = chain(robot, "tool")
    q = arm._home + np.random.default_rng(0).normal(0, 0.2, len(arm._home))
    (ahead, ahead_quat), (behind, behind_quat) = (arm.forward(q + sign * 1e-6 * np.eye(len(q))) for sign in (1, -1))
    turn = Rotation.from_quat(ahead_quat, scalar_first=True) * Rotation.from_quat(behind_quat, scalar_first=True).inv()
    expected = np.hstack([ahead - behind, turn.as_rotvec()]).T / 2e-6
    np.testing.assert_allclose(arm._pose_and_jacobian(q)[1], expected, atol=1e-7)


@pytest.mark.parametrize("robot", robot_names())
def test_newtons_method_finds_a_nearby_pose(robot):
    arm = chain(robot, "tool")
    wanted = arm._pose(arm._home + np.random.default_rng(0).normal(0, 0.08, (20, len(arm._home))))
    found = refine(arm, np.tile(arm._home, (20, 1)), wanted[:, :3, 3], wanted[:, :3, :3], 15)
    np.testing.assert_allclose(arm._pose(found), wanted, atol=1e-5)


def test_ccd_reaches_the_table_with_a_vertical_gripper_and_the_elbow_up():
    rng = np.random.default_rng(0)
    bearing, distance = rng.uniform(-2, 2.4, 100), rng.uniform(0.3, 0.565, 100)
    targets = np.c_[distance * np.cos(bearing), distance * np.sin(bearing), rng.uniform(0.03, 0.08, 100)]
    yaws = rng.uniform(-3, 3, 100)
    q = regulate_end_joint(ARM, ccd(ARM, ARM._home, targets), yaws, np.pi / 2)
    pose = ARM._pose(q)
    np.testing.assert_allclose(pose[:, :3, 3], targets, atol=1.1e-4)
    np.testing.assert_allclose(pose[:, :3, 2], np.tile([0, 0, -1], (100, 1)), atol=1e-4)
    np.testing.assert_allclose(np.sin(2 * (np.arctan2(pose[:, 1, 0], pose[:, 0, 0]) - yaws)), 0, atol=1e-4)
    assert (q[:, 2] < 0).all() and (np.abs(q[:, 5]) <= np.pi / 4).all()


def test_a_wrong_joint_vector_or_robot_is_explained():
    with pytest.raises(ValueError, match="joint_1"):
        ARM.forward([0, 0, 0])
    with pytest.raises(ValueError, match="Did you mean 'ur5'"):
        chain("ur5e")


def test_colliding_parts_get_their_margin_and_merge():
    distance, colliding = np.arange(30) / 10, np.zeros(30, dtype=bool)
    colliding[[0, 10, 11, 15, 28]] = True
    assert colliding_parts(colliding, distance, 0.19) == [(0, 2), (8, 17), (26, 29)]
    assert colliding_parts(colliding & False, distance, 0.19) == []


def test_a_straight_move_takes_the_time_of_a_trapezoid():
    steps = timed(np.array([[0.0, 0.0], [2.0, 1.0]]), np.ones(2), np.full(2, 5 / 0.6), 0.01)
    assert len(steps) * 0.01 == pytest.approx(2 / 1 + 1 / 5, abs=0.02)
    np.testing.assert_allclose(steps[-1], [2, 1])


@pytest.mark.parametrize("seed", range(10))
def test_a_timed_path_keeps_to_its_line_and_limits(seed):
    rng = np.random.default_rng(seed)
    path = np.cumsum(rng.normal(0, rng.choice([0.03, 0.3]), (8, 6)), axis=0)
    steps = np.concatenate([path[:1], path[:1], timed(path, np.full(6, 1.5), np.full(6, 12.0), 0.04), path[-1:]])
    assert np.abs(np.diff(steps, axis=0)).max() / 0.04 <= 1.5 + 1e-9
    assert np.abs(np.diff(steps, 2, axis=0)).max() / 0.04**2 <= 12
    assert np.abs(steps[:, None] - densify(path, 0.001)).max(axis=2).min(axis=1).max() < 0.001


def test_the_sampling_planner_is_repeatable_and_knows_when_to_give_up():
    def plan(seed, gap):
        def is_free(point):
            return abs(point[0]) > 0.1 or abs(point[1] - 0.7) < gap

        return connect(np.array([-0.8, 0.0]), np.array([0.8, 0.0]), -np.ones(2), np.ones(2), is_free, seed)

    first, other, again = plan(1, 0.1), plan(2, 0.1), plan(1, 0.1)
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)
    points = densify(first, 0.001)
    assert np.abs(points[np.abs(points[:, 0]) < 0.09, 1] - 0.7).max() < 0.11
    assert np.linalg.norm(np.diff(first, axis=0), axis=1).sum() < 1.15 * (2 * np.hypot(0.7, 0.6) + 0.2)
    assert plan(1, 0.0) is None
