"""Problems from JSON or YAML files, from plain dicts, and by name."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...assets._errors import UsageError, unknown
from ...assets._text import Document, KeyPath, load_yaml, user_path
from .colours import colour_rgb
from .examples import EXAMPLES
from .paper import Node, to_stacks
from .problem import Problem, ProblemError, Restrictions, Stacks, check_size

FORMAT_VERSION = 1

_RESTRICTIONS = ("cup_cannot_take", "robot_cannot_reach", "human_cannot_reach")
_KEYS = ("format_version", "name", "start", "goal", "max_height", "colours", *_RESTRICTIONS)
# What a case in a benchmark file records, so that a case can be copied from there.
_IGNORED = ("optimal", "optimal_by", "fast_downward_seconds")
# American spelling, and the variables of the paper's Fig. 5.
_ALIASES: dict[str, tuple[str, ...]] = {
    "colors": ("colours",),
    "Colors": ("colours",),
    "Initial_BlockState": ("start", "blocks"),
    "Initial_PlaceState": ("start", "places"),
    "Goal_BlockState": ("goal", "blocks"),
    "Goal_PlaceState": ("goal", "places"),
}


def load_problem(source: Problem | Mapping[str, Any] | str | Path) -> Problem:
    """A problem from the name of an example, the path of a file, or a dict with a file's keys."""
    if isinstance(source, Problem):
        return source
    if isinstance(source, Mapping):
        return parse_problem(Document("The problem", source))
    if not isinstance(source, str | Path):
        raise UsageError(f"A problem is a name, a path or a dict with 'start' and 'goal', not {source!r:.60}.")
    if isinstance(source, str) and source in EXAMPLES:
        return EXAMPLES[source]
    path = user_path(source)
    if not path.exists():
        raise UsageError(f"There is no file {source}, and the examples are called {' and '.join(EXAMPLES)}.")
    return parse_problem(load_yaml(path))


def parse_problem(document: Document, root: KeyPath = ()) -> Problem:
    """The problem at `root` in a document. An error names its line."""
    data = document.data
    for key in root:
        data = data[key]
    renamed: dict[KeyPath, KeyPath] = {}
    try:
        return _problem(_canonical(data, renamed))
    except ProblemError as error:
        path = error.path
        for ours, theirs in renamed.items():
            if path[: len(ours)] == ours:
                path = theirs + path[len(ours) :]
        raise UsageError(f"{document.where(root + path)}: {error}") from None


def _canonical(data: Any, renamed: dict[KeyPath, KeyPath]) -> dict[str, Any]:
    """`data` with aliases resolved, which are noted in `renamed`, and without the keys that are left empty."""
    if not isinstance(data, Mapping):
        raise ProblemError(f"Expected one problem, with the keys 'start' and 'goal', but found {_shown(data)}.")
    # A later format may have other keys, so its version is the first thing to say.
    version = data.get("format_version")
    if version is not None and _number(version, ("format_version",)) != FORMAT_VERSION:
        raise ProblemError(
            f"This is format version {version}, but this twingym reads version {FORMAT_VERSION}.", ("format_version",)
        )
    for key in data:
        if key not in (*_KEYS, *_IGNORED, *_ALIASES):
            raise ProblemError(str(unknown("key", key, _KEYS)), (key,))
    result = {key: value for key, value in data.items() if key in _KEYS and value is not None}
    own = set(result)
    for alias, (key, *vector) in _ALIASES.items():
        if data.get(alias) is None:
            continue
        if key in own or (key, *vector) in renamed:
            raise ProblemError(f"{alias!r} sets {key!r} a second time. Keep one.", (alias,))
        renamed[(key, *vector)] = (alias,)
        result[key] = {**result.get(key, {}), vector[0]: data[alias]} if vector else data[alias]
    return result


def _problem(data: dict[str, Any]) -> Problem:
    for key in ("start", "goal"):
        if key not in data:
            raise ProblemError(f"The key {key!r} is missing. It lists each place's blocks from bottom to top.")
    return Problem(
        _stacks(data["start"], "start"),
        _stacks(data["goal"], "goal"),
        _number(data["max_height"], ("max_height",)) if "max_height" in data else None,
        _colours(data.get("colours", {})),
        Restrictions(*(frozenset(_numbers(data.get(key), (key,))) for key in _RESTRICTIONS)),
    )


def _stacks(value: Any, name: str) -> Stacks:
    if not isinstance(value, Mapping):
        stacks = tuple(_numbers(stack, (name, index)) for index, stack in enumerate(_list(value, (name,))))
        check_size(sum(map(len, stacks)), len(stacks), (name,))
        return stacks
    if set(value) != set(Node._fields):
        raise ProblemError(f"The {name} must be a list of stacks, or the two vectors 'blocks' and 'places'.", (name,))
    node = Node(*(_numbers(value[key], (name, key)) for key in Node._fields))
    try:
        return to_stacks(node, name)
    except ProblemError as error:
        raise ProblemError(str(error), (name, *error.path)) from None


def _colours(value: Any) -> tuple[tuple[int, str], ...]:
    colours: dict[int, str] = {}
    for key, name in value.items() if isinstance(value, Mapping) else enumerate(_list(value, ("colours",))):
        path = ("colours", key)
        block = _number(key, path) if isinstance(value, Mapping) else key + 1
        if not isinstance(name, str):
            raise ProblemError(f"Expected the name of a colour, but found {_shown(name)}.", path)
        if block in colours:
            raise ProblemError(f"Block {block} has two colours.", path)
        colours[block] = " ".join(name.lower().split())
        try:
            colour_rgb(colours[block])
        except UsageError as error:
            raise ProblemError(str(error), path) from None
    return tuple(colours.items())


def _list(value: Any, path: KeyPath) -> list[Any]:
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None:  # a YAML list item with nothing after its dash
        return []
    if not isinstance(value, list | tuple | range | set | frozenset):
        raise ProblemError(f"Expected a list in {path[0]!r}, such as [1, 2] or [], but found {_shown(value)}.", path)
    return list(value)


def _numbers(value: Any, path: KeyPath) -> tuple[int, ...]:
    return tuple(_number(item, (*path, index)) for index, item in enumerate(_list(value, path)))


def _number(value: Any, path: KeyPath) -> int:
    """A whole number, also as 3.0, "3", or the paper's "b3" and "p3"."""
    letter = "p" if str(path[0]).endswith("reach") else "b"
    if isinstance(value, str) and (match := re.fullmatch(rf"\s*{letter}?([0-9]{{1,9}})\s*", value, re.IGNORECASE)):
        return int(match[1])
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e9 and value % 1 == 0:
        return int(value)
    raise ProblemError(f"Expected a whole number in {path[0]!r}, but found {_shown(value)}.", path)


def _shown(value: Any) -> str:
    return "nothing" if value is None else "a list" if isinstance(value, list) else f"{value!r:.40}"
