"""A lower bound on the number of moves, from deadlocks.

A block is settled if it and all below it stand as in the goal. Every other block moves at least once. If blocks a and b
both move only once, a must go first when

- a stands above b, or at b's goal place, or
- a is, or stands above, an unsettled block that belongs under b.

These orders cannot form a cycle, so the blocks that move twice or more are a feedback vertex set of their graph. The
bound is the number of unsettled blocks plus the size of the smallest such set. It ignores that waiting blocks need
room, so it holds under every height limit and restriction.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from .board import Board, State

_EXACT_UP_TO = 24  # blocks in the graph; the exact size costs exponential time
_MAX_CACHED = 500_000


class Chain:
    """The blocks of one stack that might move only once, from the top. Sets of blocks are bit masks.

    A block precedes all that the blocks under it precede, so the tops alone show whether there is a cycle.
    """

    __slots__ = ("bit", "length", "rest", "successors")

    def __init__(self, bit: int, successors: int, rest: Chain | None) -> None:
        self.bit, self.successors, self.rest = bit, successors, rest
        self.length: int = 1 + rest.length if rest else 1


class Pile(NamedTuple):
    """What the searches need to know of one stack at one place."""

    moves: int
    """One per unsettled block, and a second for each that must precede itself."""
    chain: Chain | None
    """The unsettled blocks that need not."""
    blocked: int
    """The blocks that one more block on top would have to precede."""
    settled: int
    wanted: int
    """The block that would be settled on top; 0 if the stack is finished, and -1 if its top is unsettled."""


class _Piles(dict[bytes, Pile]):
    """The piles of one place, each worked out at first use from the pile that is one block lower."""

    def __init__(self, goal: bytes, above: dict[int, int]) -> None:
        self._goal, self._above = goal, above
        # Equal chains are one object, so that they hash by identity.
        self._chains: dict[tuple[int, int, Chain | None], Chain] = {}

    def __missing__(self, stack: bytes) -> Pile:
        if len(self) >= _MAX_CACHED // 20:
            self.clear()
            self._chains.clear()
        if self._goal.startswith(stack):
            rest = self._goal[len(stack) :]
            pile = Pile(0, None, _bits(self._goal), len(stack), rest[0] if rest else 0)
        else:
            moves, chain, blocked, settled, _ = self[stack[:-1]]
            bit, successors = 1 << stack[-1], blocked | self._above[stack[-1]]
            if blocked & bit:
                moves += 1
            else:
                chain = self._chains.setdefault((bit, successors, chain), Chain(bit, successors, chain))
            pile = Pile(moves + 1, chain, successors | bit, settled, -1)
        self[stack] = pile
        return pile


class Bound:
    """Call it with a state."""

    def __init__(self, board: Board) -> None:
        above = {block: _bits(board.goal[place][level + 1 :]) for block, (place, level) in board.homes.items()}
        self.by_place = [_Piles(stack, above) for stack in board.goal]
        self._sizes: dict[tuple[Chain, ...], int] = {(): 0}

    def __call__(self, state: State) -> int:
        return self.of(self.piles(state))

    def piles(self, state: Iterable[bytes]) -> list[Pile]:
        return [piles[stack] for piles, stack in zip(self.by_place, state, strict=True)]

    def of(self, piles: Iterable[Pile]) -> int:
        """The bound for the blocks in `piles`. Leaving out a top block leaves out its moves and nothing else."""
        moves, chains = 0, []
        for pile in piles:
            moves += pile[0]
            if pile[1]:
                chains.append(pile[1])
        if len(self._sizes) >= _MAX_CACHED:
            self._sizes = {(): 0}
        return moves + self._feedback(tuple(chains))

    def _feedback(self, chains: tuple[Chain, ...]) -> int:
        """At most the size of the smallest feedback vertex set, and equal to it if the blocks are few."""
        size = self._sizes.get(chains)
        if size is not None:
            return size
        tops = waiting = 0
        for chain in chains:
            tops |= chain.bit
            waiting |= chain.successors
        if free := tops & ~waiting:
            size = self._feedback(_without(chains, free))
        elif sum([chain.length for chain in chains]) > _EXACT_UP_TO:
            size = 1 + self._feedback(_without(chains, sum(_cycle(chains))))
        else:
            size = 1 + min([self._feedback(_without(chains, bit)) for bit in _cycle(chains)])
        self._sizes[chains] = size
        return size


def _bits(blocks: bytes) -> int:
    return sum(1 << block for block in blocks)


def _without(chains: tuple[Chain, ...], tops: int) -> tuple[Chain, ...]:
    return tuple([rest for chain in chains if (rest := chain.rest if chain.bit & tops else chain)])


def _cycle(chains: tuple[Chain, ...]) -> list[int]:
    """A cycle among the tops, of two if there is one. Every top must have a predecessor."""
    for first in chains:
        bit, successors = first.bit, first.successors
        for second in chains:
            if second.bit & successors and second.successors & bit:
                return [bit, second.bit]
    path = [chains[0]]
    while True:
        bit = path[-1].bit
        for index in reversed(range(len(path))):
            if path[index].successors & bit:
                return [chain.bit for chain in path[index:]]
        path.append(next(chain for chain in chains if chain.successors & bit))
