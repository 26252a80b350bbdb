"""Manhattan and QQ plots."""

import array
import re

import attrs
import numpy as np
from matplotlib.figure import Figure
from scipy.special import betaincinv

from pgxframe.contracts.arrays import Array
from pgxframe.errors import DataError
from pgxframe.io.tables import read_parts
from pgxframe.io.text import FilePath
from pgxframe.report.pictures.style import BLUE, GREY, RED, literal, panels
from pgxframe.scanning.scan import Scan

_ALPHA = 0.05
_CELLS_AT_ONCE = 2**18
_GRID = (2000, 400)


@attrs.frozen(eq=False)
class Points:
    """The markers that have a p-value. One with no position stands at its row's number."""

    chromosomes: list[str]
    codes: Array
    """Each marker's place in ``chromosomes``."""
    positions: Array
    heights: Array
    """−log₁₀ p."""
    top: str
    """The first marker with the smallest p."""

    @classmethod
    def of(cls, scan: Scan | FilePath) -> "Points":
        if isinstance(scan, Scan):
            rows = ((row.marker, row.chromosome, row.position, row.p) for row in scan)
        else:
            rows = (
                (marker, chromosome, None if np.isnan(position) else int(position), None if np.isnan(p) else p)
                for table in read_parts(scan, _CELLS_AT_ONCE)
                for marker, chromosome, position, p in zip(
                    table.text("marker"),
                    table.text("chromosome"),
                    table.numbers("position", True),
                    table.numbers("p", True),
                    strict=True,
                )
            )
        codes: dict[str, int] = {}
        best, numbers = (2.0, ""), array.array("d")
        for index, (marker, chromosome, position, p) in enumerate(rows, start=1):
            if p is not None and 0 < p <= 1:
                numbers.extend((codes.setdefault(chromosome, len(codes)), index if position is None else position, p))
                best = (p, marker) if p < best[0] else best
        if not numbers:
            raise DataError("the scan has no p-value to draw.")
        which, positions, values = np.frombuffer(numbers).reshape(-1, 3).T
        return cls(list(codes), which, positions, -np.log10(values), best[1])


def _thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """Return one of the points that would fall on the same spot."""
    spots = [
        ((values - values.min()) / (np.ptp(values) or 1) * cells).astype(int)
        for values, cells in zip((x, y), _GRID, strict=True)
    ]
    kept = np.unique(spots[0] * (_GRID[1] + 1) + spots[1], return_index=True)[1]
    return x[kept], y[kept]


def _natural(name: str) -> tuple[float, str]:
    number = re.fullmatch(r"(?:chr)?(\d+)", name, re.IGNORECASE)
    return int(number[1]) if number else np.inf, name


def manhattan(points: Points) -> Figure:
    figure, (axes,) = panels(width=9)
    offset, ticks, size = 0.0, [], 3 if len(points.heights) > 1000 else 14
    for turn, name in enumerate(sorted(points.chromosomes, key=_natural)):
        on = points.codes == points.chromosomes.index(name)
        x, y = points.positions[on], points.heights[on]
        x = x - x.min() + offset if name else x
        axes.scatter(*_thinned(x, y), size, (BLUE, GREY)[turn % 2], linewidths=0, rasterized=True)
        if on[points.heights.argmax()]:
            axes.annotate(
                literal(points.top), (x[y.argmax()], y.max()), (4, 3), textcoords="offset points", fontsize="small"
            )
        ticks.append(((x.min() + x.max()) / 2, literal(name.removeprefix("chr"))))
        offset = x.max() + 1
    threshold = -np.log10(_ALPHA / len(points.heights))
    axes.axhline(threshold, color=RED, linestyle="--", linewidth=1, label=f"{_ALPHA} / {len(points.heights):,} markers")
    if named := any(points.chromosomes):
        axes.set_xticks(*zip(*ticks[:40], strict=True), fontsize="x-small")
    axes.grid(axis="x", visible=False)
    axes.set(xlabel="Chromosome" if named else "Marker, in the order of the file", ylabel="−log10 p")
    axes.set_ylim(0, 1.12 * max(threshold, points.heights.max()))
    figure.legend(loc="outside upper right", frameon=False, fontsize="small")
    return figure


def qq(points: Points) -> Figure:
    figure, (axes,) = panels(width=4.8, height=4.6)
    count = len(points.heights)
    expected = -np.log10(np.arange(1, count + 1) / (count + 1))
    ranks = np.unique(np.geomspace(1, count, 200).round())
    high, low = (-np.log10(betaincinv(ranks, count + 1 - ranks, tail)) for tail in (0.025, 0.975))
    axes.fill_between(
        -np.log10(ranks / (count + 1)), low, high, color="#e3e3e3", label="95% band, for independent markers"
    )
    axes.plot([0, expected[0]], [0, expected[0]], color=GREY, linewidth=1)
    axes.scatter(*_thinned(expected, np.sort(points.heights)[::-1]), 10, BLUE, linewidths=0, rasterized=True, zorder=3)
    axes.set(xlabel="Expected −log10 p", ylabel="Observed −log10 p")
    axes.legend(frameon=False, fontsize="small", loc="upper left")
    return figure


DRAW = {"manhattan": manhattan, "qq": qq}
