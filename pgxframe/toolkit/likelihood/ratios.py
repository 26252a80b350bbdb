"""Odds ratios, hazard ratios and relative risks, from the likelihoods of a study's looks."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import attrs
import numpy as np

from pgxframe import Array, Criterion, Estimate, GenotypeScores, GenotypeTables, Stopped, tolerances
from pgxframe.toolkit.likelihood.choices import profile_of
from pgxframe.toolkit.likelihood.profile import Profile
from pgxframe.toolkit.likelihood.stagewise import Stop, stagewise_limits, stagewise_method, stopping_totals

_FEW = 5
"""With fewer cases than this between the total and an end of its range, the limits get a continuity correction."""
_OPEN_LIMIT = math.log(1000)
"""Where an empty cell leaves an interval open, it is closed no nearer than this."""
_WIDEST = 60.0
"""How far a limit is sought from the estimate, on the log scale."""
_GRID_PER_SD, _GRID_SDS = 100, 45


class Look(Protocol):
    """One look's data, with a likelihood for the log ratio per unit of any genotype scores."""

    def scores(self) -> GenotypeScores: ...

    def profile(self, genotype_scores: Array, other: Array | None, /) -> Profile: ...


@attrs.frozen(eq=False)
class TabledLook:
    tables: GenotypeTables

    def scores(self) -> GenotypeScores:
        return self.tables.scores()

    def profile(self, genotype_scores: Array, other: Array | None, /) -> Profile:
        return profile_of(self.tables, genotype_scores, other)


class Contrast(NamedTuple):
    """What is to be estimated: the effect per unit of the scores x, while ``other`` has an effect of its own."""

    name: str
    x: Array
    other: Array | None = None
    is_estimand: bool = False


def contrasts(criterion: Criterion, scores: GenotypeScores) -> Iterator[Contrast]:
    """Yield what a single trend test estimates, or else each genotype against the first."""
    if estimand := criterion.statistic.estimand(scores):
        # The component is x·u over the root of its information, so its response to each score gives x.
        moves = scores.with_scores(np.eye(3) - np.eye(3)[0])
        x = (moves.components(criterion.statistic)[:, 0] * np.sqrt(estimand.information)).round(9)
        if estimand.name.startswith(scores.measure) and np.isfinite(x).all():
            yield Contrast(estimand.name, x, is_estimand=True)
        return
    first, *others = np.flatnonzero(np.diag(scores.v[0]) > 0).tolist() or [0]
    for copies in others:
        name = (
            f"{scores.measure.removeprefix('log ')} of {copies} {'copy' if copies == 1 else 'copies'} against {first}"
        )
        yield Contrast(name, np.eye(3)[copies], np.eye(3)[3 - first - copies] if len(others) == 2 else None)


def ratios(
    criterion: Criterion, looks: Sequence[Look], stopped: Stopped, confidence: float, measure: str
) -> Iterator[Estimate]:
    """Yield the log ratio that a single trend test estimates, or else each genotype's ratio against the first."""
    for contrast in contrasts(criterion, attrs.evolve(looks[-1].scores(), measure=measure)):
        if (found := _log_ratio(criterion, looks, stopped, confidence, contrast.x, contrast.other)) is None:
            continue
        if not contrast.is_estimand:
            low, high = map(math.exp, found.interval)
            found = attrs.evolve(found, value=math.exp(found.value), interval=(low, high))
        yield attrs.evolve(found, estimand=contrast.name)


def _log_ratio(
    criterion: Criterion, looks: Sequence[Look], stopped: Stopped, confidence: float, x: Array, other: Array | None
) -> Estimate | None:
    """Return the log ratio per unit of the scores x, or None if the margins leave the data no freedom to show it."""
    profiles = [look.profile(x, other) for look in looks]
    informative = [look for look, profile in enumerate(profiles) if profile.most - profile.least > profile.step / 2]
    if len(looks) - 1 not in informative or (stopped.resized_at and stopped.resized_at - 1 not in informative):
        return None
    last = profiles[-1]
    total, start = last.total, last.best(last.total).log_ratio
    if stopped.resized_at is None:
        earlier = [_stops(criterion, looks[k], profiles[k], stopped, k, x, other, start) for k in informative[:-1]]
        profiles = [profiles[look] for look in informative]
    else:
        earlier = []

    room_below, room_above = (total - last.least) / last.step, (last.most - total) / last.step
    correction = last.step / 2 if min(room_below, room_above) < _FEW - tolerances.WHOLE else 0.0
    totals, widest = (total - correction, total, total + correction), _WIDEST / float(np.ptp(x))
    low, value, high = stagewise_limits(
        profiles, earlier, stopped, totals, confidence, start, (start - widest, start + widest)
    )

    how, interval = "maximum likelihood", "likelihood-ratio interval"
    if correction:
        interval += " with continuity correction"
    if min(room_below, room_above) > 0.25:
        return Estimate("", stagewise_method(stopped, how, interval), value, (low, high), confidence)

    side = -1 if room_below < room_above else 1
    value, how = value + last.firth() - start, "a cell is empty: Firth's estimate"
    if side * value < 0:
        value, how = 0.0, f"{how}, moved to 1 since the data point the other way"
    low, high = (min(low, -_OPEN_LIMIT), high) if side < 0 else (low, max(high, _OPEN_LIMIT))
    method = stagewise_method(stopped, how, interval)
    return Estimate("", method, min(max(value, low), high), (low, high), confidence, open_side=side)


def _stops(
    criterion: Criterion,
    data: Look,
    profile: Profile,
    stopped: Stopped,
    look: int,
    x: Array,
    other: Array | None,
    outcome: float,
) -> list[Stop]:
    """Return the totals at which an earlier look stops, with the cases of the ``other`` genotype held as they were."""
    scores = data.scores()
    variance = float(scores.covariance(x, x)[0])
    direction = scores.v[0] @ x / variance if other is None else 2 * x + other - 1
    spacing = max(profile.step, math.sqrt(variance) / _GRID_PER_SD)
    farthest = _GRID_SDS * max(math.sqrt(variance), profile.step)
    below, above = (
        math.floor(min(room, farthest) / spacing + tolerances.WHOLE)
        for room in (profile.total - profile.least, profile.most - profile.total)
    )
    shifts = spacing * np.arange(-below, above + 1)
    moved = scores.with_scores(scores.u + shifts[:, None] * direction)
    values = criterion.combine(moved.components(criterion.statistic))
    return stopping_totals(
        profile.total + shifts, values, stopped, look, lambda total: profile.best(total).log_ratio > outcome
    )
