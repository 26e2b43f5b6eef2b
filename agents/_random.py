"""The baseline of every task."""

from __future__ import annotations

import copy
import itertools

import numpy as np

from ._planning import Plan, PlanningAgent


class RandomAgent(PlanningAgent):
    """Uniform actions. The episode's first observation seeds them, so an evaluation can be repeated."""

    def _plan(self, observed: dict[str, np.ndarray], seed: int) -> Plan:
        space = copy.copy(self._description.action_space)
        space.seed(seed)
        return Plan(space.sample() for _ in itertools.count())
