"""`twingym markers`: a cell's markers as a sheet to print."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from ...assets._errors import UsageError
from ...assets._text import user_path
from .._output import JsonFlag, print_json, print_table


def markers(
    cell: Annotated[str, typer.Argument(metavar="CELL", help="A cell file, or a robot's name for its example cell.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .pdf file.")] = Path("markers.pdf"),
    paper: Annotated[str, typer.Option(metavar="a4|letter", help="The paper in the printer.")] = "a4",
    json: JsonFlag = False,
) -> None:
    """Write a cell's markers as a PDF to print at their true size."""
    from ...hw_bridge._cell_file import load_cell
    from ...hw_bridge.perception._sheet import write_sheet

    out, paper = user_path(out), paper.lower()
    if out.suffix.lower() != ".pdf":
        raise UsageError(f"--out names a file that ends in .pdf, unlike {str(out)!r}.")
    wanted = load_cell(cell).markers
    tiles = write_sheet(wanted, out, paper)
    pages = tiles[-1].page
    if json:
        listed = [
            {"group": group, "name": name, "id": marker.id, "size": marker.size, "page": tile.page}
            for ((group, name), marker), tile in zip(wanted.labelled().items(), tiles, strict=True)
        ]
        print_json({"out": out, "paper": paper, "pages": pages, "dictionary": wanted.dictionary, "markers": listed})
        return
    rows = [(tile.label, tile.id, f"{tile.side:.4g}", f"{tile.cut:.4g}", tile.page) for tile in tiles]
    print_table(("Marker", "Id", "Side (mm)", "Cut (mm)", "Page"), rows)
    print(f"Wrote {out}, {pages} page{'s' * (pages > 1)}. Print at 100% on matt paper, then measure the ruler.")
