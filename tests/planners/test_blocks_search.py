"""The block planner against breadth-first search, and against the paper."""

import itertools
import math
import re
from dataclasses import replace

import numpy as np
import pytest

from twingym.assets._errors import UsageError
from twingym.planners._blocks import EXAMPLES, NoPlan, Problem, Restrictions, Unreachable, paper, random_problem, solve
from twingym.planners._blocks import to_pddl as pddl_texts
from twingym.planners._blocks.board import Board
from twingym.planners._blocks.bound import Bound
from twingym.planners._blocks.reachability import check_reachable


def successors(problem, stacks):
    """The rules, written again without the planner's code."""
    limits = problem.restrictions
    for a, b in itertools.permutations(range(len(stacks)), 2):
        if stacks[a] and len(stacks[b]) < (problem.max_height or math.inf):
            block, ends = stacks[a][-1], {a + 1, b + 1}
            robot = block not in limits.cup_cannot_take and not ends & limits.robot_cannot_reach
            if robot or not ends & limits.human_cannot_reach:
                after = list(stacks)
                after[a], after[b] = stacks[a][:-1], (*stacks[b], block)
                yield (block, a + 1, b + 1), tuple(after)


def distances(origin, expand):
    found, queue = {origin: 0}, [origin]
    for state in queue:
        for child in expand(state):
            if child not in found:
                found[child] = found[state] + 1
                queue.append(child)
    return found


def distances_to_goal(problem):
    return distances(problem.goal, lambda stacks: (after for _, after in successors(problem, stacks)))


def assert_valid(problem, plan):
    stacks = problem.start
    for move in plan.moves:
        stacks = dict(successors(problem, stacks))[move]
    assert stacks == problem.goal


def scatter(rng, blocks, places, height):
    stacks = [()] * places
    for block in rng.permutation(blocks):
        stacks[rng.choice([i for i in range(places) if len(stacks[i]) < (height or math.inf)])] += (int(block) + 1,)
    return tuple(stacks)


def some(rng, count, share):
    return frozenset(number for number in range(1, count + 1) if rng.random() < share)


def compare(problem, known, algorithm="default"):
    if problem.start not in known:
        with pytest.raises(Unreachable):
            solve(problem, algorithm=algorithm, max_nodes=10**7)
        return
    plan = solve(problem, algorithm=algorithm, max_nodes=10**7)
    assert_valid(problem, plan)
    assert (len(plan.moves), plan.optimal) == (known[problem.start], True), problem


SIZES = [(3, 1, None), (4, 2, None), (4, 2, 3), (3, 4, 1), (4, 3, 2), (5, 3, 2), (6, 3, 2), (5, 3, 3), (6, 3, 3)]
SIZES += [(7, 3, 3), (8, 3, 3), (6, 4, 2), (6, 3, 4), (6, 3, None), (5, 4, None), (4, 6, None)]


@pytest.mark.parametrize(("blocks", "places", "height"), SIZES)
def test_plans_are_as_short_as_breadth_first_ones(blocks, places, height):
    rng = np.random.default_rng(0)
    goal = scatter(rng, blocks, places, height)
    problem = Problem(goal, goal, height)
    known = distances_to_goal(problem)
    reachable = list(known)
    for index in rng.integers(len(reachable), size=12):
        for start in (reachable[index], scatter(rng, blocks, places, height)):
            case = replace(problem, start=start)
            compare(case, known)
            if start in known:
                rough = solve(case, max_nodes=0)
                assert_valid(case, rough)
                assert rough.lower_bound <= known[start]
            else:
                with pytest.raises(Unreachable):  # at once, without search
                    check_reachable(case)


@pytest.mark.parametrize("algorithm", ["default", "paper"])
def test_restrictions_are_obeyed_or_reported(algorithm):
    rng, detours = np.random.default_rng(1), 0
    for _ in range(60):
        blocks, places, height = 4, int(rng.integers(3, 5)), [None, None, 2, 3][rng.integers(4)]
        goal = scatter(rng, blocks, places, height)
        limits = Restrictions(some(rng, blocks, 0.3), some(rng, places, 0.3), some(rng, places, 0.3))
        problem = Problem(goal, goal, height, restrictions=limits)
        known = distances_to_goal(problem)
        far = replace(problem, start=list(known)[-1])
        compare(far, known, algorithm)
        compare(replace(problem, start=scatter(rng, blocks, places, height)), known, algorithm)
        detours += known[far.start] > len(solve(replace(far, restrictions=Restrictions())).moves)
    assert detours >= 5


def test_the_bound_is_the_optimum_with_unlimited_room_to_wait():
    rng = np.random.default_rng(2)
    for _ in range(40):
        start, goal = (scatter(rng, 9, 3, None) + ((),) * 9 for _ in range(2))
        problem = Problem(start, goal)
        board, plan = Board.of(problem), solve(problem, max_nodes=10**6)
        assert_valid(problem, plan)
        assert Bound(board)(board.start) == len(plan.moves)


def test_the_bound_never_overestimates():
    goal = ((3, 1), (5, 2, 4), (), ())
    board = Board.of(Problem(goal, goal))
    bound = Bound(board)
    for stacks, distance in distances_to_goal(Problem(goal, goal)).items():
        assert bound(tuple(map(bytes, stacks))) <= distance


