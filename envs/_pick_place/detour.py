"""The training ground of the adaptive method: get from one point of the direct path to a later one, untouched.

An episode is one part that the judgement mechanism might cut out. In stage 1 it leads to a point above the target,
or away from there towards the goal. Stage 2 adds the way down around the target, and in stage 3 the way out carries it.
The early stages hold both directions because a policy that has only ever approached is slow to learn to leave.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...assets._errors import UsageError
from ...hw_bridge._backend import Start, State
from ...planners._ik import refine, regulate_end_joint
from ...planners._rotations import matrix_to_quat, quat_to_matrix, quat_to_yaw
from .._task import Quantity, Verdict
from .cell import CUBE_SIZE, GOAL, GRIPPED_OPENING, HOVER, PROP_SIZES, TARGET
from .rewards import APPROACH, PLACE, SUCCESS_REWARD
from .task import ARM, ARM_QUANTITIES, HOME, PickPlace, arm_observation, choose_faces

_ARRIVAL_DISTANCE, _ARRIVAL_ANGLE = 0.008, 0.06  # m at the tool, rad at every joint
_PUSH_LIMIT = 0.003  # m that the empty gripper may move the target
_CRUISE_HEIGHT = 0.15
_LOW_FLYING_PENALTY = -600.0  # per m travelled sideways and per m too low
_FAILURE_PENALTY = -8.0  # more than the other penalties add up to, or giving up would pay
_TIME_PENALTY, _CROWDING_PENALTY, _COMFORTABLE_GAP = -0.02, -0.05, 0.02
_NEAREST, _SIGHT = 4, 0.25
_CANDIDATES = 8

_OTHER_HEIGHTS = np.array(PROP_SIZES)[1:, 2]
_OTHER_RADII = np.array(PROP_SIZES)[1:, 0] / np.sqrt(2)
_FINGER_DROP, _FINGER_RADIUS = 0.01, 0.034
_CARRIED_DROP = CUBE_SIZE[2] / 2


class Detour(PickPlace):
    failures = ("collision", "dropped", "pushed")
    moves_gripper = False
    needs_simulator = "scenario='detour' starts with the arm among the blocks"
    quantities: Mapping[str, Quantity] = {
        **ARM_QUANTITIES,
        "carrying": Quantity((1,), "0 or 1", "none", 1.0),
        "waypoint_turn": Quantity((len(ARM.joint_names),), "rad", "joint, from the joint targets", 6.5),
        "waypoint_offset": Quantity((3,), "m", "base axes, from the tool", 2.0),
        "waypoint_offset_near": Quantity((3,), "m, clipped", "base axes, from the tool", 0.02),
        "nearest_tops": Quantity((_NEAREST, 3), "m, clipped", "base axes, from the tool", _SIGHT),
    }

    def __init__(self, options: Mapping[str, Any], values: Mapping[str, np.ndarray]) -> None:
        if (options["control"], options["reward"]) != ("joints", "dense"):
            raise UsageError("scenario='detour' offers only control='joints' and reward='dense'.")
        super().__init__(options, values)
        count = len(self._stage)
        self.time_limit[:] = self.max_steps = options["max_steps"] or 80
        self.reward_terms = ("progress", "low_flying", "crowding", "success", "failure", "time")
        self._waypoint, self._waypoint_position = np.zeros((count, len(ARM.joint_names))), np.zeros((count, 3))
        self._carrying, self._target_start = np.zeros(count, dtype=bool), np.zeros((count, 3))
        self._potential = np.zeros(count)
        self.memory = {
            "waypoint": self._waypoint,
            "waypoint_position": self._waypoint_position,
            "carrying": self._carrying,
            "target_start": self._target_start,
            "potential": self._potential,
            "tool_before": self._tool_before,
        }

    def aim(self, worlds: np.ndarray, waypoint: np.ndarray, carrying: np.ndarray) -> None:
        """Set where the next episodes of `worlds` end: `waypoint` is (worlds, joints)."""
        self._waypoint[worlds], self._carrying[worlds] = waypoint, carrying
        self._waypoint_position[worlds] = ARM._pose(waypoint)[:, :3, 3]

    def sample(self, worlds: np.ndarray, rngs: Sequence[np.random.Generator]) -> Start:
        start = super().sample(worlds, rngs)
        which, lifting, depth, *shares = np.array([rng.random(3 + 2 * _CANDIDATES) for rng in rngs]).T
        early, late = np.split(np.array(shares).T, 2, axis=1)
        stage = self._stage[worlds]
        outbound = which < np.where(stage == PLACE, 0.6, 0.4)
        carrying = outbound & (stage == PLACE)

        grasp, hover, above_goal = _key_poses(start)
        # Inbound, the direct path runs from home to above the target. Outbound, it runs from there to above the goal.
        origin = np.where(outbound[:, None], hover, HOME[:-1])
        heading = np.where(outbound[:, None], above_goal, hover) - origin
        left = _first_clear(start, origin, heading, early * np.where(outbound, 0.3, 0.9)[:, None], carrying, 0.0)
        rejoined = _first_clear(start, origin, heading, left[:, None] + 0.08 + 0.35 * late, carrying, 0.6)
        first, last = origin + left[:, None] * heading, origin + rejoined[:, None] * heading

        # Most parts begin or end on the vertical over the target: at its top, at the grasp, or between.
        depth = np.clip(2.2 * depth - 0.5, 0, 1) * (stage != APPROACH)
        over_target = hover + depth[:, None] * (grasp - hover)
        first = np.where((outbound & (lifting < 0.6))[:, None], over_target, first)
        last = np.where(outbound[:, None], last, over_target)

        self.aim(worlds, last, carrying)
        return start_on_the_way(start, first, grasp, carrying)

    def begin(self, worlds: np.ndarray, state: State, command: np.ndarray) -> None:
        self._target_start[worlds] = state.prop_position[worlds, TARGET]
        self._tool_before[worlds] = state.tool_position[worlds]
        self._potential[worlds] = self._closeness(state)[0][worlds]

    def judge(self, state: State, command: np.ndarray, steps: np.ndarray) -> Verdict:
        potential, too_low, arrived = self._closeness(state)
        target = state.prop_position[:, TARGET]
        dropped = self._carrying & ~state.held[:, TARGET]
        pushed = ~self._carrying & (np.abs(target - self._target_start).max(axis=1) > _PUSH_LIMIT)
        failure = np.select([state.collided, dropped, pushed], [1, 2, 3])
        success = arrived & (failure == 0)
        gap = _gaps(state.tool_position, state.prop_position, state.prop_present, self._carrying).min(axis=1)
        terms = [
            potential - self._potential,
            _LOW_FLYING_PENALTY * too_low * np.hypot(*(state.tool_position - self._tool_before)[:, :2].T),
            _CROWDING_PENALTY * np.clip(1 - gap / _COMFORTABLE_GAP, 0, 1),
            SUCCESS_REWARD * success,
            _FAILURE_PENALTY * (failure > 0),
            np.full(len(steps), _TIME_PENALTY),
        ]
        self._potential[:], self._tool_before[:] = potential, state.tool_position
        return Verdict(np.stack(terms), success, failure)

    def _closeness(self, state: State) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The reward's potential, how far the tool is below a way over the blocks in m, and whether it has arrived."""
        x, y, z = (self._waypoint_position - state.tool_position).T
        sideways, turn = np.hypot(x, y), np.abs(self._waypoint - state.joint_position).max(axis=1)
        cruise = np.maximum(_CRUISE_HEIGHT - self._waypoint_position[:, 2], 0) * np.tanh(25 * sideways)
        distance = np.hypot(sideways, z)
        too_low = np.maximum(z + cruise, 0)
        potential = np.exp(-50 * distance) - 6 * (sideways + cruise + np.abs(z + cruise)) - 14 * too_low - 1.5 * turn
        return potential, too_low, (distance < _ARRIVAL_DISTANCE) & (turn < _ARRIVAL_ANGLE)

    def observe(self, state: State, command: np.ndarray) -> Sequence[np.ndarray]:
        offset = self._waypoint_position - state.tool_position
        tops = state.prop_position[:, 1:] - state.tool_position[:, None]
        tops[..., 2] += _OTHER_HEIGHTS / 2
        tops = np.where(state.prop_present[:, 1:, None], tops, (_SIGHT, _SIGHT, -_SIGHT))
        nearest = np.argsort(np.hypot(tops[..., 0], tops[..., 1]) - _OTHER_RADII, axis=1, kind="stable")[:, :_NEAREST]
        return [
            *arm_observation(state, command),
            self._carrying[:, None],
            self._waypoint - command[:, :-1],
            offset,
            offset,
            np.take_along_axis(tops, nearest[..., None], axis=1).reshape(len(command), -1),
        ]

    def metrics(self, state: State) -> dict[str, np.ndarray]:
        return {"collision": state.collided}


