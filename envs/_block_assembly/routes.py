"""The arm's ways to a block, to a stack and out of the person's way, with the cup always pointing down.

Each is a path (points, joints) from the present joint targets. `tops` (places,) holds the height of each stack.
"""

from __future__ import annotations

import functools

import numpy as np

from ...assets._robots import UR3E
from ...planners._ik import refine
from ...planners._paths import lengths, rounded
from ...planners._rotations import rotvec_to_matrix, wrap
from ...planners.kinematics import chain
from .cell import HEIGHT, PITCH, ROW_X, row

ARM = chain(UR3E.name, "tool")
SPEED = np.full(len(ARM.joint_names), 2.2)
"""rad/s: two thirds of the slowest joint's limit, which keeps the tool under 1 m/s."""
SETTLING_STEPS, SWITCHING_STEPS = 3, 7
"""Steps for the servos to arrive, and for the vacuum to come or go, with any delay on the way."""
PARKED_BEHIND = 0.22
"""With the tool's x below this, the arm is out of the person's way."""

_PARK, _BACK_X = (0.16, 0.17, 0.25), 0.19
_AIR = 0.0007  # m left under the cup and under a carried block: the vacuum and gravity close it
_CLEARANCE, _RISE, _CORNER, _SPACING = 0.012, 0.03, 0.03, 0.008
_LEAST_ELBOW = 0.4  # rad
_AT_HOME = ARM._pose(ARM._home)


def _joints_at(points: np.ndarray, yaws: np.ndarray) -> np.ndarray:
    guess = np.tile(ARM._home, (len(points), 1))
    guess[:, 0] = np.arctan2(points[:, 1], points[:, 0]) - np.arcsin(_AT_HOME[1, 3] / np.hypot(*points[:, :2].T))
    guess[:, -1] = guess[:, 0] - yaws
    return refine(ARM, guess, points, rotvec_to_matrix(np.outer(yaws, (0, 0, 1))) @ _AT_HOME[:3, :3], 8)


PARKED = np.round(_joints_at(np.array([_PARK]), np.zeros(1))[0], 6)


@functools.cache
def out_of_reach(places: int, max_height: int) -> frozenset[int]:
    """The places, counted from 1, over which the robot cannot carry a block when all stacks are full."""
    points = np.column_stack(np.broadcast_arrays(ROW_X, row(places), _cruise(HEIGHT * max_height, HEIGHT)))
    joints = _joints_at(points, np.zeros(places))
    reached = (np.abs(ARM._pose(joints)[:, :3, 3] - points).max(axis=1) < 1e-4) & (joints[:, 2] > _LEAST_ELBOW)
    return frozenset((np.flatnonzero(~reached) + 1).tolist())


def is_parked(joints: np.ndarray) -> bool:
    return bool(ARM._pose(joints)[0, 3] < PARKED_BEHIND)


def to_block(joints: np.ndarray, block: np.ndarray, tops: np.ndarray, from_behind: bool = False) -> np.ndarray:
    """Down on to the block whose centre is at `block` (3,). `from_behind` keeps off the row until it is there."""
    start, end = ARM._pose(joints)[:3, 3], np.add(block, (0.0, 0.0, HEIGHT / 2 + _AIR))
    via = [(min(start[0], _BACK_X), start[1]), (_BACK_X, end[1])] * from_behind
    return _over(joints, end, 0.0, _cruise(_tallest(tops, start, end), 0.0), via)


def to_stack(
    joints: np.ndarray, grip: np.ndarray, block_yaw: float, goal: np.ndarray, goal_yaw: float, tops: np.ndarray
) -> np.ndarray:
    """Bring the carried block's centre to `goal` (3,), with its sides along `goal_yaw`.

    `grip` (3,) leads from the block's centre to the tool, in the base's axes as they are now.
    """
    turn = float(wrap(np.array(goal_yaw - block_yaw), np.pi / 2))
    start, end = ARM._pose(joints)[:3, 3], goal + rotvec_to_matrix(np.array([0.0, 0.0, turn])) @ grip + (0, 0, _AIR)
    return _over(joints, end, _yaw(joints) + turn, _cruise(_tallest(tops, start, end), HEIGHT), [])


def upward(joints: np.ndarray) -> np.ndarray:
    start = ARM._pose(joints)[:3, 3]
    return _through(joints, np.array([start, np.add(start, (0.0, 0.0, _RISE))]), _yaw(joints))


def to_park(joints: np.ndarray, tops: np.ndarray) -> np.ndarray:
    start = ARM._pose(joints)[:3, 3]
    height = max(_cruise(_tallest(tops, start, start), 0.0), start[2])
    corners = [start, (*start[:2], height), (min(start[0], _BACK_X), start[1], max(height, _PARK[2] - 0.05)), _PARK]
    return _through(joints, np.array(corners), 0.0)


def _yaw(joints: np.ndarray) -> float:
    return float(joints[0] - joints[-1])


def _cruise(tallest: float, load: float) -> float:
    return tallest + load + _CLEARANCE


def _tallest(tops: np.ndarray, start: np.ndarray, end: np.ndarray) -> float:
    """Of the stacks that the tool passes over."""
    low, high = sorted((start[1], end[1]))
    return float(tops[np.abs(row(len(tops)) - (low + high) / 2) < (high - low) / 2 + 0.6 * PITCH].max(initial=0.0))


def _over(joints: np.ndarray, end: np.ndarray, yaw: float, cruise: float, via: list[tuple[float, float]]) -> np.ndarray:
    start = ARM._pose(joints)[:3, 3]
    height = max(cruise, end[2] + _RISE)
    level = [(*start[:2], max(height, start[2])), *((*point, max(height, _PARK[2] - 0.05)) for point in via)]
    return _through(joints, np.array([start, *level, (*end[:2], height), end]), yaw)


def _through(joints: np.ndarray, corners: np.ndarray, yaw: float) -> np.ndarray:
    points = rounded(corners, _CORNER, _SPACING)
    if len(points) < 2:
        return joints[None]
    along = lengths(points)
    path = _joints_at(points, _yaw(joints) + (yaw - _yaw(joints)) * along / along[-1])
    path[0] = joints
    return path
