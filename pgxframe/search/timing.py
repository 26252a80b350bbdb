"""The outer step of the search: the timing of the looks that the objective prefers."""

import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from pgxframe.progress import track
from pgxframe.search.descent import MIN_STAGE, descend
from pgxframe.search.power_equation import complete
from pgxframe.search.problem import Choice, Point, Problem

_FINE_GRID = tuple(step / 20 for step in range(1, 20))
_COARSE_GRID = tuple(step / 10 for step in range(1, 10))
_MOST_COMBINATIONS = 400
_MOST_NOISY_COMBINATIONS = 20

LOCAL = (
    "The design is the best that a local search found, not the result of an exhaustive one; "
    f"timings from a look_grid with up to {_MOST_COMBINATIONS} combinations are all tried."
)
UNCONVERGED = "The search stopped before it converged: the design is valid, but a better one may exist."

Fractions = tuple[float, ...]


@attrs.define
class _Timings:
    """Completes each timing to a valid design, once, and ranks it."""

    problem: Problem
    cap: float
    latest: Point
    seen: dict[Fractions, tuple[tuple[float, ...], Point]] = attrs.field(factory=dict)
    converged: bool = True

    def add(self, point: Point) -> None:
        self.latest = complete(self.problem, point)
        self.seen[point.fractions[:-1]] = self.problem.rank(self.latest, self.cap), self.latest

    def rank(self, fractions: Fractions) -> tuple[float, ...]:
        if fractions not in self.seen:
            # The last solution is the best guess for the next.
            point = attrs.evolve(self.latest, sizes=tuple(share * self.latest.n for share in (*fractions, 1.0)))
            point = complete(self.problem, point)
            if point.alpha_shares or point.beta_shares or point.parameters:
                point = complete(self.problem, self.improved(point, timing=False))
            self.latest = point
            self.seen[fractions] = self.problem.rank(point, self.cap), point
        return self.seen[fractions][0]

    def improved(self, point: Point, timing: bool) -> Point:
        # Half a subject is kept in hand for the rounding of the interim sizes.
        cap = self.cap - 0.5 if self.problem.study.n is None else None
        point, converged = descend(self.problem, point, timing=timing, cap=cap)
        self.converged &= converged
        return point

    def best(self) -> Point:
        return min(self.seen.values(), key=lambda found: found[0])[1]


def choose(problem: Problem, start: Point, cap: float) -> Choice:
    """Return the point with the lowest loss among those whose n is at most ``cap``, or else the smallest n.

    The timing is chosen if the study leaves it open, and so is whatever else ``start`` carries.
    """
    study, smooth = problem.study, problem.is_smooth(start)
    assert study.objective is not None
    timings = _Timings(problem, cap, attrs.evolve(start, rough=not smooth))
    interims, warnings = study.look_count - 1, []
    exhaustive = not (start.alpha_shares or start.beta_shares or start.parameters)
    if not study.chooses_timing:
        timings.rank(start.fractions[:-1])
    elif study.look_grid is not None or not smooth:
        grid = [fraction for fraction in study.look_grid or _COARSE_GRID if fraction < 1]
        exhaustive &= _search_grid(timings, grid, interims, _MOST_COMBINATIONS if smooth else _MOST_NOISY_COMBINATIONS)
    else:
        exhaustive = exhaustive and interims == 1 and _search_grid(timings, _FINE_GRID, 1, _MOST_COMBINATIONS)
        timings.add(start)
        timings.add(timings.improved(timings.best(), timing=True))
        if np.diff([0, *timings.best().fractions]).min() < MIN_STAGE * 1.001:
            warnings.append(
                f"Objective {study.objective.name!r} shrinks a stage to the least allowed, {MIN_STAGE:.0%} "
                "of n, so that look hardly matters; try another objective, or set look_grid."
            )
    if not smooth:
        warnings.append(
            "The timing was chosen on a grid from a rough power curve, so a neighbouring timing may be as "
            "good or better; list the looks to evaluate one."
        )
    elif not timings.converged:
        warnings.append(UNCONVERGED)
    elif not exhaustive:
        warnings.append(LOCAL)
    return Choice(
        attrs.evolve(timings.best(), rough=False), exhaustive and smooth and timings.converged, tuple(warnings)
    )


def _search_grid(timings: _Timings, grid: Sequence[float], interims: int, most: int) -> bool:
    """Try every combination if there are few, else move one look at a time. Return whether all were tried."""
    if math.comb(len(grid), interims) <= most:
        for fractions in track(list(itertools.combinations(grid, interims)), "Trying timings"):
            timings.rank(fractions)
        return True
    current = tuple(grid[(look + 1) * len(grid) // (interims + 1)] for look in range(interims))
    while True:
        before = current
        for look in track(range(interims), "Trying timings"):
            others = current[:look] + current[look + 1 :]
            moves = [tuple(sorted((*others, fraction))) for fraction in grid if fraction not in others]
            current = min([current, *moves], key=timings.rank)
        if current == before:
            return False
