"""The moves that the bridge makes by itself: up from the objects, and home."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...planners._chain import Chain
from ...planners._ik import refine
from ...planners._paths import densify
from ...planners._sampling import connect

_LIFT, _LIFT_STEP = 0.12, 0.005  # m
_LONGEST_TURN = 0.06  # rad for one step up; more means that the arm is at the end of its reach
_CHECK_SPACING, _SEARCH_ROOM = 0.01, 0.8  # rad

IsFree = Callable[[np.ndarray], bool]


def way_up(arm: Chain, joints: np.ndarray, is_free: IsFree) -> np.ndarray:
    """(points, joints) straight up, as far as is free, reachable, and below the home pose.

    After a stop the gripper may touch something. It then rises unchecked until it is free.
    """
    pose, path, touching = arm._pose(joints), [joints], not is_free(joints)
    for height in np.arange(_LIFT_STEP, min(_LIFT, arm._pose(arm._home)[2, 3] - pose[2, 3]), _LIFT_STEP):
        position = np.add(pose[:3, 3], (0.0, 0.0, height))
        (higher,) = refine(arm, path[-1][None], position[None], pose[None, :3, :3], 3)
        free = is_free(higher)
        missed = np.abs(arm._pose(higher)[:3, 3] - position).max() > 5e-4
        if missed or np.abs(higher - path[-1]).max() > _LONGEST_TURN or not (free or touching):
            break
        touching = not free
        path.append(higher)
    return np.array(path)


def way_to(start: np.ndarray, goal: np.ndarray, arm: Chain, is_free: IsFree) -> np.ndarray | None:
    """(points, joints) the straight line in joint space if it is free, else a way round, or None."""
    line = np.stack([start, goal])
    if all(is_free(joints) for joints in densify(line, _CHECK_SPACING)):
        return line
    if not (is_free(start) and is_free(goal)):
        return None
    lower, upper = line.min(axis=0) - _SEARCH_ROOM, line.max(axis=0) + _SEARCH_ROOM
    return connect(start, goal, np.maximum(lower, arm.lower), np.minimum(upper, arm.upper), is_free, seed=0)
