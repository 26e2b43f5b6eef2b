"""The cell's geometry. Metres, in the robot's base frame; the table top is z = 0.

The places lie in one row between the robot and the person, who stands at +x and counts them from left to right.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ...assets._robots import UR3E
from ...assets._scene import Camera, Colour, Prop, Scene, Shape

SIDE, HEIGHT = 0.04, 0.03
"""Of a block."""
ROW_X, PITCH = 0.32, 0.09
MAX_PLACES, MAX_HEIGHT = 13, 8
LOW_STACK = 6
"""The arm's wrist clears a stack of this many when it works beside it."""
BUTTON = (0.53, 0.3, 0.035)
"""The top of the button that the person presses when done."""
SINK = 6e-6
"""How far a block stands in its support when it is put down, so that it is in contact at once."""

_MASS = 600.0 * SIDE * SIDE * HEIGHT  # of wood
_TABLE_HEIGHT, _DECAL = 0.75, 2e-4
_STEEL: Colour = (0.25, 0.26, 0.28, 1.0)
_TABLE: Colour = (0.83, 0.84, 0.85, 1.0)
_CAMERA_FOV = math.radians(42.5)  # the D435's colour camera


def row(places: int) -> np.ndarray:
    """(places,) the y of each place's centre."""
    return PITCH * (np.arange(places) - (places - 1) / 2)


def centre_height(level: np.ndarray | int) -> np.ndarray | float:
    return HEIGHT * (level + 0.5) - SINK * (level + 1)


def scene_of(places: int, blocks: Iterable[tuple[int, tuple[float, float, float], bool]]) -> Scene:
    """`blocks` holds each one's number, its colour, and whether it is porous."""
    distance = max(1.0, places / 8)
    return Scene(
        robot=UR3E,
        fixtures=_fixtures(places),
        props=tuple(_block(*block) for block in blocks),
        cameras=(
            Camera("overview", (0.3 + 0.8 * distance, -0.42 * distance, 0.62 * distance), (0.26, 0.04, 0.19), 0.7),
            Camera("front", (0.8, 0.0, 0.38), (ROW_X, 0.0, 0.08), _CAMERA_FOV),
        ),
        floor_height=-_TABLE_HEIGHT,
        stacking=True,
        has_person=True,
    )


def _block(number: int, rgb: tuple[float, float, float], porous: bool) -> Prop:
    colour, label = (*rgb, 1.0), f"b{number}"
    shapes = [
        Shape("box", (SIDE, SIDE, HEIGHT), colour),
        Shape("box", (_DECAL, 0.034, 0.022), colour, (SIDE / 2, 0.0, 0.0), solid=False, label=label, upright=True),
    ]
    if porous:
        holes = [(x, y, HEIGHT / 2) for x in (-0.011, 0.0, 0.011) for y in (-0.011, 0.0, 0.011)]
        shapes += [Shape("cylinder", (0.006, 0.006, _DECAL), (0.05, 0.05, 0.06, 1.0), at, solid=False) for at in holes]
    return Prop(f"block_{number}", tuple(shapes), _MASS, handled=True, porous=porous)


def _fixtures(places: int) -> tuple[Shape, ...]:
    width = max(0.8, places * PITCH + 0.06)
    table = Shape("box", (0.85, width, 0.04), _TABLE, (0.175, 0.0, -0.02))
    leg = (0.05, 0.05, _TABLE_HEIGHT - 0.04)
    decor = [
        Shape("box", leg, _STEEL, (x, side * (width / 2 - 0.06), -_TABLE_HEIGHT / 2 - 0.02), solid=False)
        for x in (-0.19, 0.54)
        for side in (-1, 1)
    ]
    for number, y in enumerate(row(places).tolist(), 1):
        decor += [
            Shape("box", (0.066, 0.066, _DECAL), (0.3, 0.31, 0.33, 1.0), (ROW_X, y, 0.0), solid=False),
            Shape("box", (0.028, 0.05, _DECAL), _TABLE, (ROW_X + 0.052, y, 0.0), solid=False, label=f"p{number}"),
        ]
    decor += [
        Shape("box", (0.06, 0.06, 0.024), (0.95, 0.78, 0.1, 1.0), (*BUTTON[:2], 0.012), solid=False),
        Shape("cylinder", (0.036, 0.036, 0.012), (0.15, 0.65, 0.3, 1.0), (*BUTTON[:2], 0.029), solid=False),
    ]
    return (table, *decor)
