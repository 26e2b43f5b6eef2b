"""The colours of blocks: a name for instructions, and RGB for pictures."""

from __future__ import annotations

from ...assets._errors import unknown

Rgb = tuple[float, float, float]

# Blocks 5 to 9 are as in the paper's experiment.
_PALETTE: dict[str, Rgb] = {
    "red": (0.84, 0.19, 0.17),
    "blue": (0.17, 0.38, 0.80),
    "yellow": (0.97, 0.84, 0.20),
    "purple": (0.52, 0.30, 0.70),
    "orange": (0.96, 0.55, 0.13),
    "green": (0.20, 0.63, 0.29),
    "grey": (0.58, 0.59, 0.61),
    "cyan": (0.30, 0.82, 0.90),
    "pink": (0.97, 0.60, 0.76),
    "brown": (0.52, 0.33, 0.19),
    "white": (0.96, 0.96, 0.94),
    "black": (0.14, 0.14, 0.16),
}
_NAMES = tuple(_PALETTE)


def default_colour(block: int) -> str:
    """Colours repeat after twelve blocks; the number tells those apart."""
    return _NAMES[(block - 1) % len(_NAMES)]


def colour_rgb(name: str) -> Rgb:
    """Red, green and blue from 0 to 1, for a default colour or a CSS name such as "light blue"."""
    if name in _PALETTE:
        return _PALETTE[name]
    from PIL import ImageColor

    if name.replace(" ", "") not in ImageColor.colormap:
        raise unknown("colour", name, [*_NAMES, "any other CSS name"])
    red, green, blue = ImageColor.getrgb(name.replace(" ", ""))[:3]
    return red / 255, green / 255, blue / 255
