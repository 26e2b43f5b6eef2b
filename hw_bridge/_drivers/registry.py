"""Which robots have a driver. Strings, so that a cell file is checked without loading any vendor's library."""

from __future__ import annotations

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .._cell import Cell
    from .driver import Driver


@dataclass(frozen=True)
class Support:
    driver: str
    """`module:Class` under hw_bridge"""
    controller: str
    """The emulated other end, named likewise."""
    ports: Mapping[str, int]
    top_acceleration: float
    """rad/s² that the maker allows."""


ROBOTS = {
    "jaka_zu3": Support(
        "_drivers.jaka:Jaka", "_emulator.jaka:JakaController", {"command": 10001, "status": 10000}, 12.56
    ),
}


def load(path: str) -> type:
    return pkgutil.resolve_name(f"twingym.hw_bridge.{path}")


def make_driver(cell: Cell) -> Driver:
    return load(ROBOTS[cell.robot].driver)(cell)


def ports_of(cell: Cell) -> dict[str, int]:
    return {**ROBOTS[cell.robot].ports, **cell.address.ports}
