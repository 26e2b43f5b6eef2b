"""A problem as STRIPS, for other planners. One action is one move."""

from __future__ import annotations

from itertools import pairwise, permutations

from .problem import Move, Problem, Stacks

# The paper's predicates: (above x y) says that y stands on x.
_PLAIN = """\
(define (domain twingym-blocks)
  (:requirements :strips :typing :equality :negative-preconditions)
  (:types block place - support)
  (:predicates (free ?x - support) (above ?x - support ?y - block))
  (:action move
    :parameters (?x - block ?y ?z - support)
    :precondition (and (free ?x) (free ?z) (above ?y ?x) (not (= ?x ?z)))
    :effect (and (above ?z ?x) (free ?y) (not (above ?y ?x)) (not (free ?z)))))
"""

# Heights and reach need to know a block's level and place.
_LIMITED = """\
(define (domain twingym-blocks)
  (:requirements :strips :typing)
  (:types block place level)
  (:predicates (in ?b - block ?p - place ?l - level) (height ?p - place ?l - level)
               (next ?low ?high - level) (allowed ?b - block ?from ?to - place))
  (:action move
    :parameters (?b - block ?from ?to - place ?under ?old ?onto ?new - level)
    :precondition (and (allowed ?b ?from ?to) (in ?b ?from ?old) (height ?from ?old) (next ?under ?old)
                       (height ?to ?onto) (next ?onto ?new))
    :effect (and (in ?b ?to ?new) (height ?from ?under) (height ?to ?new)
                 (not (in ?b ?from ?old)) (not (height ?from ?old)) (not (height ?to ?onto)))))
"""


def to_pddl(problem: Problem) -> tuple[str, str]:
    """The texts of the domain file and the problem file."""
    places = range(1, problem.places + 1)
    objects = {"block": [f"b{block}" for block in problem.blocks], "place": [f"p{place}" for place in places]}
    if problem.max_height is None and not problem.restrictions.human_cannot_reach:
        domain, start, goal = _PLAIN, _supports(problem.start), _supports(problem.goal)
    else:
        domain, start, goal = _LIMITED, _levels(problem.start), _levels(problem.goal)
        count = len(problem.blocks)
        objects["level"] = [f"l{level}" for level in range(min(problem.max_height or count, count) + 1)]
        start += [f"(next {low} {high})" for low, high in pairwise(objects["level"])]
        start += [
            f"(allowed b{block} p{source} p{target})"
            for block in problem.blocks
            for source, target in permutations(places, 2)
            if problem.restrictions.workers(Move(block, source, target))
        ]
    declared = [f"{' '.join(names)} - {kind}" for kind, names in objects.items() if names]
    sections = (_section("(:objects", declared), _section("(:init", start), _section("(:goal (and", goal))
    return domain, "(define (problem assembly)\n  (:domain twingym-blocks)\n{})\n{})\n{})))\n".format(*sections)


def _section(head: str, lines: list[str]) -> str:
    return "\n    ".join([f"  {head}", *lines])


def _supports(stacks: Stacks) -> list[str]:
    facts = []
    for place, stack in enumerate(stacks, 1):
        names = [f"p{place}", *(f"b{block}" for block in stack)]
        facts += [*(f"(above {low} {high})" for low, high in pairwise(names)), f"(free {names[-1]})"]
    return facts


def _levels(stacks: Stacks) -> list[str]:
    facts = []
    for place, stack in enumerate(stacks, 1):
        facts += [f"(in b{block} p{place} l{level})" for level, block in enumerate(stack, 1)]
        facts.append(f"(height p{place} l{len(stack)})")
    return facts
