"""What the bridge needs beyond the simulator."""

from __future__ import annotations

import importlib.util
import os

from ..assets._errors import UsageError, missing_extra


def check_requirements() -> None:
    if os.name != "posix":
        raise UsageError("The hardware bridge needs Linux. On Windows, run it under WSL.")
    if not importlib.util.find_spec("cv2"):
        raise missing_extra("A real or emulated cell", "hardware")
