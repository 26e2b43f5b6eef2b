"""The method of Luque-Contreras et al.: state vectors (4), MOVE(X, Y, Z), and A* with the heuristic (7)."""

from __future__ import annotations

import heapq
import math
import operator
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from .limits import Budget, Spent, Unreachable
from .problem import Move, Problem, ProblemError, Stacks, check_size

_MAX_STORED = 50_000_000  # vector entries, so that a long limit cannot fill the memory


class Node(NamedTuple):
    """For each block and each place, the block that stands directly on it, or 0."""

    blocks: tuple[int, ...]
    places: tuple[int, ...]


def to_vectors(stacks: Stacks) -> Node:
    """Block b has entry b - 1. A number that no block has gets a 0."""
    blocks = [0] * max((block for stack in stacks for block in stack), default=0)
    for stack in stacks:
        for below, above in pairwise(stack):
            blocks[below - 1] = above
    return Node(tuple(blocks), tuple(stack[0] if stack else 0 for stack in stacks))


def to_stacks(node: Node, name: str = "state") -> Stacks:
    """The stacks of vectors that a user wrote. An error calls them `name`, and its path is (vector, index)."""
    count = len(node.blocks)
    check_size(count, len(node.places), ())
    supports: dict[int, str] = {}
    for kind, vector in (("place", node.places), ("block", node.blocks)):
        for index, block in enumerate(vector):
            support, path = f"{kind} {index + 1}", (f"{kind}s", index)
            if not 0 <= block <= count:
                raise ProblemError(f"The {name} has block {block} on {support}, but only {count} blocks.", path)
            if support == f"block {block}":
                raise ProblemError(f"Block {block} stands on itself in the {name}.", path)
            if block in supports:
                raise ProblemError(f"Block {block} is twice in the {name}, on {supports[block]} and {support}.", path)
            if block:
                supports[block] = support
    for block in range(1, count + 1):
        if block not in supports:
            raise ProblemError(
                f"Block {block} is missing from the {name}: it stands on nothing.", ("blocks", block - 1)
            )
    stacks = _stacks(node)
    if floating := set(supports).difference(*stacks):
        ring = [min(floating)]
        while node.blocks[ring[-1] - 1] != ring[0]:
            ring.append(node.blocks[ring[-1] - 1])
        raise ProblemError(
            f"Blocks {', '.join(map(str, ring))} stand on each other in a cycle in the {name}.", ("blocks", ring[0] - 1)
        )
    return stacks


def heuristic(node: Node, goal: Node) -> float:
    """Equation (7): half the number of entries that differ, since a move changes two."""
    return sum(map(operator.ne, node.blocks + node.places, goal.blocks + goal.places)) / 2


def neighbours(node: Node, problem: Problem) -> Iterator[tuple[Move, Node]]:
    """MOVE(X, Y, Z) for every free block X and every free block or place Z."""
    stacks, count = _stacks(node), len(node.blocks)
    for source, stack in enumerate(stacks):
        if not stack:
            continue
        *under, block = stack
        for target, below in enumerate(stacks):
            move = Move(block, source + 1, target + 1)
            if problem.obstacle(stacks, move) is None:
                entries = [*node.blocks, *node.places]
                entries[under[-1] - 1 if under else count + source] = 0
                entries[below[-1] - 1 if below else count + target] = block
                yield move, Node(tuple(entries[:count]), tuple(entries[count:]))


def a_star(problem: Problem, budget: Budget) -> tuple[tuple[Move, ...] | None, int]:
    """An optimal plan and its length or, when the budget ends first, None and a lower bound."""
    start, goal = to_vectors(problem.start), to_vectors(problem.goal)
    paths: dict[Node, tuple[Move, ...]] = {start: ()}
    # Of equal f, the deeper node comes first.
    queue = [(heuristic(start, goal), 0, start)]
    while queue:
        f, minus_g, node = heapq.heappop(queue)
        path = paths[node]
        if node == goal:
            return path, len(path)
        if -minus_g > len(path):
            continue
        if len(paths) * (len(node.blocks) + len(node.places) + 40) > _MAX_STORED:
            return None, math.ceil(f)
        try:
            for move, child in neighbours(node, problem):
                budget.spend()
                g = len(path) + 1
                if child not in paths or g < len(paths[child]):
                    paths[child] = (*path, move)
                    heapq.heappush(queue, (g + heuristic(child, goal), -g, child))
        except Spent:
            return None, math.ceil(f)
    raise Unreachable("No sequence of the moves that the robot and the person can do leads to the goal.")


def _stacks(node: Node) -> Stacks:
    stacks = []
    for block in node.places:
        stack = []
        while block:
            stack.append(block)
            block = node.blocks[block - 1]
        stacks.append(tuple(stack))
    return tuple(stacks)
