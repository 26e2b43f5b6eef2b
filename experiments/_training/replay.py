"""Replay buffers as plain arrays for checkpoints, and with demonstrations mixed in."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch

from ...assets._errors import UsageError
from .._evaluation.demonstrations import Demonstration
from .network import take

_ROWS = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts", "ep_start", "ep_length")


def replay_state(buffer: Any) -> dict[str, np.ndarray]:
    """The filled part of the buffer, as views: it can be too large to copy."""
    state = {name: array[: buffer.size()] for name, array in _row_arrays(buffer).items()}
    if hasattr(buffer, "_current_ep_start"):
        state["running"] = buffer._current_ep_start
    return state | {"layout": np.array([buffer.buffer_size, buffer.n_envs, buffer.pos, buffer.full], np.int64)}


def restore_replay(buffer: Any, state: dict[str, np.ndarray]) -> None:
    rows, worlds, position, full = state["layout"].tolist()
    if (rows, worlds) != (buffer.buffer_size, buffer.n_envs):
        raise UsageError(
            f"The saved replay buffer has buffer_size {rows * worlds} and {worlds} worlds. "
            "Resume with those, or start a new run from this one with --initialize-from."
        )
    buffer.pos, buffer.full = position, bool(full)
    for name, array in _row_arrays(buffer).items():
        array[: buffer.size()] = state[name]
    if hasattr(buffer, "_current_ep_start"):
        buffer._current_ep_start[:] = state["running"]


def _row_arrays(buffer: Any) -> dict[str, np.ndarray]:
    arrays = {}
    for name in _ROWS:
        value = getattr(buffer, name, {})
        arrays |= {f"{name}/{key}": part for key, part in value.items()} if isinstance(value, dict) else {name: value}
    return arrays


def demonstration_buffer(model: Any, episodes: list[Demonstration], strength: float, hindsight: dict[str, Any]) -> Any:
    """A buffer of the same kind as the model's own, so that hindsight relabels demonstrations too."""
    size = sum(len(episode.actions) for episode in episodes) + 1
    extra = hindsight | {"env": model.env} if hindsight else {}
    buffer = model.replay_buffer_class(size, model.observation_space, model.action_space, device=model.device, **extra)
    for episode in episodes:
        actions = model.policy.scale_action(episode.actions)
        for step in range(len(actions)):
            now, last = slice(step, step + 1), step == len(actions) - 1
            buffer.add(
                take(episode.observations, now),
                take(episode.observations, slice(step + 1, step + 2)),
                actions[now],
                episode.rewards[now] * strength,
                np.array([last]),
                [{"TimeLimit.truncated": last and not episode.terminations[step]}],
            )
    return buffer


class MixedReplay:
    """Draws a fixed share of each batch from demonstrations, which experience therefore never overwrites."""

    def __init__(self, experience: Any, demonstrations: Any, share: float) -> None:
        self._experience = experience
        self._demonstrations = demonstrations
        self._share = share

    def sample(self, batch_size: int, env: Any = None) -> Any:
        shown = int(batch_size * self._share)
        own = self._experience.sample(batch_size - shown, env)
        if shown == 0:
            return own
        pairs = zip(own, self._demonstrations.sample(shown, env), strict=True)
        return type(own)(*(_joined(first, second) for first, second in pairs))


def _joined(first: Any, second: Any) -> Any:
    if isinstance(first, dict):
        return {key: torch.cat([first[key], second[key]]) for key in first}
    return None if first is None else torch.cat([first, second])
