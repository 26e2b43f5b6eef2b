"""Keeps a list of who does which move true to what stands on the table. Blocks and places count from 1 here."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...planners._blocks import Move, NoPlan, Problem, Stacks, Worker, allocate, apply_move, solve
from .layout import lying_on
from .setting import SEARCH_NODES, Setting

LOOSE = 0
"""The source of a block that lies in no stack. Only the person can pick it up."""

_PAPER_NODES = 200_000  # enough for every state of the default size


class Job(NamedTuple):
    move: Move
    who: Worker


def revised(
    jobs: Sequence[Job], setting: Setting, stacks: Stacks, goal: Stacks, algorithm: str = "default"
) -> tuple[tuple[Job, ...], bool]:
    """With no block loose: what is left to do, if there is a way to the goal, and whether that took a new plan.

    Keeping the old plan where it still holds matters when plans are not optimal: new ones could go round in circles.
    """
    problem = _problem(setting, stacks, goal)
    firsts = {who: index for index, (_, who) in reversed(list(enumerate(jobs)))}.values()
    for done in (set(firsts), *({index} for index in firsts), set()):
        rest = tuple(job for index, job in enumerate(jobs) if index not in done)
        if _leads_to_the_goal(problem, rest):
            return rest, False
    return _planned(problem, setting.allocation, setting.overlap, algorithm), True


def _problem(setting: Setting, stacks: Stacks, goal: Stacks) -> Problem:
    """With only the blocks in `stacks`."""
    there, limits = {block for stack in stacks for block in stack}, setting.problem.restrictions
    limits = dataclasses.replace(limits, cup_cannot_take=limits.cup_cannot_take & there)
    # A stack may have been built too high, by hand or under continuous control.
    height = max(setting.max_height, *map(len, stacks))
    return Problem(stacks, tuple(tuple(b for b in stack if b in there) for stack in goal), height, restrictions=limits)


def _leads_to_the_goal(problem: Problem, jobs: Sequence[Job]) -> bool:
    stacks = problem.start
    for move, _ in jobs:
        if problem.obstacle(stacks, move):
            return False
        stacks = apply_move(stacks, move)
    return stacks == problem.goal


@functools.lru_cache(maxsize=1024)
def _planned(problem: Problem, allocation: str, overlap: bool, algorithm: str) -> tuple[Job, ...]:
    try:
        moves = solve(
            problem, algorithm=algorithm, max_nodes=_PAPER_NODES if algorithm == "paper" else SEARCH_NODES
        ).moves
    except NoPlan:
        return ()
    steps = allocate(problem, moves, allocation, gap=1 if overlap else None, max_nodes=3000).steps
    # Of two that start together the person goes first, since the robot's move takes the whole step.
    return tuple(Job(step.move, step.who) for step in sorted(steps, key=lambda step: (step.start, step.who != "human")))


def picking_up(
    setting: Setting, stacks: Stacks, goal: Stacks, position: np.ndarray, loose: np.ndarray
) -> tuple[Job, ...]:
    """The move of a loose block after which the plan is shortest, or none if none leads to the goal.

    `position` (blocks, 3) and `loose` (blocks,) are by slot. What is in the way on the row goes first, from the top.
    """
    lying, limits = lying_on(position, loose, len(stacks)), setting.problem.restrictions
    levels = {block: level for stack in goal for level, block in enumerate(stack)}

    def urgency(slot: int) -> tuple[float, int]:
        return -position[slot, 2] * lying[slot].any(), levels[setting.blocks[slot]]

    for slot in sorted(np.flatnonzero(loose).tolist(), key=urgency):
        block, cluttered, lengths = setting.blocks[slot], lying.sum(axis=0) > lying[slot], {}
        for target, stack in enumerate(stacks, 1):
            if len(stack) < setting.max_height and not (cluttered[target - 1] or target in limits.human_cannot_reach):
                after = (*stacks[: target - 1], (*stack, block), *stacks[target:])
                with contextlib.suppress(NoPlan):
                    lengths[target] = len(solve(_problem(setting, after, goal), max_nodes=SEARCH_NODES // 10).moves)
        if lengths:
            return (Job(Move(block, LOOSE, min(lengths, key=lengths.__getitem__)), "human"),)
    return ()
