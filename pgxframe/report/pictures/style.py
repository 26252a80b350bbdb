"""What the pictures share."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pgxframe.io.writing import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, RED, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#666666"
COLOURS = (BLUE, RED, GREEN, "#cc79a7", "#e69f00", "#56b4e9", "#000000")


def panels(count: int = 1, width: float = 7.5, height: float = 3.6) -> tuple[Figure, list[Axes]]:
    figure = Figure((width, height), layout="constrained")
    found = [figure.add_subplot(1, count, index + 1) for index in range(count)]
    for axes in found:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure, found


def literal(text: object) -> str:
    """Return text that matplotlib will not read as mathematics."""
    return printable(str(text)).replace("$", r"\$")
