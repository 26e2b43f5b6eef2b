"""The cell's geometry, after section 3.1 of Zhou et al. Metres, in the robot's base frame; the table top is z = 0."""

from __future__ import annotations

import math

from ...assets._robots import JAKA_ZU3
from ...assets._scene import Camera, Colour, Prop, Scene, Shape, Vector

CUBE_SIZE = (0.03, 0.03, 0.06)
OBSTACLE_SIZE = (0.06, 0.06, 0.09)
MAX_CUBES = 7
CUBE_SPACING = 0.05
"""Between centres."""
PICK_AREA = ((-0.25, 0.25), (0.35, 0.55))
OBSTACLE_PLACES = ((-0.10, 0.45), (0.10, 0.45))
GOAL = (0.0, -0.50, CUBE_SIZE[2] / 2)
"""Where the target's centre belongs."""
GOAL_RADIUS = 0.05

REACH = 0.565
"""From the base's axis: as far as the vertical gripper reaches with its fingertips above a cube."""
HOVER = 0.05
"""How far above the grasp the fingertips clear a cube."""
GRIPPED_OPENING = 0.582
"""Where the fingers come to rest on a cube, as a share of their stroke."""

TARGET = 0
"""The props are the target, the other cubes, then the obstacles."""
PROP_SIZES = (CUBE_SIZE,) * MAX_CUBES + (OBSTACLE_SIZE,) * len(OBSTACLE_PLACES)

_WOOD_DENSITY = 600.0
_TABLE_SIDE, _TABLE_HEIGHT = 1.2, 0.75
_STEEL: Colour = (0.25, 0.26, 0.28, 1.0)
_TAPE: Colour = (0.25, 0.45, 0.75, 1.0)
_CAMERA_FOV = math.radians(42.5)  # the D435's colour camera


def _block(name: str, size: Vector, colour: Colour, handled: bool = False) -> Prop:
    return Prop(name, (Shape("box", size, colour),), _WOOD_DENSITY * math.prod(size), handled)


def _decor(size: Vector, position: Vector, colour: Colour) -> Shape:
    return Shape("box", size, colour, position, solid=False)


def _disc(radius: float, thickness: float, colour: Colour) -> Shape:
    return Shape("cylinder", (2 * radius, 2 * radius, thickness), colour, (*GOAL[:2], 0.0), solid=False)


def _fixtures() -> tuple[Shape, ...]:
    table = Shape("box", (_TABLE_SIDE, _TABLE_SIDE, 0.04), (0.83, 0.84, 0.85, 1.0), (0.0, 0.0, -0.02))
    legs = [
        _decor((0.05, 0.05, _TABLE_HEIGHT - 0.04), (x, y, -_TABLE_HEIGHT / 2 - 0.02), _STEEL)
        for x in (-0.54, 0.54)
        for y in (-0.54, 0.54)
    ]
    (left, right), (near, far), border = *PICK_AREA, 0.03
    tape = [
        _decor((right - left + 2 * border, 0.004, 4e-4), (0.0, y, 0.0), _TAPE) for y in (near - border, far + border)
    ]
    tape += [
        _decor((0.004, far - near + 2 * border, 4e-4), (x, (near + far) / 2, 0.0), _TAPE)
        for x in (left - border, right + border)
    ]
    goal = [_disc(GOAL_RADIUS, 4e-4, (0.2, 0.68, 0.4, 1.0)), _disc(GOAL_RADIUS - 0.006, 8e-4, (0.72, 0.9, 0.78, 1.0))]
    return (table, *legs, *tape, *goal)


SCENE = Scene(
    robot=JAKA_ZU3,
    fixtures=_fixtures(),
    props=(
        _block("target", CUBE_SIZE, (1.0, 0.42, 0.05, 1.0), handled=True),
        *(_block(f"cube_{index}", CUBE_SIZE, (0.85, 0.69, 0.45, 1.0)) for index in range(1, MAX_CUBES)),
        *(_block(f"obstacle_{index}", OBSTACLE_SIZE, (0.16, 0.17, 0.2, 1.0)) for index in (1, 2)),
    ),
    cameras=(
        Camera("overview", (1.08, 1.1, 0.76), (0.04, 0.1, 0.12), math.radians(32)),
        Camera("front", (-0.45, 0.65, 0.55), (0.0, 0.45, 0.0), _CAMERA_FOV),
        Camera("rear", (-0.45, -0.65, 0.55), (0.0, -0.5, 0.0), _CAMERA_FOV),
    ),
    floor_height=-_TABLE_HEIGHT,
)
