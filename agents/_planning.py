"""Agents that plan an episode from its first observation, and then play the plan."""

from __future__ import annotations

import zlib
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..assets._errors import UsageError
from ..envs._description import Description
from ..envs._observer import flat_state
from ._agent import Agent


@dataclass
class Plan:
    actions: Iterator[np.ndarray]
    """Without end."""
    metrics: dict[str, float] = field(default_factory=dict)


class PlanningAgent(Agent):
    def __init__(self, description: Description) -> None:
        self._description = description
        self._size = max(part.slice.stop for part in description.observation_fields.values())
        self._plans: dict[int, Plan] = {}

    @abstractmethod
    def _plan(self, observed: dict[str, np.ndarray], seed: int) -> Plan:
        """`observed` holds each field in its shape. `seed` comes from the observation, which thus fixes the plan."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        states = flat_state(observation, self._description.observation_fields)
        if states.ndim not in (1, 2) or states.shape[-1] != self._size:
            raise UsageError(f"Expected an observation of {self._size} numbers or a batch of them, not {states.shape}.")
        if episode_start is not None:
            for world in np.flatnonzero(episode_start).tolist():
                self._plans.pop(world, None)
        actions = np.stack([self._next_action(world, row) for world, row in enumerate(np.atleast_2d(states))])
        return (actions if states.ndim == 2 else actions[0]), state

    def reset(self) -> None:
        self._plans.clear()

    def metrics(self, world: int = 0) -> dict[str, float]:
        return dict(self._plans[world].metrics) if world in self._plans else {}

    def _next_action(self, world: int, row: np.ndarray) -> np.ndarray:
        if world not in self._plans:
            if not np.isfinite(row).all():
                raise UsageError("The observation holds NaN or infinity, so nothing can be planned from it.")
            fields = self._description.observation_fields
            observed = {name: row[part.slice].reshape(part.shape).astype(float) for name, part in fields.items()}
            self._plans[world] = self._plan(observed, zlib.crc32(row.astype(np.float32).tobytes()))
        return next(self._plans[world].actions)
