"""Starts and ends the bridge's helper processes."""

from __future__ import annotations

import os
import subprocess
import sys
from typing import Any


def start_module(module: str, *arguments: str, **options: Any) -> subprocess.Popen[Any]:
    """`module` is named from hw_bridge. In a session of its own, Ctrl+C in the terminal does not reach it."""
    return subprocess.Popen(
        # -P keeps the user's files in the working directory from shadowing a library.
        [sys.executable, "-P", "-m", f"twingym.hw_bridge.{module}", *arguments],
        start_new_session=True,
        env={**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        **options,
    )


def await_end(process: subprocess.Popen[bytes], patience: float) -> None:
    try:
        process.wait(patience)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
