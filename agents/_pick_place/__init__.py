"""Agents for the pick-and-place cell."""

from __future__ import annotations

from collections.abc import Callable

from ...envs._description import Description
from .._agent import Agent
from .adaptive import AdaptiveAgent, ExpertAgent
from .direct import IKAgent
from .learned import DETOUR_WEIGHTS, WHOLE_WEIGHTS, ShippedPolicy
from .reactive import ReactiveAgent


def offered(description: Description) -> dict[str, Callable[[Description], Agent]]:
    if description.options["scenario"] == "detour":
        return {"expert": lambda own: ShippedPolicy(DETOUR_WEIGHTS, own)}
    return {
        "expert": ExpertAgent,
        "adaptive": AdaptiveAgent,
        "ik": IKAgent,
        "reactive": ReactiveAgent,
        "ppo": lambda own: ShippedPolicy(WHOLE_WEIGHTS, own),
    }
