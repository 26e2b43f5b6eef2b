"""A short film of the policy for TensorBoard, on a small share of the training time."""

from __future__ import annotations

import io
import math
import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from PIL import Image

from ...agents._policy import TrainedAgent
from ...agents._policy_file import Policy
from ...assets._errors import UsageError
from ...envs._description import describe
from .config import Config
from .logs import Logs
from .worlds import MakeEnv

_SIZE = (180, 240)
_FRAMES = 50
_TIME_SHARE = 0.02
_MAX_SECONDS = 10.0


class Filmer:
    def __init__(self, config: Config, make_env: MakeEnv, warn: Callable[[str], None]) -> None:
        self._config = config
        self._make_env = make_env
        self._warn = warn
        # A second environment on a robot would be a second master of it.
        self._enabled = config.behavior.video and config.behavior.env_options.get("backend", "sim") == "sim"
        self._ended = time.monotonic()
        self._cost = _MAX_SECONDS / 2

    def affordable(self) -> bool:
        return self._cost < _TIME_SHARE * (time.monotonic() - self._ended)

    def film(self, policy: Policy, parameters: dict[str, Any], logs: Logs) -> None:
        """Logs the episode of evaluation seed 0 in the current lesson."""
        if not self._enabled:
            return
        started = time.monotonic()
        try:
            frames, seconds_per_frame = self._play(policy, parameters, started + _MAX_SECONDS)
        except UsageError as error:
            self._enabled = False
            self._warn(f"No evaluation video: {error}")
            return
        gif = io.BytesIO()
        frames[0].save(gif, "GIF", save_all=True, append_images=frames[1:], duration=1000 * seconds_per_frame, loop=0)
        logs.video(policy.info.steps, gif.getvalue(), *frames[0].size)
        self._ended = time.monotonic()
        self._cost = self._ended - started

    def _play(self, policy: Policy, parameters: dict[str, Any], deadline: float) -> tuple[list[Image.Image], float]:
        agent, frames = TrainedAgent(policy), []
        options = self._config.behavior.env_options | {"render_mode": "rgb_array", "render_size": _SIZE}
        with closing(self._make_env(self._config.env_id, 1, threads=1, **options)) as venv:
            description = describe(venv)
            stride = math.ceil(description.max_steps / _FRAMES)
            venv.env_method("set_parameters", parameters)
            venv.seed(0)
            observation = venv.reset()
            for step in range(description.max_steps):
                if step % stride == 0:
                    frame: Any = venv.get_images()[0]
                    frames.append(Image.fromarray(frame).quantize(method=Image.Quantize.FASTOCTREE))
                observation, _, done, _ = venv.step(agent.predict(observation)[0])
                if done[0] or time.monotonic() > deadline:
                    break
        return frames, stride * description.dt
