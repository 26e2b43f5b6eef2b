"""Block assembly on symbols: problems, optimal plans, and their allocation to a robot and a person."""

from .allocation import ALLOCATIONS, TABLE_II, Schedule, Step, TimeModel, allocate, may_overlap
from .colours import colour_rgb, default_colour
from .examples import EXAMPLES, random_problem
from .instructions import instruction
from .limits import NoPlan, Unreachable
from .paper import to_vectors
from .pddl import to_pddl
from .problem import MAX_BLOCKS, MAX_PLACES, Move, Problem, Restrictions, Stacks, Worker, apply_move
from .reader import load_problem
from .search import ALGORITHMS, Plan, solve

__all__ = [
    "ALGORITHMS",
    "ALLOCATIONS",
    "EXAMPLES",
    "MAX_BLOCKS",
    "MAX_PLACES",
    "TABLE_II",
    "Move",
    "NoPlan",
    "Plan",
    "Problem",
    "Restrictions",
    "Schedule",
    "Stacks",
    "Step",
    "TimeModel",
    "Unreachable",
    "Worker",
    "allocate",
    "apply_move",
    "colour_rgb",
    "default_colour",
    "instruction",
    "load_problem",
    "may_overlap",
    "random_problem",
    "solve",
    "to_pddl",
    "to_vectors",
]
