"""What the bridge needs beyond the simulator."""

from __future__ import annotations

import importlib.util
import os

from ..assets._errors import UsageError, missing_extra
from ._drivers.registry import ROBOTS


def check_requirements(robot: str) -> None:
    if os.name != "posix":
        raise UsageError("The hardware bridge needs Linux. On Windows, run it under WSL.")
    if not importlib.util.find_spec("cv2"):
        raise missing_extra("A real or emulated cell", "hardware")
    if robot in ROBOTS and (library := ROBOTS[robot].library) and not importlib.util.find_spec(library[0]):
        raise missing_extra(f"The {robot}'s driver", library[1])
