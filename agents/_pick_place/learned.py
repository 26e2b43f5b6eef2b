"""The two policies that ship with the package."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...assets._errors import UsageError
from ...assets._weights import weights_file
from ...envs._description import Description
from ...envs._observer import flat_state
from .._agent import Agent
from .._policy import load_policy

WHOLE_WEIGHTS, DETOUR_WEIGHTS = weights_file("pick_place_ppo"), weights_file("pick_place_detour")


class ShippedPolicy(Agent):
    """A policy on the state vector, whichever kind of observation that comes in."""

    def __init__(self, weights: Path, description: Description) -> None:
        self._policy, self._fields = load_policy(weights), description.observation_fields
        control = self._policy.info.env_options["control"]
        if description.options["control"] != control:
            raise UsageError(f"This agent was trained with control={control!r}. Use that, or the agent 'expert'.")

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        return self._policy.predict(flat_state(observation, self._fields), state, episode_start, deterministic)
