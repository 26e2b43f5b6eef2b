"""The optimal search: is there a plan of at most so many moves? Asked with rising lengths, this is IDA*."""

from __future__ import annotations

from dataclasses import replace

from .board import UNLIMITED, Board, Hop, State, moved
from .bound import Bound, Pile
from .limits import Budget

_MAX_REMEMBERED = 1_000_000


class ExactSearch:
    """Remembers what it has refuted, so a call that the budget interrupts loses little when it is repeated.

    Without a height limit, settling a block at once is safe and settled blocks never move: delete that block's other
    moves from any plan, and the rest stays valid. With a limit both rules fail, since the block takes up room that
    others may need. Then every move is tried, but only from states that could be solved in time without the limit.
    """

    def __init__(self, board: Board, bound: Bound, budget: Budget) -> None:
        self._board, self._bound, self._budget = board, bound, budget
        self._needs: dict[State, int] = {}
        self._solved: dict[State, list[Hop]] = {}
        self._relaxed = None
        if board.height != UNLIMITED:
            self._relaxed = ExactSearch(replace(board, height=UNLIMITED), bound, budget)

    def within(self, state: State, length: int) -> list[Hop] | None:
        """A plan from `state` of at most `length` moves, or None if there is none."""
        piles = self._bound.piles(state)
        safe: list[Hop] = []
        if self._relaxed is None:
            state = self._settle(state, piles, safe)
            length -= len(safe)
        if self._needs.get(state, 0) > length:
            return None
        if state == self._board.goal:
            return safe
        known = self._solved.get(state)
        if known is not None and len(known) <= length:
            return safe + known
        if self._relaxed is None or self._relaxed.within(state, length) is not None:
            for _, source, target, child in self._children(state, piles, length - 1):
                rest = self.within(child, length - 1)
                if rest is not None:
                    self._solved[state] = plan = [(source, target), *rest]
                    return safe + plan
        if len(self._needs) + len(self._solved) >= _MAX_REMEMBERED:
            self._needs.clear()
            self._solved.clear()
        self._needs[state] = length + 1
        return None

    def _settle(self, state: State, piles: list[Pile], hops: list[Hop]) -> State:
        """Make every move that settles a block. Updates `piles` and `hops`."""
        board, by_place, again = self._board, self._bound.by_place, True
        homes = board.homes
        while again:
            again = False
            for source, stack in enumerate(state):
                if not stack:
                    continue
                block = stack[-1]
                target = homes[block][0]
                if piles[target].wanted == block and board.allows(block, source, target):
                    state = moved(state, source, target)
                    piles[source], piles[target] = by_place[source][state[source]], by_place[target][state[target]]
                    hops.append((source, target))
                    again = True
                    break
        return state

    def _children(self, state: State, piles: list[Pile], length: int) -> list[tuple[int, int, int, State]]:
        """(rank, source, target, state) of the moves after which `length` more may be enough, the best first."""
        board, bound, needs, spend = self._board, self._bound, self._needs, self._budget.spend
        by_place, restricted = bound.by_place, board.restrictions is not None
        targets = [place for place, stack in enumerate(state) if len(stack) < board.height]
        if self._relaxed is None and not restricted:
            # Finished stacks are alike as places to wait on, so one of them stands for all.
            twins = [place for place in targets if piles[place].wanted == 0][1:]
            targets = [place for place in targets if place not in twins]
        children = []
        for source, stack in enumerate(state):
            pile = piles[source]
            if not stack or (self._relaxed is None and pile.wanted >= 0):
                continue
            spend()
            block, top = stack[-1], stack[-1:]
            piles[source] = by_place[source][stack[:-1]]
            # Wherever the block goes, it adds 0, 1 or 2 moves to those of the others.
            others = bound.of(piles)
            for target in targets if others <= length else ():
                below = piles[target]
                if target == source or (restricted and not board.allows(block, source, target)):
                    continue
                own = 0 if below.wanted == block else 2 if below.blocked >> block & 1 else 1
                if others + own > length:
                    continue
                child = moved(state, source, target)
                if needs.get(child, 0) > length:
                    continue
                estimate = others + own
                if own == 1:
                    spend()
                    piles[target] = by_place[target][state[target] + top]
                    estimate = bound.of(piles)
                    piles[target] = below
                if estimate <= length:
                    children.append((estimate, source, target, child))
            piles[source] = pile
        children.sort()
        return children
