"""Whether a goal can be reached, decided without search.

The test is exact unless the person's reach is restricted; then what it refuses is still truly unreachable.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from .limits import Unreachable
from .problem import Problem


def frozen_levels(blocks: int, places: int, max_height: int | None) -> int:
    """How many blocks at the bottom of every stack can never move, because the other places cannot hold the rest."""
    return 0 if max_height is None else max(0, blocks - (places - 1) * max_height)


def check_reachable(problem: Problem) -> None:
    """Raise `Unreachable` with the reason, if there is one."""
    everywhere = set(range(1, problem.places + 1))
    robot = everywhere - problem.restrictions.robot_cannot_reach
    human = everywhere - problem.restrictions.human_cannot_reach
    for place in sorted(everywhere - robot - human):
        if problem.start[place - 1] != problem.goal[place - 1]:
            raise Unreachable(f"Place {place} must change, but neither the robot nor the person reaches it.")
    for area in [robot | human] if robot & human else [robot, human]:
        _check_area(problem, sorted(area))
    by_hand = problem.restrictions.cup_cannot_take
    for place in sorted(robot - human):
        start, goal = problem.start[place - 1], problem.goal[place - 1]
        for stack in (start, goal):
            for level, block in enumerate(stack, 1):
                if block in by_hand and start[:level] != goal[:level]:
                    raise Unreachable(
                        f"Block {block} must be moved at place {place}, "
                        "but the cup cannot take it and the person does not reach there."
                    )
    if len(human) == 2:
        _check_order(problem, sorted(human), by_hand)


def _check_area(problem: Problem, places: Sequence[int]) -> None:
    """`places` exchange no block with any other place."""
    blocks = {block for place in places for block in problem.start[place - 1]}
    if crossing := blocks ^ {block for place in places for block in problem.goal[place - 1]}:
        raise Unreachable(f"Block {min(crossing)} must pass between the robot and the person, but they share no place.")
    if len(places) == 1 and problem.start[places[0] - 1] != problem.goal[places[0] - 1]:
        raise Unreachable(f"Place {places[0]} must change, but its blocks have nowhere else to go.")
    if len(places) == 2:
        _check_order(problem, places, blocks)
    frozen = frozen_levels(len(blocks), len(places), problem.max_height)
    for place in places:
        for block, wanted in zip(problem.start[place - 1][:frozen], problem.goal[place - 1], strict=False):
            if block != wanted:
                raise Unreachable(
                    f"Block {block} must leave place {place}, but under the height limit of {problem.max_height} "
                    "the other places have no room for it and the blocks above it."
                )


def _check_order(problem: Problem, places: Sequence[int], blocks: Collection[int]) -> None:
    """Read up one stack and down the other, the order of blocks that are confined to two places never changes."""
    left, right = places
    start, goal = (
        [block for block in stacks[left - 1] + stacks[right - 1][::-1] if block in blocks]
        for stacks in (problem.start, problem.goal)
    )
    for block, wanted in zip(start, goal, strict=True):
        if block != wanted:
            raise Unreachable(
                f"Blocks {block} and {wanted} must change their order, which the two places {left} and {right} "
                "do not allow. They need a third place."
            )
