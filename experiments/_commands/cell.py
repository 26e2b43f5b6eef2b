"""`twingym cell`"""

from __future__ import annotations

from typing import Annotated

import typer

from .._output import JsonFlag, print_json


def cell(
    robot: Annotated[str, typer.Argument(help="A robot that has a driver, such as jaka_zu3.")], json: JsonFlag = False
) -> None:
    """Print a robot's example cell file, to start your own from: twingym cell jaka_zu3 > cell.yaml"""
    from ...assets._text import load_yaml, read_text
    from ...hw_bridge._cell_file import example_file

    if json:
        print_json(load_yaml(example_file(robot)).data)
    else:
        print(read_text(example_file(robot)), end="")
