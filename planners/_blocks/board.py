"""A problem as the searches see it: stacks as bytes, places from 0, and without what can never move."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from .problem import MAX_BLOCKS, Move, Problem, Restrictions
from .reachability import frozen_levels

State = tuple[bytes, ...]
Hop = tuple[int, int]
"""A move as its source and target."""

UNLIMITED = MAX_BLOCKS + 1


@dataclass(frozen=True)
class Board:
    start: State
    goal: State
    height: int
    places: tuple[int, ...]
    """The problem's number for each place."""
    restrictions: Restrictions | None
    """None if somebody can do every move."""

    @classmethod
    def of(cls, problem: Problem) -> Board:
        """For a problem that has passed `check_reachable`."""
        limits = problem.restrictions
        unused = limits.robot_cannot_reach & limits.human_cannot_reach
        places = tuple(place for place in range(1, problem.places + 1) if place not in unused)
        blocks = sum(len(problem.start[place - 1]) for place in places)
        frozen = frozen_levels(blocks, len(places), problem.max_height)
        start, goal = (
            tuple(bytes(stacks[place - 1][frozen:]) for place in places) for stacks in (problem.start, problem.goal)
        )
        height = (
            UNLIMITED if problem.max_height is None or problem.max_height >= blocks else problem.max_height - frozen
        )
        free = limits.human_cannot_reach == unused or (
            limits.robot_cannot_reach == unused and not limits.cup_cannot_take
        )
        return cls(start, goal, height, places, None if free else limits)

    def reversed(self) -> Board:
        """Every move can be undone, so a plan from the goal to the start serves as well."""
        return replace(self, start=self.goal, goal=self.start)

    @cached_property
    def homes(self) -> dict[int, tuple[int, int]]:
        """Each block's place and level in the goal."""
        return {block: (place, level) for place, stack in enumerate(self.goal) for level, block in enumerate(stack)}

    def allows(self, block: int, source: int, target: int) -> bool:
        return self.restrictions is None or bool(
            self.restrictions.workers(Move(block, self.places[source], self.places[target]))
        )

    def moves(self, hops: Iterable[Hop]) -> tuple[Move, ...]:
        """A plan from the start, in the problem's terms."""
        state, moves = self.start, []
        for source, target in hops:
            moves.append(Move(state[source][-1], self.places[source], self.places[target]))
            state = moved(state, source, target)
        return tuple(moves)


def moved(state: State, source: int, target: int) -> State:
    after = list(state)
    after[target] += state[source][-1:]
    after[source] = state[source][:-1]
    return tuple(after)


def undone(hops: list[Hop]) -> list[Hop]:
    return [(target, source) for source, target in reversed(hops)]
