"""Colours for categories, shared by plots and PNG files."""

from colorsys import hsv_to_rgb

_FIRST = ("2b4162", "f2c14e", "4d9078", "d1495b", "9ad1d4", "8e6c8a", "f78154", "5b3a29")


def category_colours(count: int) -> list[tuple[int, ...]]:
    """Distinct (red, green, blue) from 0 to 255. The first few differ in lightness too."""
    colours = [tuple(bytes.fromhex(code)) for code in _FIRST]
    for i in range(count - len(colours)):
        colour = hsv_to_rgb(i * 0.618034 % 1, (0.75, 0.45)[i % 2], (0.9, 0.7, 0.5)[i % 3])
        colours.append(tuple(round(255 * part) for part in colour))
    return colours[:count]