@pytest.mark.parametrize(
    "size", [(50, 10), (50, 3), (50, 6, 10), (48, 4, 14), (30, 3, 15), (200, 12), (40, 2), (9, 10, 1)]
)
def test_large_random_problems_get_a_valid_plan_without_search(size):
    rng = np.random.default_rng(3)
    for _ in range(2):
        problem = random_problem(rng, *size)
        assert problem.start != problem.goal
        assert problem.blocks == tuple(range(1, size[0] + 1))
        assert problem.states(solve(problem, time_limit=0).moves)[-1] == problem.goal


def test_random_problems_with_restrictions_can_be_solved():
    rng = np.random.default_rng(4)
    for _ in range(10):
        problem = random_problem(rng, 6, 4, 3, Restrictions({2}, {1}, {4}))
        assert_valid(problem, solve(problem, max_nodes=3000))


def test_a_node_limit_is_reproducible_and_more_nodes_help():
    problem = random_problem(np.random.default_rng(5), 30, 6)
    rough, better = solve(problem, max_nodes=0), solve(problem, max_nodes=4000)
    assert better == solve(problem, max_nodes=4000)
    assert_valid(problem, better)
    assert better.nodes == 4000
    assert not better.optimal
    assert rough.lower_bound <= better.lower_bound < len(better.moves) < len(rough.moves)


def test_fifteen_blocks_take_few_nodes():
    rng = np.random.default_rng(6)
    assert all(solve(random_problem(rng, 15, 6), max_nodes=20_000).optimal for _ in range(8))


def test_a_limit_is_not_taken_for_an_unreachable_goal():
    problem = Problem([[], [], [2, 1]], [[], [2, 1], []], 2, restrictions=Restrictions({1}, (), {1}))
    assert_valid(problem, solve(problem))
    with pytest.raises(NoPlan) as stop:
        solve(problem, max_nodes=0)
    assert not isinstance(stop.value, Unreachable)
    with pytest.raises(UsageError, match="time limit"):
        solve(problem, time_limit=math.nan)


def test_the_papers_worked_example():
    problem = EXAMPLES["paper-example"]
    start, goal = paper.to_vectors(problem.start), paper.to_vectors(problem.goal)
    assert (start, goal) == (((0, 3, 0), (1, 0, 2, 0)), ((0, 0, 1), (0, 3, 2, 0)))
    assert {move: (*node, paper.heuristic(node, goal)) for move, node in paper.neighbours(start, problem)} == {
        (1, 1, 3): ((0, 3, 1), (0, 0, 2, 0), 1),
        (3, 3, 1): ((3, 0, 0), (1, 0, 2, 0), 2),
        (3, 3, 2): ((0, 0, 0), (1, 3, 2, 0), 1),
        (3, 3, 4): ((0, 0, 0), (1, 0, 2, 3), 2),
        (1, 1, 2): ((0, 3, 0), (0, 1, 2, 0), 1.5),
        (1, 1, 4): ((0, 3, 0), (0, 0, 2, 1), 2),
    }
    assert solve(problem, algorithm="paper").moves == ((3, 3, 2), (1, 1, 2))


@pytest.mark.parametrize("algorithm", ["default", "paper"])
def test_the_papers_experiment(algorithm):
    plan = solve(EXAMPLES["paper-experiment"], algorithm=algorithm)
    assert plan.moves == ((6, 2, 4), (9, 3, 4), (8, 3, 5), (7, 3, 2))
    assert plan.optimal


def test_the_papers_search_falls_back_at_its_limit():
    problem = random_problem(np.random.default_rng(7), 12, 5)
    plan = solve(problem, algorithm="paper", max_nodes=300)
    assert_valid(problem, plan)
    assert 0 < plan.lower_bound < len(solve(problem).moves)


def parse(text):
    stack = [[]]
    for token in re.findall(r"[()]|[^\s()]+", text):
        if token == "(":
            stack.append([])
        else:
            item = tuple(stack.pop()) if token == ")" else token
            stack[-1].append(item)
    ((definition,),) = stack
    return {section[0]: section[1:] for section in definition[1:]}


def matches(atoms, facts, names):
    if not atoms:
        yield names
        return
    (predicate, *variables), rest = atoms[0], atoms[1:]
    if predicate == "not":
        if len({names[variable] for variable in variables[0][1:]}) == 2:
            yield from matches(rest, facts, names)
        return
    for fact in facts:
        pairs = list(zip(variables, fact[1:], strict=False))
        if fact[0] == predicate and all(names.get(variable, value) == value for variable, value in pairs):
            yield from matches(rest, facts, names | dict(pairs))


@pytest.mark.parametrize("options", [{}, {"max_height": 2}, {"restrictions": Restrictions({1}, {1}, {3})}])
def test_the_pddl_has_the_same_states_and_distance(options):
    problem = Problem([[1, 2], [], [3]], [[2, 1], [3], []], **options)
    domain, task = map(parse, pddl_texts(problem))
    action = dict(zip(domain[":action"][1::2], domain[":action"][2::2], strict=True))

    def expand(facts):
        for names in matches(action[":precondition"][1:], facts, {}):
            added = {tuple(names.get(x, x) for x in atom) for atom in action[":effect"][1:] if atom[0] != "not"}
            gone = {tuple(names.get(x, x) for x in atom[1]) for atom in action[":effect"][1:] if atom[0] == "not"}
            yield facts - gone | added

    found, known = distances(frozenset(task[":init"]), expand), distances_to_goal(problem)
    assert len(found) == len(known)
    assert [steps for facts, steps in found.items() if facts >= set(task[":goal"][0][1:])] == [known[problem.start]]
