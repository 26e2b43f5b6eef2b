"""Keeps a list of who does which move true to what stands on the table. Blocks and places count from 1 here."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
from collections.abc import Sequence
from typing import NamedTuple

from ...planners._blocks import Move, NoPlan, Problem, Stacks, Worker, allocate, apply_move, instruction, solve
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
    """What is left to do, and whether that took a new plan. It is empty if there is no way to the goal.

    Keeping the old plan where it still holds matters when plans are not optimal: new ones could go round in circles.
    """
    if loose := sorted({block for stack in goal for block in stack}.difference(*stacks)):
        return _picking_up(loose, setting, stacks, goal), True
    problem = _problem(setting, stacks, goal)
    firsts = {who: index for index, (_, who) in reversed(list(enumerate(jobs)))}.values()
    for done in (set(firsts), *({index} for index in firsts), set()):
        rest = tuple(job for index, job in enumerate(jobs) if index not in done)
        if _leads_to_the_goal(problem, rest):
            return rest, False
    return _planned(problem, setting.allocation, setting.overlap, algorithm), True


def sentence(setting: Setting, stacks: Stacks, job: Job) -> str:
    return instruction(setting.problem, stacks, job.move, job.who)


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


def _picking_up(loose: list[int], setting: Setting, stacks: Stacks, goal: Stacks) -> tuple[Job, ...]:
    """The one move of a loose block, the lowest in the goal, after which the plan is shortest."""
    block = min(loose, key=lambda own: next(stack.index(own) for stack in goal if own in stack))
    lengths = {}
    for target, stack in enumerate(stacks, 1):
        if len(stack) < setting.max_height and target not in setting.problem.restrictions.human_cannot_reach:
            after = (*stacks[: target - 1], (*stack, block), *stacks[target:])
            lengths[target] = float("inf")
            with contextlib.suppress(NoPlan):
                lengths[target] = len(solve(_problem(setting, after, goal), max_nodes=SEARCH_NODES // 10).moves)
    return (Job(Move(block, LOOSE, min(lengths, key=lengths.__getitem__)), "human"),) if lengths else ()
