"""Agents that plan an episode from its first observation, and then play the plan."""

from __future__ import annotations

import zlib
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..envs._description import Description
from ..envs._observer import named_fields
from ._agent import Agent


@dataclass
class Plan:
    actions: Iterator[np.ndarray]
    """Without end."""
    metrics: dict[str, float] = field(default_factory=dict)


class PlanningAgent(Agent):
    def __init__(self, description: Description) -> None:
        self._description = description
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
        seen, batched = named_fields(observation, self._description.observation_fields)
        if episode_start is not None:
            for world in np.flatnonzero(episode_start).tolist():
                self._plans.pop(world, None)
        worlds = range(len(next(iter(seen.values()))))
        for world in worlds:
            if world not in self._plans:
                own = {name: values[world] for name, values in seen.items()}
                self._plans[world] = self._plan(own, zlib.crc32(b"".join(part.tobytes() for part in own.values())))
        actions = np.stack([next(self._plans[world].actions) for world in worlds])
        return (actions if batched else actions[0]), state

    def reset(self) -> None:
        self._plans.clear()

    def metrics(self, world: int = 0) -> dict[str, float]:
        return dict(self._plans[world].metrics) if world in self._plans else {}
