"""A feedback law without memory or plan: rise over everything, swing round, come straight down.

Its action is a smooth function of the observation, and it corrects its own errors. That makes it the demonstrator to
clone. A planner's actions depend on a clock and a plan that the clone cannot see.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...assets._errors import UsageError
from ...envs._controllers import TOOL_SPEED_LIMIT
from ...envs._description import Description
from ...envs._observer import named_fields
from ...envs._pick_place.cell import GOAL, TARGET
from ...envs._pick_place.task import ARM
from ...planners._ik import joint_motion, within_unit
from .._agent import Agent

_GAIN = 7.0  # 1/s
_RADIAL_SPEED, _SWING_SPEED, _VERTICAL_SPEED, _TURN_SPEED = 0.35, 1.4, 0.3, 1.4  # m/s, rad/s, m/s, rad/s
_GRASP_HEIGHT, _CRUISE_HEIGHT = GOAL[2], 0.16
_FUNNEL_SLOPE = 5.0  # m of height per m that the tool is off centre

# The JAKA's wrist, seen from its shoulder, lies this far behind and above a vertical tool. To cruise near the end of
# its reach the tool leans outward, which brings the wrist in.
_WRIST_BEHIND, _WRIST_ABOVE, _WRIST_REACH, _LEAN_PER_METRE = 0.129, 0.106, 0.455, 4.0


class ReactiveAgent(Agent):
    def __init__(self, description: Description) -> None:
        self._control, self._fields = description.options["control"], description.observation_fields
        if self._control == "paper":
            raise UsageError("The agent 'reactive' needs control='joints' or 'cartesian'. Use those, or 'expert'.")

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        seen, batched = named_fields(observation, self._fields)
        twist, gripper = _tool_motion(seen)
        if self._control == "cartesian":
            shares = twist / TOOL_SPEED_LIMIT
        else:
            shares = joint_motion(ARM._pose_and_jacobian(seen["joint_position"])[1], twist) / ARM.speed_limit
        actions = np.column_stack([within_unit(shares), gripper]).astype(np.float32)
        return (actions if batched else actions[0]), state


def _tool_motion(seen: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """(worlds, 6) the tool's velocity in m/s and rad/s in the base frame, and (worlds,) the gripper's action."""
    tool, held, to_target = seen["tool_position"], seen["held"][:, 0] > 0, seen["object_offset"][:, TARGET]
    delivered = np.hypot(*seen["goal_offset"][:, :2].T) < 0.025
    aim = tool + np.where(held[:, None], seen["goal_offset"], to_target)
    radius, height = np.hypot(tool[:, 0], tool[:, 1]), np.where(held, seen["target_position"][:, 2], tool[:, 2])
    outward = np.column_stack([tool[:, :2] / radius[:, None], np.zeros(len(tool))])
    onward = np.cross((0.0, 0.0, 1.0), outward)
    swing, stretch = _bearing(aim) - _bearing(tool), np.hypot(aim[:, 0], aim[:, 1]) - radius
    turn = np.where(held | delivered, 0.0, seen["grasp_turn"][:, 0])

    off_centre = np.hypot(stretch, radius * swing) + 0.04 * np.abs(turn)
    slack = np.where(held | delivered, 0.015, 0.004)  # the goal has no neighbours
    wanted_height = np.clip(_GRASP_HEIGHT + _FUNNEL_SLOPE * (off_centre - slack), _GRASP_HEIGHT, _CRUISE_HEIGHT)
    # Among the blocks it travels only once it is above them, and it lifts only once the grip is firm.
    may_travel = np.maximum(_ramp(height, 0.11, 0.145), _ramp(off_centre, 0.05, 0.03))
    may_travel = np.where(tool[:, 1] > 0.2, may_travel, 1.0)
    may_lift = np.where(held & ~delivered, _ramp(seen["gripper_target"][:, 0], 0.5, 0.2), 1.0)
    swing_speed = may_travel * np.clip(_GAIN * swing, -_SWING_SPEED, _SWING_SPEED)
    linear = outward * (may_travel * np.clip(_GAIN * stretch, -_RADIAL_SPEED, _RADIAL_SPEED))[:, None]
    linear += onward * (radius * swing_speed)[:, None]
    linear[:, 2] = may_lift * np.clip(_GAIN * (wanted_height - height), -_VERTICAL_SPEED, _VERTICAL_SPEED)

    overreach = np.hypot(radius - _WRIST_BEHIND, tool[:, 2] + _WRIST_ABOVE + 0.15 * linear[:, 2]) - _WRIST_REACH
    wanted_approach = outward * (_LEAN_PER_METRE * np.maximum(overreach, 0.0))[:, None] - (0.0, 0.0, 1.0)
    angular = _GAIN * np.cross(seen["tool_rotation"][:, :, 2], wanted_approach)
    # The wrist turns with the base, so the turn that the swing will still bring is taken off.
    wrist_turn = np.where(held | delivered, 0.0, (turn - swing + np.pi / 2) % np.pi - np.pi / 2)
    angular[:, 2] = swing_speed + np.clip(_GAIN * wrist_turn, -_TURN_SPEED, _TURN_SPEED)

    set_down = delivered & (seen["target_position"][:, 2] < GOAL[2] + 0.006)
    closing = np.where(held, 1.0, _ramp(np.linalg.norm(to_target, axis=1), 0.016, 0.008))
    return np.column_stack([linear, angular]), np.where(set_down, 1.0, 1 - 2 * closing)


def _bearing(point: np.ndarray) -> np.ndarray:
    return np.arctan2(point[:, 1], point[:, 0])


def _ramp(value: np.ndarray, zero: float, one: float) -> np.ndarray:
    """0 at `zero`, 1 at `one`, linear between and flat beyond."""
    return np.clip((value - zero) / (one - zero), 0.0, 1.0)
