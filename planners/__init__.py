"""Algorithms on arrays and symbols that know no environment."""

from . import kinematics

__all__ = ["kinematics"]
