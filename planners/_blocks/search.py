"""The planner's entry point: a valid plan at once, then shorter plans and higher bounds until they meet."""

from __future__ import annotations

import heapq
import math
from contextlib import suppress
from dataclasses import dataclass

from ...assets._errors import UsageError, unknown
from . import paper
from .board import Board, Hop, State, moved, undone
from .bound import Bound
from .exact import ExactSearch
from .greedy import GreedySearch
from .limits import Budget, NoPlan, Spent, Unreachable
from .problem import Move, Problem
from .reachability import check_reachable

ALGORITHMS = ("default", "paper")

_FIRST_TURN = 500  # nodes
_NEAR = 6  # moves between the best plan and the bound
_MAX_WIDTH = 4096
_MAX_EXPLORED = 1_000_000


@dataclass(frozen=True)
class Plan:
    moves: tuple[Move, ...]
    lower_bound: int
    """No plan has fewer moves."""
    nodes: int
    """The states that the search looked at."""

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no plan is shorter."""
        return len(self.moves) == self.lower_bound


def default_time_limit(problem: Problem) -> float:
    """Seconds. Above 30 blocks a proof is rare, so a plan comes without a wait."""
    return 10.0 if len(problem.blocks) <= 30 else 0.2


def solve(
    problem: Problem, *, algorithm: str = "default", time_limit: float | None = None, max_nodes: int | None = None
) -> Plan:
    """A plan with the fewest moves or, at a limit, the best one found. Raises `Unreachable`, or its base `NoPlan`.

    With `max_nodes` and no `time_limit` the result depends on the arguments alone. With neither, `default_time_limit`
    applies.
    """
    if algorithm not in ALGORITHMS:
        raise unknown("algorithm", algorithm, ALGORITHMS)
    for name, limit in (("time limit", time_limit), ("node limit", max_nodes)):
        if limit is not None and not limit >= 0:
            raise UsageError(f"The {name} must be 0 or more, not {limit}.")
    if time_limit is None:
        time_limit = default_time_limit(problem) if max_nodes is None else math.inf
    budget = Budget(time_limit, math.inf if max_nodes is None else max_nodes)
    check_reachable(problem)
    if problem.start == problem.goal:
        return Plan((), 0, 0)
    board = Board.of(problem)
    if algorithm == "paper":
        moves, lower = paper.a_star(problem, budget)
        if moves is None:
            moves = board.moves(_first_plan(board, Bound(board), budget))
        return Plan(moves, lower, budget.used)
    hops, lower = _optimise(board, budget)
    return Plan(board.moves(hops), lower, budget.used)


class _Direction:
    """The searches from the start to the goal, or back. Its methods take and give plans that run forwards."""

    def __init__(self, board: Board, backwards: bool, budget: Budget) -> None:
        self.board = board.reversed() if backwards else board
        self.bound = Bound(self.board)
        self._orient = undone if backwards else list
        self._budget = budget
        self._exact = ExactSearch(self.board, self.bound, budget)

    def within(self, length: int) -> list[Hop] | None:
        plan = self._exact.within(self.board.start, length)
        return plan and self._orient(plan)

    def beam(self, best: list[Hop], width: int) -> list[Hop]:
        plan = None
        with suppress(Spent):
            plan = GreedySearch(self.board, self.bound).beam(width, self._budget)
        return self._orient(plan) if plan and len(plan) < len(best) else best

    def polish(self, best: list[Hop]) -> list[Hop]:
        """Make ever longer ends of the plan optimal, until the turn is over."""
        plan, state = self._orient(best), self.board.goal
        with suppress(Spent):
            for index in reversed(range(len(plan))):
                state = moved(state, *plan[index][::-1])
                while (end := self._exact.within(state, len(plan) - index - 1)) is not None:
                    plan[index:] = end
        return self._orient(plan)


def _optimise(board: Board, budget: Budget) -> tuple[list[Hop], int]:
    """The best plan and bound. One direction is often far easier than the other, so they take ever longer turns."""
    directions = [_Direction(board, backwards, budget) for backwards in (False, True)]
    best = _first_plan(board, directions[0].bound, budget)
    if len(board.start) == 2:
        return best, len(best)
    lower = max(direction.bound(direction.board.start) for direction in directions)
    turn, width, beam_nodes = _FIRST_TURN, 1, 0
    while lower < len(best) and not budget.spent:
        # While a proof is far off, most of the work goes into shorter plans.
        far = len(best) - lower > _NEAR
        while width <= _MAX_WIDTH and beam_nodes <= (0.7 if far else 0.05) * budget.used and not budget.spent:
            before = budget.used
            budget.begin_turn()
            for direction in directions:
                best = direction.beam(best, width)
            width, beam_nodes = 2 * width, beam_nodes + budget.used - before
        for direction in directions:
            budget.begin_turn(turn if far else turn // 8)
            best = direction.polish(best)
            budget.begin_turn(turn // 8 if far else turn)
            with suppress(Spent):
                while lower < len(best):
                    if plan := direction.within(lower):
                        best = plan
                    else:
                        lower += 1
        turn += turn // 4
    return best, lower


def _first_plan(board: Board, bound: Bound, budget: Budget) -> list[Hop]:
    if len(board.start) == 2:
        # Nothing can be done but to pour blocks from one stack onto the other.
        surplus = len(board.start[0]) - len(board.goal[0])
        return [(0, 1) if surplus > 0 else (1, 0)] * abs(surplus)
    return GreedySearch(board, bound).first_plan() or _explore(board, bound, budget)


def _explore(board: Board, bound: Bound, budget: Budget) -> list[Hop]:
    """Best-first through every reachable state, for the restrictions that defeat the greedy search."""
    parents: dict[State, tuple[State, Hop] | None] = {board.start: None}
    queue = [(0, 0, board.start)]
    with suppress(Spent):
        while queue and board.goal not in parents and len(parents) < _MAX_EXPLORED:
            _, depth, state = heapq.heappop(queue)
            for source, stack in enumerate(state):
                for target, below in enumerate(state if stack else ()):
                    if source == target or len(below) >= board.height or not board.allows(stack[-1], source, target):
                        continue
                    if (child := moved(state, source, target)) not in parents:
                        budget.spend()
                        parents[child] = state, (source, target)
                        heapq.heappush(queue, (depth + 5 * bound(child), depth + 1, child))
        if not queue and board.goal not in parents:
            raise Unreachable("No sequence of the moves that the robot and the person can do leads to the goal.")
    if board.goal not in parents:
        raise NoPlan("The search reached its limit without a plan. Raise the limit, or lift a restriction.")
    hops, state = [], board.goal
    while parent := parents[state]:
        state, hop = parent
        hops.append(hop)
    return hops[::-1]
