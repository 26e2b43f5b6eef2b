"""A cell's markers as a PDF to print. Lengths are in mm, from a page's top left corner."""

from __future__ import annotations

import io
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.textpath import text_to_path

from ...assets._errors import UsageError, missing_extra, unknown
from .._cell import Markers

PAPERS = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}
CUT_RATIO = 1.25
"""The cut square over the black one: a 24 mm marker covers the top of a 30 mm cube."""

_MM_PER_POINT = 25.4 / 72
_MARGIN = 7.0
"""Office printers leave up to 6.4 mm blank."""
_HEADER = 22.0
_MARKS = 4.0
"""The band around a cut square that holds its marks."""
_CAPTION = 13.0
_MIN_TILE_WIDTH = 44.0
_GAP = 4.0
_RULER = 100
_MAX_END = 60
"""Letters kept from each end of a name before it is measured, which is slow."""
_FONT = FontProperties(family=["DejaVu Sans"], size=8)  # it comes with matplotlib


@dataclass(frozen=True)
class Tile:
    """A marker's place on the sheet."""

    group: str
    name: str | int
    id: int
    side: float
    page: int
    left: float
    top: float

    @property
    def label(self) -> str:
        return self.name if isinstance(self.name, str) else f"{self.group} {self.name + 1}"

    @property
    def cut(self) -> float:
        return CUT_RATIO * self.side

    @property
    def width(self) -> float:
        return max(self.cut + 2 * _MARKS, _MIN_TILE_WIDTH)

    @property
    def height(self) -> float:
        return self.cut + 2 * _MARKS + _CAPTION


def write_sheet(markers: Markers, path: Path, paper: str = "a4") -> list[Tile]:
    """Write every marker at its true size. An older file is replaced only by a whole new one."""
    if paper not in PAPERS:
        raise unknown("paper", paper, PAPERS)
    patterns = _patterns(markers)
    tiles = _lay_out(markers, paper)
    pages = tiles[-1].page
    content = io.BytesIO()
    # A user's matplotlibrc could crop the page, darken it or send names through TeX.
    with (
        matplotlib.style.context(["default", {"pdf.fonttype": 42}]),
        PdfPages(content, metadata={"Title": "twingym markers", "CreationDate": None}) as pdf,
    ):
        for number in range(1, pages + 1):
            page = _Page(*PAPERS[paper])
            _draw_header(page, f"{markers.dictionary}, {paper.capitalize()} paper, page {number} of {pages}")
            for tile in tiles:
                if tile.page == number:
                    _draw_tile(page, tile, patterns[tile.id])
            pdf.savefig(page.figure)
    partial = path.with_name(f".markers.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content.getvalue())
        partial.replace(path)
    except OSError as error:
        raise UsageError(f"Cannot write {path}: {error.strerror}. Choose another --out.") from None
    finally:
        with suppress(OSError):
            partial.unlink()
    return tiles


def _patterns(markers: Markers) -> dict[int, np.ndarray]:
    """By id, which of a marker's cells are black, with its border."""
    try:
        import cv2
    except ImportError:
        raise missing_extra("The marker sheet", "hardware") from None
    dictionary = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, markers.dictionary))
    ids = [marker.id for marker in markers.labelled().values()]
    return {id: dictionary.generateImageMarker(id, dictionary.markerSize + 2) == 0 for id in ids}


def _lay_out(markers: Markers, paper: str) -> list[Tile]:
    """Rows of tiles, in the cell file's order. The largest marker that a cell may have fits either paper."""
    right, bottom = (side - _MARGIN for side in PAPERS[paper])
    tiles: list[Tile] = []
    page, left, top, next_top = 1, _MARGIN, _MARGIN + _HEADER, 0.0
    for (group, name), marker in markers.labelled().items():
        shape = Tile(group, name, marker.id, 1000 * marker.size, 0, 0, 0)
        if left + shape.width > right:
            left, top = _MARGIN, next_top
        if top + shape.height > bottom:
            page, left, top, next_top = page + 1, _MARGIN, _MARGIN + _HEADER, 0.0
        tiles.append(Tile(group, name, marker.id, shape.side, page, left, top))
        left, next_top = left + shape.width + _GAP, max(next_top, top + shape.height + _GAP)
    if not tiles:
        raise UsageError("The cell has no markers to print. Add some under markers.objects.")
    return tiles


