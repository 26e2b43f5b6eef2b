"""Agents turn observations into actions. `twingym.make_agent` builds them."""

from ._agent import Agent

__all__ = ["Agent"]
