"""Draws where the cubes and obstacles stand.

In plain floats: on nine objects that is several times as fast as NumPy, and resets count in the step rate.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .cell import CUBE_SIZE, CUBE_SPACING, OBSTACLE_PLACES, OBSTACLE_SIZE, PICK_AREA, REACH

GRIP_CLEARANCE = 0.005
"""m that must stay free around the open gripper for a cube to count as grippable."""

# Half extents along and across the closing direction. At the grasp the fingers are level with the cubes, and the palm
# is level with the obstacles only.
_FINGERS = (0.033 + GRIP_CLEARANCE, 0.009 + GRIP_CLEARANCE)
_PALM = (0.045 + GRIP_CLEARANCE, 0.018 + GRIP_CLEARANCE)
_BOTH_PAIRS = 0b11
_DRAWS_PER_LAYOUT, _LAYOUTS = 256, 100


class Block(NamedTuple):
    x: float
    y: float
    yaw: float
    is_obstacle: bool


def free_pairs(cube: Block, others: Sequence[Block]) -> int:
    """Which faces the gripper can take: bit 0 for those across the cube's x, bit 1 for those across its y."""
    pairs = _BOTH_PAIRS
    for other in others:
        pairs &= _pairs_left_by(cube, other)
    return pairs


def sample_layout(
    rng: np.random.Generator, cubes: int, obstacles: int, obstacle_shift: float, draws: Counter[str] | None = None
) -> tuple[list[Block], list[Block]]:
    """The cubes, a random one of them first and the others by their distance from it, and the obstacles.

    `draws` counts what became of each cube that was drawn.
    """
    for _ in range(_LAYOUTS):
        standing = _sample_obstacles(rng, obstacles, obstacle_shift)
        placed: list[Block] = []
        pairs: list[int] = []
        for cube in _candidates(rng):
            verdict = _try_to_add(cube, placed, pairs, standing)
            if draws is not None:
                draws[verdict] += 1
            if len(placed) == cubes:
                target = placed[rng.integers(cubes)]
                return sorted(placed, key=lambda other: math.hypot(other.x - target.x, other.y - target.y)), standing
    raise RuntimeError(f"Found no layout for {cubes} cubes. Lower the parameter 'cubes' or 'obstacle_shift'.")


def _sample_obstacles(rng: np.random.Generator, count: int, shift: float) -> list[Block]:
    places = OBSTACLE_PLACES if count != 1 else [OBSTACLE_PLACES[rng.integers(2)]]
    obstacles = []
    for x, y in places[:count]:
        if shift:
            distance, heading, yaw = shift * math.sqrt(rng.random()), *rng.uniform(-math.pi, math.pi, 2).tolist()
            obstacles.append(Block(x + distance * math.cos(heading), y + distance * math.sin(heading), yaw, True))
        else:
            obstacles.append(Block(x, y, 0.0, True))
    return obstacles


def _candidates(rng: np.random.Generator) -> Iterator[Block]:
    (left, right), (near, far) = PICK_AREA
    for _ in range(_DRAWS_PER_LAYOUT // 16):
        for across, along, turn in rng.random((16, 3)).tolist():
            yield Block(left + across * (right - left), near + along * (far - near), (2 * turn - 1) * math.pi, False)


def _try_to_add(cube: Block, placed: list[Block], pairs: list[int], obstacles: list[Block]) -> str:
    if math.hypot(cube.x, cube.y) > REACH:
        return "out of reach"
    for other in placed:
        if math.hypot(cube.x - other.x, cube.y - other.y) < CUBE_SPACING:
            return "too close"
    # The palm is wider than the cube, so a cube that stands in an obstacle fails this too.
    own = free_pairs(cube, obstacles)
    own = own and own & free_pairs(cube, placed)
    if not own:
        return "cannot be gripped"
    remaining = [before & _pairs_left_by(other, cube) for other, before in zip(placed, pairs, strict=True)]
    if not all(remaining):
        return "blocks another's grip"
    placed.append(cube)
    pairs[:] = [*remaining, own]
    return "accepted"


def _pairs_left_by(cube: Block, other: Block) -> int:
    """The face pairs for which the gripper's footprint and `other` have a separating axis."""
    dx, dy = other.x - cube.x, other.y - cube.y
    if dx * dx + dy * dy > 0.01:
        return _BOTH_PAIRS
    (long, short), half = (_PALM, OBSTACLE_SIZE[0] / 2) if other.is_obstacle else (_FINGERS, CUBE_SIZE[0] / 2)
    in_cube, in_other = _along_axes(dx, dy, cube.yaw), _along_axes(dx, dy, other.yaw)
    cosine, sine = abs(math.cos(other.yaw - cube.yaw)), abs(math.sin(other.yaw - cube.yaw))
    spread, pairs = half * (cosine + sine), 0
    for bit, (along_x, along_y) in ((1, (long, short)), (2, (short, long))):
        if (
            in_cube[0] > along_x + spread
            or in_cube[1] > along_y + spread
            or in_other[0] > half + along_x * cosine + along_y * sine
            or in_other[1] > half + along_x * sine + along_y * cosine
        ):
            pairs |= bit
    return pairs


def _along_axes(dx: float, dy: float, yaw: float) -> tuple[float, float]:
    cosine, sine = math.cos(yaw), math.sin(yaw)
    return abs(dx * cosine + dy * sine), abs(dy * cosine - dx * sine)
