"""Times one peer and prints the result as JSON. It runs as a script under the peers' own Python, without twingym.

Usage: python peers.py fetch|envpool SECONDS THREADS
"""

from __future__ import annotations

import importlib
import importlib.metadata
import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np


def fetch(_threads: int) -> tuple[Callable[[], int], float, str]:
    gym = importlib.import_module("gymnasium")
    importlib.import_module("gymnasium_robotics")
    env = gym.make("FetchPickAndPlace-v4")
    env.reset(seed=0)
    actions = _endless_actions((4,))

    def step() -> int:
        *_, terminated, truncated, _ = env.step(actions())
        if terminated or truncated:
            env.reset()
        return 1

    return step, env.unwrapped.dt, "gymnasium-robotics"


def envpool(threads: int, worlds: int = 256) -> tuple[Callable[[], int], float, str]:
    envs = importlib.import_module("envpool").make_gymnasium("PandaPickCube-v1", num_envs=worlds, num_threads=threads)
    envs.reset()
    actions = _endless_actions((worlds, *envs.action_space.shape))

    def step() -> int:
        envs.step(actions())
        return worlds

    return step, envs.config["ctrl_dt"], "envpool"


def _endless_actions(shape: tuple[int, ...]) -> Callable[[], Any]:
    rng = np.random.default_rng(0)
    return lambda: rng.random(shape, dtype=np.float32) * 2 - 1


def steps_per_second(step: Callable[[], int], seconds: float) -> float:
    """Calls `step`, which returns how many steps it took, for about `seconds`. twingym is timed by this too."""
    steps, start = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - start) < seconds:
        steps += step()
    return steps / elapsed


if __name__ == "__main__":
    peer_step, dt, package = {"fetch": fetch, "envpool": envpool}[sys.argv[1]](int(sys.argv[3]))
    steps_per_second(peer_step, 0.3)
    rate = steps_per_second(peer_step, float(sys.argv[2]))
    print(json.dumps({"steps_per_second": rate, "dt": dt, "version": importlib.metadata.version(package)}))