def start_on_the_way(layout: Start, joints: np.ndarray, grasp: np.ndarray, carrying: np.ndarray) -> Start:
    """`layout` with the arm at `joints`. Where `carrying`, the gripper holds the target as it took it at `grasp`."""
    pose = ARM._pose(joints)
    motion = pose @ np.linalg.inv(ARM._pose(grasp))
    position, quat = layout.prop_position.copy(), layout.prop_quat.copy()
    moved = (motion[:, :3, :3] @ position[:, TARGET, :, None])[..., 0] + motion[:, :3, 3]
    position[carrying, TARGET] = moved[carrying]
    quat[carrying, TARGET] = matrix_to_quat(motion[:, :3, :3] @ quat_to_matrix(quat[:, TARGET]))[carrying]
    command = np.concatenate([joints, 1.0 - carrying[:, None]], axis=1)
    return Start(command, np.where(carrying, GRIPPED_OPENING, 1.0), position, quat, layout.prop_present)


def _key_poses(layout: Start) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The joints at the grasp, above it, and above the goal: where CCD would end, found faster by Newton's method."""
    target, count = layout.prop_position[:, TARGET], len(layout.command)
    positions = np.concatenate(
        [target, np.add(target, (0, 0, HOVER)), np.tile(np.add(GOAL, (0, 0, HOVER)), (count, 1))]
    )
    home = ARM._pose(HOME[:-1])
    guess = np.tile(np.radians([0.0, 40.0, -50.0, 100.0, 90.0, 0.0]), (3 * count, 1))
    guess[:, 0] = np.arctan2(positions[:, 1], positions[:, 0]) - np.arcsin(home[1, 3] / np.hypot(*positions[:, :2].T))
    poses = refine(ARM, guess, positions, ARM._pose(guess)[:, :3, :3], 6).reshape(3, count, -1)
    yaws = quat_to_yaw(layout.prop_quat[:, TARGET]) + choose_faces(
        layout.prop_position, layout.prop_quat, layout.prop_present
    )
    poses[..., -1] = regulate_end_joint(ARM, poses[0], yaws, np.pi)[:, -1]
    return poses[0], poses[1], poses[2]


