"""Agents for the block assembly cell."""

from __future__ import annotations

from collections.abc import Callable

from ...envs._description import Description
from .._agent import Agent


def offered(description: Description) -> dict[str, Callable[[Description], Agent]]:
    from .assembler import Assembler
    from .planner import Planner

    if description.options["control"] != "skills":
        return {"expert": Assembler}
    return {"expert": lambda own: Planner(own, "default"), "astar": lambda own: Planner(own, "paper")}
