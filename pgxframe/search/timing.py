"""The outer step of the search: the timing of the looks that the objective prefers."""

import itertools
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.objective import Objective, Performance
from pgxframe.errors import PluginError
from pgxframe.search.problem import Point, Problem

MIN_STAGE = 0.05
"""The smallest share of n that free timing gives a stage. Without it, some objectives empty one."""

_FINE_GRID = tuple(step / 20 for step in range(1, 20))
_COARSE_GRID = tuple(step / 10 for step in range(1, 10))
_MOST_COMBINATIONS = 400
_MOST_SIMULATED_COMBINATIONS = 20

Fractions = tuple[float, ...]


@attrs.frozen
class Choice:
    """The best point found, and how far that claim goes."""

    point: Point
    exhaustive: bool = True
    warnings: tuple[str, ...] = ()


@attrs.define
class _Judge:
    """Completes each timing to a valid design, once, and ranks it."""

    problem: Problem
    objective: Objective
    complete: Callable[[Point], Point]
    cap: float
    latest: Point
    seen: dict[Fractions, tuple[Point, Performance, float]] = attrs.field(factory=dict)

    def tried(self, fractions: Fractions) -> tuple[Point, Performance, float]:
        if fractions not in self.seen:
            # The last solution is the best guess for the next.
            sizes = tuple(fraction * self.latest.n for fraction in (*fractions, 1.0))
            self.latest = self.complete(attrs.evolve(self.latest, sizes=sizes))
            performance = self.problem.performance(self.latest)
            loss = self.objective.loss(performance)
            if math.isnan(loss):
                raise PluginError(f"objective {self.objective.name!r} returned NaN for {performance}.")
            self.seen[fractions] = self.latest, performance, loss
        return self.seen[fractions]

    def rank(self, fractions: Fractions) -> tuple[float, ...]:
        point, performance, loss = self.tried(fractions)
        # Losses that differ by less than the integration error are ties.
        return max(point.n - self.cap, 0.0), float(f"{loss:.7g}"), performance.expected_n_null

    def best(self) -> Fractions:
        return min(self.seen, key=self.rank)


def choose_timing(problem: Problem, start: Point, complete: Callable[[Point], Point], cap: float) -> Choice:
    """Return the timing with the lowest loss among those whose n is at most ``cap``, or else the smallest n.

    ``complete`` turns a timing into a valid design, by solving for whatever the study leaves open.
    """
    study = problem.study
    assert study.objective is not None
    smooth = problem.is_smooth(start)
    judge = _Judge(problem, study.objective, complete, cap, attrs.evolve(start, rough=not smooth))
    interims = study.look_count - 1
    warnings = []
    if study.look_grid is not None or not smooth:
        grid = [fraction for fraction in study.look_grid or _COARSE_GRID if fraction < 1]
        most = _MOST_COMBINATIONS if smooth else _MOST_SIMULATED_COMBINATIONS
        exhaustive = _search_grid(judge, grid, interims, most)
    else:
        exhaustive = interims == 1 and _search_grid(judge, _FINE_GRID, 1, _MOST_COMBINATIONS)
        converged = _polish(judge, judge.best() if exhaustive else start.fractions[:-1])
        exhaustive = exhaustive and converged
        if np.diff([0, *judge.best(), 1]).min() < MIN_STAGE * 1.001:
            warnings.append(
                f"Objective {study.objective.name!r} shrinks a stage to the least allowed, {MIN_STAGE:.0%} "
                "of n, so that look hardly matters; try another objective, or set look_grid."
            )
    if not smooth:
        exhaustive = False
        warnings.append(
            "The timing was chosen on a grid from short simulations, so a neighbouring timing may be as "
            "good or better; list the looks to evaluate one."
        )
    elif not exhaustive:
        warnings.append(
            "The timing is the best that a local search found, not the result of an exhaustive one; "
            f"a look_grid with up to {_MOST_COMBINATIONS} combinations is searched in full."
        )
    return Choice(attrs.evolve(judge.tried(judge.best())[0], rough=False), exhaustive, tuple(warnings))


def _search_grid(judge: _Judge, grid: Sequence[float], interims: int, most: int) -> bool:
    """Try every combination if there are few, else move one look at a time. Return whether all were tried."""
    if math.comb(len(grid), interims) <= most:
        for fractions in itertools.combinations(grid, interims):
            judge.tried(fractions)
        return True
    current = tuple(grid[(look + 1) * len(grid) // (interims + 1)] for look in range(interims))
    while True:
        before = current
        for look in range(interims):
            others = current[:look] + current[look + 1 :]
            moves = [tuple(sorted((*others, fraction))) for fraction in grid if fraction not in others]
            current = min([current, *moves], key=judge.rank)
        if current == before:
            return False


def _polish(judge: _Judge, start: Fractions) -> bool:
    """Descend from a timing by sequential quadratic programming. Return whether that converged."""
    from scipy.optimize import minimize

    spare = 1 - MIN_STAGE * (len(start) + 1)

    # Each variable is the share of the remaining spare time that its stage takes, so the limits are a box.
    def fractions(shares: Array) -> Fractions:
        used = spare * (1 - np.cumprod(1 - np.clip(shares, 0, 1)))
        return tuple((used + MIN_STAGE * np.arange(1, len(shares) + 1)).tolist())

    left = spare - (np.array([0, *start]) - MIN_STAGE * np.arange(len(start) + 1))
    shares = np.clip(1 - left[1:] / np.maximum(left[:-1], 1e-12), 0, 1)
    scale = abs(judge.tried(start)[2]) / 10 or 1.0
    # Half a subject is kept in hand for the rounding of the interim sizes.
    within_cap = {"type": "ineq", "fun": lambda x: 10 * (1 - (judge.tried(fractions(x))[0].n + 0.5) / judge.cap)}
    found = minimize(  # type: ignore[call-overload]
        lambda x: judge.tried(fractions(x))[2] / scale,
        shares,
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints=[within_cap] if math.isfinite(judge.cap) else [],
        options={"eps": 2e-4, "ftol": 1e-7, "maxiter": 60},
    )
    return bool(found.success)
