"""A sweep's figures against one of its keys."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from pgxframe.errors import StudyError
from pgxframe.report.pictures.style import COLOURS, literal, panels
from pgxframe.sweeps.sweep import Sweep, SweepRow, cell

_TITLES = {
    "n": "Largest size",
    "power": "Power",
    "detectable_effect": "Detectable effect",
    "tests_afforded": "Tests afforded",
    "expected_n_h1": "Expected size under H1",
}
_MOST_LINES = 28


def _place(value: Any) -> float | str:
    """Return a number where there is one: two looks stand at the first."""
    if isinstance(value, list) and len(value) == 2 and value[1] == 1:
        value = value[0]
    return value if isinstance(value, int | float) and not isinstance(value, bool) else literal(cell(value))


def _shown(rows: Sequence[SweepRow]) -> list[str]:
    """Return the figures that the sweep changes."""

    def varies(name: str) -> bool:
        values = [value for row in rows if (value := getattr(row, name)) is not None]
        return bool(values) and max(values) - min(values) > (0.02 if name == "power" else 0)

    names = [name for name in _TITLES if varies(name)]
    if all(row.expected_n_h1 == row.n for row in rows) and "expected_n_h1" in names:
        names.remove("expected_n_h1")
    return names[:3] or ["power"]


def draw(sweep: Sweep) -> Figure:
    """Draw a line for each combination of the other keys, along the numeric key that has the most values."""
    rows = sweep.rows
    places = {key: {_place(row.varied[key]) for row in rows} for key in sweep.keys}
    numeric = {key for key, values in places.items() if not any(isinstance(value, str) for value in values)}
    along = max(sweep.keys, key=lambda key: (key in numeric and len(places[key]) > 1, len(places[key])))
    others = [key for key in sweep.keys if key != along and len(places[key]) > 1]
    lines: dict[tuple[str, ...], list[SweepRow]] = {}
    for row in rows:
        lines.setdefault(tuple(cell(row.varied[key]) for key in others), []).append(row)
    if len(lines) > _MOST_LINES:
        raise StudyError(
            f"a plot of this sweep would have {len(lines)} lines, and the limit is {_MOST_LINES}; vary less."
        )
    names = _shown(rows)
    figure, found = panels(len(names), width=2.5 * bool(others) + 1 + 3.5 * len(names))
    firsts, rests = (list(dict.fromkeys(labels[part] for labels in lines)) for part in (slice(1), slice(1, None)))
    for axes, name in zip(found, names, strict=True):
        for labels, members in lines.items():
            first, rest = firsts.index(labels[:1]), rests.index(labels[1:])
            points: list[tuple[Any, Any]] = [
                (
                    _place(row.varied[along]) if along in numeric else literal(cell(row.varied[along])),
                    getattr(row, name),
                )
                for row in members
            ]
            x, y = zip(*(sorted(points, key=lambda point: point[0]) if along in numeric else points), strict=True)
            axes.plot(
                x,
                [math.nan if value is None else value for value in y],
                color=COLOURS[first % len(COLOURS)],
                linestyle=("-", "--", ":", "-.")[(rest + first // len(COLOURS)) % 4] if along in numeric else "",
                marker="os^vDPX"[rest % 7],
                markersize=4,
                label=literal(", ".join(labels)) if axes is found[0] else None,
            )
        paired = isinstance(rows[0].varied[along], list) and along in numeric
        axes.set(xlabel=literal(f"{along}: the first" if paired else along), ylabel=_TITLES[name])
    if others:
        figure.legend(title="\n".join(map(literal, others)), loc="outside right upper", frameon=False, fontsize="small")
    return figure
