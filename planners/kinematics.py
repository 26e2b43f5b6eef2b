"""Forward kinematics of the suite's robots.

>>> position, quat = chain("ur5").forward([0, -1.57, 1.57, 0, 0, 0])
"""

from __future__ import annotations

import functools as _functools

from ..assets._robots import robot_file as _robot_file
from ._chain import Chain

__all__ = ["Chain", "chain"]


@_functools.cache
def chain(robot: str, tip: str = "flange") -> Chain:
    """The joints from a robot's base to its `flange`, or to its `tool` (the point between the fingers)."""
    return Chain._from_mjcf(_robot_file(robot), tip)
