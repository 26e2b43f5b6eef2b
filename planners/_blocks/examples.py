"""The paper's two problems, and random ones."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...assets._errors import UsageError
from .problem import Move, Problem, Restrictions, Stacks, apply_move, as_stacks, check_size
from .reachability import frozen_levels

EXAMPLES = {
    # Equations (9) and (10), with the colours of Fig. 5.
    "paper-example": Problem(
        start=((1,), (), (2, 3), ()),
        goal=((), (3, 1), (2,), ()),
        colours=((1, "green"), (2, "cyan"), (3, "red")),
    ),
    # Numbered as in Section II. The four moves of Section V are its only optimal plan.
    "paper-experiment": Problem(
        start=((1, 2, 3), (4, 5, 6), (7, 8, 9), (), ()),
        goal=((1, 2, 3), (4, 5, 7), (), (6, 9), (8,)),
    ),
}

_DRAWS = 100


def random_problem(
    rng: np.random.Generator,
    blocks: int,
    places: int,
    max_height: int | None = None,
    restrictions: Restrictions | None = None,
) -> Problem:
    """A solvable problem with the blocks 1 to `blocks`. Its goal differs from its start if anything can move."""
    check_size(blocks, places)
    height = blocks if max_height is None else max_height
    if blocks > places * height:
        raise UsageError(f"{blocks} blocks do not fit on {places} places under a height limit of {max_height}.")
    frozen, restrictions = frozen_levels(blocks, places, max_height), restrictions or Restrictions()
    start = goal = ()
    for _ in range(_DRAWS):
        start = _scatter(rng, range(1, blocks + 1), ((),) * places, height)
        if places < 3 or restrictions.human_cannot_reach:
            goal = _wander(rng, Problem(start, start, max_height, restrictions=restrictions))
        else:
            loose = [block for stack in start for block in stack[frozen:]]
            goal = _scatter(rng, loose, tuple(stack[:frozen] for stack in start), height)
        if goal != start:
            break
    return Problem(start, goal, max_height, restrictions=restrictions)


def _scatter(rng: np.random.Generator, blocks: Sequence[int], base: Stacks, height: int) -> Stacks:
    """The blocks in random order, each on a random stack that has room."""
    stacks = [list(stack) for stack in base]
    for index in rng.permutation(len(blocks)):
        roomy = [stack for stack in stacks if len(stack) < height]
        roomy[rng.integers(len(roomy))].append(blocks[index])
    return as_stacks(stacks)


def _wander(rng: np.random.Generator, problem: Problem) -> Stacks:
    """Where random moves lead: reachable by construction, where no simple rule says what is."""
    stacks = problem.start
    for source, target in rng.integers(1, problem.places + 1, (50 * len(problem.blocks), 2)).tolist():
        if stacks[source - 1]:
            move = Move(stacks[source - 1][-1], source, target)
            if problem.obstacle(stacks, move) is None:
                stacks = apply_move(stacks, move)
    return stacks
