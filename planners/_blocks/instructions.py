"""The sentences on the operator's screen, in the paper's two forms."""

from __future__ import annotations

from .problem import Move, Problem, Stacks, Worker

WORKER_NAMES = {"human": "Operator", "robot": "Robot"}


def instruction(problem: Problem, stacks: Stacks, move: Move, who: Worker) -> str:
    """`stacks` are those before the move."""
    block, below = f"the {problem.colour(move.block)} block {move.block}", stacks[move.target - 1]
    if not below:
        return f"{WORKER_NAMES[who]}, move {block} to place {move.target}"
    return f"{WORKER_NAMES[who]} stacks {block} on top of the {problem.colour(below[-1])} block {below[-1]}"
