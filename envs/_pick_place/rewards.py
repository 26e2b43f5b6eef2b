"""The dense reward's potentials, and the paper's five reward functions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .cell import GOAL, GOAL_RADIUS
from .situation import Situation

APPROACH, GRAB, PLACE = 1, 2, 3

POTENTIALS = ("reach", "align", "grasp", "carry")
DENSE_TERMS = (*POTENTIALS, "low_flying", "success", "failure", "time")
PAPER_TERMS = ("f1_distance", "f2_rotation", "f3_gripper", "f4_placing", "f5_collision")

SUCCESS_REWARD, FAILURE_PENALTY, TIME_PENALTY = 5.0, -5.0, -0.002
_LOW_FLYING_PENALTY = -100.0  # per m travelled sideways near the blocks and per m too low
_BLOCKS_BEYOND = 0.25  # m along y

_CLEAR_HEIGHT = 0.11  # m of lift that takes the fingers, or the carried cube, over the obstacles
_GOAL_BEARING, _GOAL_RANGE = math.atan2(GOAL[1], GOAL[0]), math.hypot(GOAL[0], GOAL[1])

# λ1 to λ6, which the paper leaves open. No episode can lose as much by f1 to f3 as λ6 takes for a collision.
_DISTANCE_COST, _ROTATION_COST, _OPENING_COST = 0.01, 0.001, 0.005
_PLACING_RANGE, _PLACING_PAY, _COLLISION_COST = 1.2, 0.05, 20.0


def potentials(now: Situation, gripper_target: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Fill `out` (potentials, worlds). The dense reward pays their change, so waiting earns nothing.

    Returns how far the tool or its load is below the way that they lead along, in m.
    """
    # The target, not the fingers: these stay put through the first half of a release, which would then pay nothing.
    closed = 1.0 - gripper_target
    near = np.exp(now.tool_distance * -50.0)
    to_grasp, tool_too_low = _route(now.tool_sideways, now.tool_height)
    out[0] = 2.0 * near + np.exp(now.tool_sideways * -70.0) - 4.0 * to_grasp
    out[1] = -0.7 * now.turn - 2.0 * now.tilt

    # Around the base, since the straight line to the goal runs through the robot.
    bearing, distance = np.arctan2(now.target_y, now.target_x), np.hypot(now.target_x, now.target_y)
    remaining = np.hypot((bearing - _GOAL_BEARING) * _GOAL_RANGE, distance - _GOAL_RANGE)
    lift = now.target_z - GOAL[2]
    # The way comes down anywhere on the goal, and being low pays from well outside it.
    outside = _positive(remaining - GOAL_RADIUS)
    arrived = np.exp(remaining * -15.0) * (1.0 + 2.0 * np.exp(abs(lift) * -20.0))
    to_goal, load_too_low = _route(outside, lift)
    out[3] = 2.0 * arrived - 4.0 * to_goal

    # Closing pays only around the cube. Over the goal the grasp counts as kept, and opening pays instead.
    # Both are steep, because exploration moves the gripper by only a few hundredths of its stroke.
    around_cube = np.minimum(_positive(1.75 - 50.0 * now.tool_distance), 1.0)  # from 35 mm to 15 mm
    gripping = _either(now.held, 5.0, 10.0 * np.minimum(closed, 0.5) * around_cube - closed)
    out[2] = _either(now.over_goal & (lift < 0.015), 10.0 - 5.0 * closed, gripping)
    return _either(now.held, load_too_low, tool_too_low)


def low_flying(now: Situation, too_low: np.ndarray, x_before: np.ndarray, y_before: np.ndarray) -> np.ndarray:
    """Potentials alone pay as much for sweeping through the blocks as for passing over them."""
    travel = np.hypot(now.tool_x - x_before, now.tool_y - y_before)
    return travel * too_low * (now.tool_y > _BLOCKS_BEYOND) * _LOW_FLYING_PENALTY


def _route(sideways: np.ndarray, height: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cost of a way that rises clear of the obstacles, crosses and comes straight down, and the rise still due."""
    too_low = _positive(_CLEAR_HEIGHT * np.tanh(sideways * 25.0) - height)
    return sideways + height + 4.0 * too_low, too_low


def _positive(value: np.ndarray) -> np.ndarray:
    return (value + abs(value)) * 0.5


def _either(condition: np.ndarray, then: Any, otherwise: Any) -> Any:
    """`np.where`, without its cost on scalars."""
    if condition.ndim:
        return np.where(condition, then, otherwise)
    return then if condition else otherwise


def precision_bonus(now: Situation) -> np.ndarray:
    return SUCCESS_REWARD * np.maximum(1.0 - now.placing_error / GOAL_RADIUS, 0.0)


def paper_terms(
    now: Situation, stage: np.ndarray, opening: np.ndarray, lifted: np.ndarray, steps_paid: np.ndarray
) -> np.ndarray:
    """(5, worlds): equations (7) to (11), each in the stages that Table 1 gives it."""
    placing = stage == PLACE
    wrongly_open = opening & (now.poised | lifted) & ~now.over_goal & (stage >= GRAB)
    to_goal = np.hypot(now.placing_error, now.target_z - GOAL[2])
    return np.stack(
        [
            -_DISTANCE_COST * now.tool_distance * ~placing,
            -_ROTATION_COST * now.misalignment * ~placing,
            -_OPENING_COST * wrongly_open,
            _PLACING_PAY * (_PLACING_RANGE - to_goal) * steps_paid * placing,
            -_COLLISION_COST * now.state.collided,
        ]
    )
