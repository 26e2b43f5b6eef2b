"""Valid plans, fast and without proof: settle one block after the other, clearing what is in its way."""

from __future__ import annotations

import heapq
from collections.abc import Iterator

from .board import UNLIMITED, Board, Hop, State, moved
from .bound import Bound, Pile
from .limits import Budget

_BRANCHES = 6


class GreedySearch:
    """Never fails with three places or more and no restrictions, since a `Board` has room to empty any stack."""

    def __init__(self, board: Board, bound: Bound) -> None:
        self._board, self._bound = board, bound

    def first_plan(self) -> list[Hop] | None:
        """Always settles the block that has the fewest others in its way."""
        state, plan = self._board.start, []
        while state != self._board.goal:
            step = next(self._steps(state), None)
            if step is None:
                return None
            state, hops = step
            plan += hops
        return self._shorten(plan)

    def beam(self, width: int, budget: Budget) -> list[Hop] | None:
        """Tries several blocks at each step, and goes on from the `width` best states."""
        layer: list[tuple[State, list[Hop]]] = [(self._board.start, [])]
        plans = []
        while layer:
            reached: dict[State, list[Hop]] = {}
            for state, plan in layer:
                for _, (child, hops) in zip(range(_BRANCHES), self._steps(state), strict=False):
                    for _ in hops:
                        budget.spend()
                    if child not in reached or len(plan) + len(hops) < len(reached[child]):
                        reached[child] = plan + hops
                    if len(hops) == 1 and self._board.height == UNLIMITED:
                        break  # a safe move needs no alternative
            if self._board.goal in reached:
                plans.append(self._shorten(reached.pop(self._board.goal)))
            layer = heapq.nsmallest(width, reached.items(), key=self._promise)
        return min(plans, key=len, default=None)

    def _promise(self, entry: tuple[State, list[Hop]]) -> int:
        # Without the deadlocks between stacks: a wider beam gains more in the same time.
        state, plan = entry
        return len(plan) + sum(pile.moves for pile in self._bound.piles(state))

    def _steps(self, state: State) -> Iterator[tuple[State, list[Hop]]]:
        """Ways to settle one more block, starting with the least buried."""
        choices = []
        for target, pile in enumerate(self._bound.piles(state)):
            if pile.settled < len(self._board.goal[target]):
                block = self._board.goal[target][pile.settled]
                source = _place_of(state, block)
                cover = 0 if source == target else len(state[source]) - 1 - state[source].index(block)
                choices.append((cover + len(state[target]) - pile.settled, target, block))
        for _, _, block in sorted(choices):
            if step := self._settle(state, block):
                yield step

    def _settle(self, state: State, block: int) -> tuple[State, list[Hop]] | None:
        homes = self._board.homes
        home, level = homes[block]
        done = self._board.goal[home][: level + 1]
        hops: list[Hop] = []
        # Only restrictions can make this go round in circles.
        for _ in range(3 * len(homes) + 3):
            if state[home].startswith(done):
                return state, hops
            source = _place_of(state, block)
            crowded = [source] if state[source][-1] != block else []
            crowded += [home] if len(state[home]) > level else []
            if not crowded:
                wishes = [(source, home)]
            else:
                # The block that is needed later goes first, so that it ends up underneath.
                first = max(crowded, key=lambda place: homes[state[place][-1]][1])
                spot = self._spot(state, first, (source, home))
                wishes = self._make_room(state, block, source, home) if spot is None else [(first, spot)]
            for wish in wishes:
                route = self._route(state, *wish)
                if not route:
                    return None
                for hop in route:
                    state = moved(state, *hop)
                hops += route
        return None

    def _make_room(self, state: State, block: int, source: int, home: int) -> list[Hop]:
        """When every other stack is full: uncover the block, then let it wait as the top of a full stack."""
        if state[source][-1] != block:
            return [(source, home)]
        third = next((place for place in range(len(state)) if place not in (source, home)), home)
        return [(third, home), (source, third)]

    def _route(self, state: State, source: int, target: int) -> list[Hop]:
        """The move itself, or a handover at a place that both workers reach, or nothing."""
        board = self._board
        if source == target or not state[source] or len(state[target]) >= board.height:
            return []
        block = state[source][-1]
        if board.allows(block, source, target):
            return [(source, target)]
        for via, stack in enumerate(state):
            if len(stack) < board.height and board.allows(block, source, via) and board.allows(block, via, target):
                return [(source, via), (via, target)]
        return []

    def _spot(self, state: State, source: int, avoid: tuple[int, int]) -> int | None:
        """Where the top block of `source` is least in the way."""
        block, piles = state[source][-1], self._bound.piles(state)
        spots = [
            (len(route), self._harm(block, place, state[place], piles), place)
            for place in range(len(state))
            if place not in avoid and (route := self._route(state, source, place))
        ]
        return min(spots)[2] if spots else None

    def _harm(self, block: int, place: int, stack: bytes, piles: list[Pile]) -> tuple[int, ...]:
        """Lowest where the block is settled, then where all that it covers is needed later, but only just."""
        homes, pile = self._board.homes, piles[place]
        if pile.wanted == block:
            return (0,)
        # A block's turn comes when those under it in the goal are settled.
        turn, *covered = (homes[b][1] - piles[homes[b][0]].settled for b in (block, *stack[pile.settled :]))
        soonest = min(covered, default=UNLIMITED)
        needed = 0 if pile.settled < len(self._board.goal[place]) else soonest
        if pile.blocked >> block & 1:
            return 3, -needed
        return (1, needed) if needed >= turn else (2, -needed, -soonest)

    def _shorten(self, plan: list[Hop]) -> list[Hop]:
        """Join two moves of a block wherever it could have gone directly, at the time of either."""
        board = self._board
        moves = [(move.block, *hop) for move, hop in zip(board.moves(plan), plan, strict=True)]
        index = 0
        while index < len(moves):
            block, source, _ = moves[index]
            touched: set[int] = set()
            for later in range(index + 1, len(moves)):
                if moves[later][0] == block:
                    break
                touched.update(moves[later][1:])
            else:
                index += 1
                continue
            target, between = moves[later][2], moves[index + 1 : later]
            if touched.issuperset((source, target)) or not board.allows(block, source, target):
                index += 1
                continue
            direct = [] if source == target else [(block, source, target)]
            moves[index : later + 1] = between + direct if target in touched else direct + between
        return [(source, target) for _, source, target in moves]


def _place_of(state: State, block: int) -> int:
    return next(place for place, stack in enumerate(state) if block in stack)