class _Page:
    def __init__(self, width: float, height: float) -> None:
        self.width = width
        self.figure = Figure(figsize=(width / 25.4, height / 25.4))
        self._axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self._axes.set_axis_off()

    def line(self, *points: Any, faint: bool = False) -> None:
        style: dict[str, Any] = {"edgecolor": "0.6", "linestyle": (0, (1, 5))} if faint else {"edgecolor": "black"}
        self._axes.add_artist(PathPatch(Outline(points), fill=False, linewidth=0.5, snap=False, **style))

    def fill(self, *polygons: Any) -> None:
        """As one shape, since separate ones show hairlines where they meet."""
        outline = Outline.make_compound_path(*(Outline([*corners, corners[0]], closed=True) for corners in polygons))
        self._axes.add_artist(PathPatch(outline, facecolor="black", edgecolor="none", linewidth=0, snap=False))

    def text(self, x: float, y: float, text: str, align: str = "left") -> None:
        self._axes.text(x, y, text, fontproperties=_FONT, horizontalalignment=align, parse_math=False)


def _draw_header(page: _Page, title: str) -> None:
    page.text(_MARGIN, _MARGIN + 3, 'Print at 100%, not "fit to page". Cut along the dotted lines.')
    page.text(page.width - _MARGIN, _MARGIN + 3, title, "right")
    y = _MARGIN + 11
    page.line((_MARGIN, y), (_MARGIN + _RULER, y))
    for mm in range(_RULER + 1):
        page.line((_MARGIN + mm, y), (_MARGIN + mm, y - (4 if mm % 10 == 0 else 2.5 if mm % 5 == 0 else 1.5)))
    page.text(_MARGIN + _RULER + 3, y, f"This ruler must measure {_RULER} mm.")


def _draw_tile(page: _Page, tile: Tile, black: np.ndarray) -> None:
    centre = np.array([tile.left, tile.top]) + _MARKS + tile.cut / 2
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    cells = [(square + cell) / len(black) - 0.5 for cell in np.argwhere(black.T)]
    page.fill(*(centre + tile.side * cell for cell in cells))

    # The first cuts take the corner marks with them. A solid outline could be detected in the marker's place.
    page.line(*(centre + tile.cut * (square[[0, 1, 2, 3, 0]] - 0.5)), faint=True)
    half = tile.cut / 2
    for outward in np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]):
        across = outward[::-1]
        for corner in (centre + half * (outward + across), centre + half * (outward - across)):
            page.line(corner + outward, corner + _MARKS * outward)
        if tile.group == "calibration":
            # Inside the cut, so that it stays on the marker; in the quiet zone's outer third, clear of the edge.
            depth = (tile.cut - tile.side) / 6
            base = centre + half * outward
            page.fill([base - depth * outward, base + depth / 2 * across, base - depth / 2 * across])

    x, y = tile.left + _MARKS, tile.top + tile.cut + 2 * _MARKS
    page.line((x, y + 2), (x + 8, y + 2))
    page.fill([(x + 10, y + 2), (x + 7.5, y + 1.1), (x + 7.5, y + 2.9)])
    page.text(x + 11, y + 2.8, "x")
    page.text(x, y + 7, _fitted(tile.label, tile.width - _MARKS))
    page.text(x, y + 11, f"id {tile.id}, {tile.side:.4g} mm")


def _fitted(name: str, width: float) -> str:
    """`name` on one line of at most `width`. What the font cannot show is written as an escape, such as \\u7bb1."""
    glyphs = get_font(findfont(_FONT)).get_charmap()
    if len(name) > 2 * _MAX_END:
        name = f"{name[:_MAX_END]}…{name[-_MAX_END:]}"
    letters = [c if c.isprintable() and ord(c) in glyphs else c.encode("unicode_escape").decode() for c in name]
    text = "".join(letters)
    # The middle goes, because names tend to differ at their ends.
    while text and _MM_PER_POINT * text_to_path.get_text_width_height_descent(text, _FONT, ismath=False)[0] > width:
        del letters[len(letters) // 2]
        middle = (len(letters) + 1) // 2
        text = "".join([*letters[:middle], "…", *letters[middle:]])
    return text
