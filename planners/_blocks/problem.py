"""A block problem, its moves, and who can do them. Blocks and places count from 1."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ...assets._errors import UsageError
from ...assets._text import KeyPath
from .colours import Rgb, colour_rgb, default_colour

MAX_BLOCKS = 200
"""Also the highest number that a block may have."""
MAX_PLACES = 50

Stacks = tuple[tuple[int, ...], ...]
"""For each place, its blocks from bottom to top."""
Worker = Literal["robot", "human"]


class Move(NamedTuple):
    block: int
    source: int
    target: int


class ProblemError(UsageError):
    """An invalid problem. `path` leads to the value at fault, so that a reader can name its line."""

    def __init__(self, message: str, path: KeyPath = ()) -> None:
        super().__init__(message)
        self.path = path


@dataclass(frozen=True)
class Restrictions:
    """Who cannot do what. A worker must reach both places of a move."""

    cup_cannot_take: frozenset[int] = frozenset()
    robot_cannot_reach: frozenset[int] = frozenset()
    human_cannot_reach: frozenset[int] = frozenset()

    def __post_init__(self) -> None:
        for name, numbers in vars(self).items():
            object.__setattr__(self, name, frozenset(map(operator.index, numbers)))

    def workers(self, move: Move) -> tuple[Worker, ...]:
        """Those who can do `move`, the robot first. It may be nobody."""
        block, *places = move
        robot = block not in self.cup_cannot_take and self.robot_cannot_reach.isdisjoint(places)
        human = self.human_cannot_reach.isdisjoint(places)
        return (("robot",) if robot else ()) + (("human",) if human else ())


@dataclass(frozen=True)
class Problem:
    """Stacks may be given as lists or arrays, and are kept as tuples. `dataclasses.replace` makes a variant."""

    start: Stacks
    goal: Stacks
    max_height: int | None = None
    colours: tuple[tuple[int, str], ...] = ()
    """(block, name) for the blocks that do not have their default colour."""
    restrictions: Restrictions = field(default_factory=Restrictions)

    def __post_init__(self) -> None:
        object.__setattr__(self, "start", as_stacks(self.start))
        object.__setattr__(self, "goal", as_stacks(self.goal))
        object.__setattr__(self, "colours", tuple(sorted(dict(self.colours).items())))
        self._check_blocks()
        self._check_heights()
        self._check_references()

    @property
    def places(self) -> int:
        return len(self.start)

    @property
    def blocks(self) -> tuple[int, ...]:
        """The blocks' numbers in rising order. There may be gaps."""
        return tuple(sorted(block for stack in self.start for block in stack))

    def colour(self, block: int) -> str:
        return dict(self.colours).get(block) or default_colour(block)

    def rgb(self, block: int) -> Rgb:
        return colour_rgb(self.colour(block))

    def obstacle(self, stacks: Stacks, move: Move) -> str | None:
        """Why `move` cannot be done from `stacks`, or None if it can."""
        block, source, target = move
        if not (1 <= source <= self.places and 1 <= target <= self.places) or source == target:
            return f"a move needs two different places from 1 to {self.places}"
        if stacks[source - 1][-1:] != (block,):
            return f"block {block} is not on top at place {source}"
        if len(stacks[target - 1]) == self.max_height:
            return f"place {target} is full"
        if not self.restrictions.workers(move):
            return f"neither the robot nor the person can take block {block} from place {source} to place {target}"
        return None

    def states(self, moves: Iterable[Move]) -> list[Stacks]:
        """The start, and the stacks after each move. An impossible move is an error."""
        states = [self.start]
        for number, move in enumerate(moves, 1):
            if reason := self.obstacle(states[-1], move):
                raise UsageError(f"Move {number} is impossible: {reason}.")
            states.append(apply_move(states[-1], move))
        return states

    def _check_blocks(self) -> None:
        check_size(sum(map(len, self.start)), self.places)
        if len(self.goal) != self.places:
            raise ProblemError(
                f"The start has {self.places} places and the goal has {len(self.goal)}. Write [] for an empty place.",
                ("goal",),
            )
        start, goal = _locate(self.start, "start"), _locate(self.goal, "goal")
        for here, there, other in ((start, goal, "goal"), (goal, start, "start")):
            for block, path in here.items():
                if block not in there:
                    raise ProblemError(f"Block {block} is in the {path[0]}, but missing from the {other}.", path)

    def _check_heights(self) -> None:
        if self.max_height is None:
            return
        if self.max_height < 1:
            raise ProblemError(f"The height limit must be at least 1, not {self.max_height}.", ("max_height",))
        for name, stacks in (("start", self.start), ("goal", self.goal)):
            for index, stack in enumerate(stacks):
                if len(stack) > self.max_height:
                    raise ProblemError(
                        f"Place {index + 1} of the {name} holds {len(stack)} blocks, "
                        f"above the height limit of {self.max_height}.",
                        (name, index),
                    )

    def _check_references(self) -> None:
        blocks, places = self.blocks, range(1, self.places + 1)
        for name, numbers in {"colours": dict(self.colours), **vars(self.restrictions)}.items():
            kind, known = ("place", places) if name.endswith("reach") else ("block", blocks)
            if strangers := set(numbers).difference(known):
                raise ProblemError(f"{name} names {kind} {min(strangers)}, which does not exist.", (name,))
        for _, name in self.colours:
            colour_rgb(name)


def as_stacks(stacks: Iterable[Iterable[int]]) -> Stacks:
    return tuple(tuple(map(operator.index, stack)) for stack in stacks)


def apply_move(stacks: Sequence[tuple[int, ...]], move: Move) -> Stacks:
    """The stacks after `move`, which is not checked."""
    block, source, target = move
    after = list(stacks)
    after[source - 1] = after[source - 1][:-1]
    after[target - 1] += (block,)
    return tuple(after)


def check_size(blocks: int, places: int, path: KeyPath = ("start",)) -> None:
    if not 0 <= blocks <= MAX_BLOCKS:
        raise ProblemError(f"A problem may have 0 to {MAX_BLOCKS} blocks, not {blocks:,}.", path)
    if not 1 <= places <= MAX_PLACES:
        raise ProblemError(f"A problem may have 1 to {MAX_PLACES} places, not {places:,}.", path)


def _locate(stacks: Stacks, name: str) -> dict[int, KeyPath]:
    found: dict[int, KeyPath] = {}
    for index, stack in enumerate(stacks):
        for level, block in enumerate(stack):
            path = (name, index, level)
            if not 1 <= block <= MAX_BLOCKS:
                raise ProblemError(f"Blocks are numbered from 1 to {MAX_BLOCKS}, but the {name} has {block}.", path)
            if block in found:
                first = int(found[block][1])
                if level and stack[level - 1] == block:
                    raise ProblemError(f"Block {block} is twice in the {name}: it stands on itself.", path)
                where = f"place {index + 1}" if first == index else f"places {first + 1} and {index + 1}"
                raise ProblemError(f"Block {block} is twice in the {name}, at {where}.", path)
            found[block] = path
    return found
