"""Finds an OpenGL platform that works on this machine."""

from __future__ import annotations

import functools
import importlib
import os
import subprocess
import sys
from typing import Any

from ..assets._errors import UsageError

_PLATFORMS = ("egl", "osmesa", "glfw", "cgl")
_PROBE = "import mujoco.{0}; context = mujoco.{0}.GLContext(8, 8); context.make_current(); context.free()"
_first_user: int | None = None


def has_display() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


@functools.cache
def gl_backend() -> str:
    """The platform that `MUJOCO_GL` names, or else the first that gives a context."""
    chosen = os.environ.get("MUJOCO_GL", "").lower().strip()
    if chosen in _PLATFORMS:
        candidates = [chosen]
    elif chosen in ("disable", "disabled", "off", "false", "0"):
        raise UsageError(f"Rendering is switched off by MUJOCO_GL={chosen}. Unset that variable.")
    elif sys.platform == "linux":
        candidates = ["egl", "osmesa"] + ["glfw"] * has_display()
    else:
        candidates = ["cgl" if sys.platform == "darwin" else "glfw"]
    for platform in candidates:
        # In a process of its own: a failed platform stays loaded, and spoils the next one.
        probe = subprocess.run([sys.executable, "-c", _PROBE.format(platform)], capture_output=True, check=False)
        if probe.returncode == 0:
            return platform
    hint = f" Or unset MUJOCO_GL, which is {chosen!r}." if chosen else ""
    raise UsageError(
        f"Rendering needs OpenGL, and none of {', '.join(candidates)} works here. On Debian or Ubuntu run: "
        f"apt-get install libegl1 libegl-mesa0 libgl1-mesa-dri (or libosmesa6).{hint}"
    )


def new_context() -> Any:
    """An offscreen OpenGL context, with `make_current` and `free`."""
    global _first_user
    platform = gl_backend()
    _first_user = _first_user or os.getpid()
    if _first_user != os.getpid():
        # The driver's threads did not survive the fork, and the first draw would wait for them for ever.
        raise UsageError(
            "OpenGL cannot be used in a forked child of a process that has rendered. Start the workers before the "
            "first picture, or with the 'spawn' or 'forkserver' start method."
        )
    return importlib.import_module(f"mujoco.{platform}").GLContext(8, 8)
