"""How long a search may run, and the ways in which it ends without a plan."""

from __future__ import annotations

import math
import time


class NoPlan(Exception):
    """The limit came before any plan did. Only restrictions on the person's reach can cause that."""


class Unreachable(NoPlan):
    """It is proven that no plan exists. The message says why."""


class Spent(Exception):
    """Unwinds a search whose budget, or whose turn, is over."""


class Budget:
    """Counts the states that a search looks at. Without `seconds`, the clock has no effect."""

    def __init__(self, seconds: float = math.inf, nodes: float = math.inf) -> None:
        self.used = 0
        self._nodes = self._turn_end = nodes
        self._deadline = time.monotonic() + seconds

    @property
    def spent(self) -> bool:
        return self.used >= self._nodes or time.monotonic() >= self._deadline

    def begin_turn(self, nodes: float = math.inf) -> None:
        """Have `spend` interrupt after this many more nodes, so that several searches can take turns."""
        self._turn_end = min(self.used + nodes, self._nodes)

    def spend(self) -> None:
        if self.used >= self._turn_end or time.monotonic() >= self._deadline:
            raise Spent
        self.used += 1
