"""What the agent's process and the servo process tell each other. Every request gets one report."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._stop import SafetyStop


@dataclass(frozen=True)
class Move:
    """Answered once the queue has room for the next one."""

    joints: np.ndarray
    closed: bool


Request = Move | SafetyStop | Literal["settle", "tare"]
"""`settle` is answered once the arm stands at the last target. `tare` also takes the force there as zero."""


@dataclass(frozen=True)
class Report:
    joints: np.ndarray
    """(joints,) rad, as last measured. Empty if the robot was never reached."""
    progress: float
    """How many moves had gone down the wire at that measurement."""
    closed: bool
    gripping: bool | None
    force: float | None
    """N"""
    waited: float
    """s for which this report was held back, to pace the agent."""
    stop: SafetyStop | None
    """With a stop this is the last report, and the arm has been braked."""