def _first_clear(
    layout: Start, origin: np.ndarray, heading: np.ndarray, shares: np.ndarray, carrying: np.ndarray, otherwise: float
) -> np.ndarray:
    """Per world, the first of `shares` (worlds, candidates) of the way at which the gripper has room."""
    tools = ARM._pose(origin[:, None] + shares[..., None] * heading[:, None])[..., :3, 3]
    gaps = _gaps(tools, layout.prop_position[:, None], layout.prop_present[:, None], carrying[:, None])
    clear = gaps.min(axis=-1) > 0.005
    return np.where(clear.any(axis=1), shares[np.arange(len(shares)), clear.argmax(axis=1)], otherwise)


def _gaps(tool: np.ndarray, props: np.ndarray, present: np.ndarray, carrying: np.ndarray) -> np.ndarray:
    """(..., other props) m between each and the vertical gripper with its load, all taken as upright cylinders."""
    offset = props[..., 1:, :2] - tool[..., None, :2]
    beside = np.hypot(offset[..., 0], offset[..., 1]) - _OTHER_RADII - _FINGER_RADIUS
    above = (tool[..., 2] - np.where(carrying, _CARRIED_DROP, _FINGER_DROP))[..., None] - _OTHER_HEIGHTS
    return np.where(present[..., 1:], np.maximum(beside, above), np.inf)
