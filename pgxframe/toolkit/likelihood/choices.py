"""The likelihood of a log ratio in genotype tables.

Every model here is a set of independent choices. An unrelated subject is a case or a control, by a logistic model with
an intercept for each table. A matched set, a risk set or a pair of parents has some of its members as its cases, by
the conditional model. A choice has a chance proportional to weight · exp(features · parameters), so the log
likelihood is parameters · (sum of the features seen) − Σ log (sum over the options).
"""

import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from pgxframe import Array, GenotypeTables, Slopes, tolerances
from pgxframe.contracts.outcomes import PER_COPY
from pgxframe.toolkit.likelihood.newton import RIDGE, Cumulants, firth, information_about_first, maximise
from pgxframe.toolkit.likelihood.profile import Profile


@attrs.frozen(eq=False)
class Choices:
    log_weights: Array
    """With shape (choices, options)."""
    features: Array
    """With shape (choices, options, parameters)."""
    repeats: Array
    seen: Array
    """The sum of the features of the options that were taken."""

    def cumulants(self, parameters: Array) -> Cumulants:
        normaliser, mean, weights, centred = self._deviations(parameters)
        return Cumulants(normaliser, mean, (centred.T * weights) @ centred + RIDGE * np.eye(len(parameters)))

    def length(self, step: Array) -> float:
        return float(np.abs(self.features @ step).max())

    def penalty_slope(self, parameters: Array, covariance: Array) -> Array:
        weights, centred = self._deviations(parameters)[2:]
        leverages = (np.linalg.solve(covariance, centred.T).T * centred).sum(axis=1)
        return np.asarray((weights * leverages) @ centred / 2)

    def _deviations(self, parameters: Array) -> tuple[float, Array, Array, Array]:
        """Return the summed log normalisers and mean features, and each option's weight and centred features."""
        logs = self.log_weights + self.features @ parameters
        top = logs.max(axis=1, keepdims=True)
        chances = np.exp(logs - top)
        sums = chances.sum(axis=1, keepdims=True)
        chances /= sums
        means = np.einsum("co,cop->cp", chances, self.features)
        centred = (self.features - means[:, None]).reshape(-1, len(parameters))
        normaliser = float(self.repeats @ (top + np.log(sums))[:, 0])
        return normaliser, self.repeats @ means, (chances * self.repeats[:, None]).ravel(), centred


def profile_of(tables: GenotypeTables, scores: Array, other: Array | None = None) -> Profile:
    """Return one study's likelihood. The genotypes marked in ``other`` have a ratio of their own."""
    groups = tables.counts[0].sum(axis=2)
    useful = (groups > 0).all(axis=1) & (tables.repeats[0] > 0)
    counts, repeats = tables.counts[0, useful], tables.repeats[0, useful]
    columns = np.column_stack([scores] if other is None else [scores, other])
    cases = repeats @ counts[:, 0]
    least, most = _range(counts, repeats, scores)
    if other is not None:
        together = _range(counts, repeats, scores + other)
        least, most = max(least, together[0] - cases @ other), min(most, together[1] - cases @ other)
    gaps = np.diff(np.unique(scores[counts.sum(axis=(0, 1)) > 0]))
    choices = _sets(counts, repeats, columns) if tables.matched else _subjects(counts, repeats, columns)
    return Profile(Choices(*choices), least, most, float(gaps.min(initial=math.inf)))


def slope_of(tables: GenotypeTables) -> Slopes | None:
    """Return one study's log ratio per copy, which is Firth's if a cell is empty, or None if it has none."""
    profile = profile_of(tables, np.array(PER_COPY))
    if profile.most - profile.least < profile.step / 2:
        return None
    is_extreme = min(profile.total - profile.least, profile.most - profile.total) < profile.step / 2
    likelihood = profile.likelihood
    parameters, at_best = (
        firth(likelihood) if is_extreme else maximise(likelihood, likelihood.seen, 0 * likelihood.seen)
    )
    error = 1 / math.sqrt(information_about_first(at_best.covariance))
    return Slopes(parameters[:1], np.array([error]), "firth" if is_extreme else "full")


def _range(counts: Array, repeats: Array, scores: Array) -> tuple[float, float]:
    """Return the least and the most that the cases' scores could add up to."""
    members, cases, ends = (
        np.ceil(counts.sum(axis=1) - tolerances.ROUNDING),
        counts[:, 0].sum(axis=1, keepdims=True),
        [],
    )
    for order in (scores.argsort(), scores.argsort()[::-1]):
        taken = np.diff(np.minimum(members[:, order].cumsum(axis=1), cases), prepend=0)
        ends.append(float(repeats @ taken @ scores[order]))
    return ends[0], ends[1]


def _subjects(counts: Array, repeats: Array, columns: Array) -> tuple[Array, Array, Array, Array]:
    """Return a choice for each genotype of each table: to be a control, or a case."""
    cells = counts * repeats[:, None, None]
    own = np.hstack([np.tile(columns, (len(cells), 1)), np.repeat(np.eye(len(cells)), 3, axis=0)])
    cases, controls = cells.sum(axis=2).T
    log_odds = np.repeat(np.log(cases / controls), 3)
    log_weights, features = np.column_stack([0 * log_odds, log_odds]), np.stack([0 * own, own], axis=1)
    return log_weights, features, cells.sum(axis=1).ravel(), cells[:, 0].ravel() @ own


def _sets(counts: Array, repeats: Array, columns: Array) -> tuple[Array, Array, Array, Array]:
    """Return a choice for each set: how many of its cases have each genotype."""
    members, sizes = counts.sum(axis=1), counts[:, 0].sum(axis=1).round().astype(int)
    seen = repeats @ counts[:, 0] @ columns
    if (sizes == 1).all():
        log_members = np.log(members, out=np.full_like(members, -np.inf), where=members > 0)
        return log_members, np.tile(columns, (len(counts), 1, 1)), repeats, seen
    options = [_options(row.round().astype(int).tolist(), size) for row, size in zip(members, sizes, strict=True)]
    log_weights = np.full((len(options), max(map(len, options))), -np.inf)
    features = np.zeros((*log_weights.shape, columns.shape[1]))
    for row, ways in enumerate(options):
        log_weights[row, : len(ways)] = [math.log(count) for count in ways.values()]
        features[row, : len(ways)] = np.array(list(ways)) @ columns
    return log_weights, features, repeats, seen


def _options(members: Sequence[int], cases: int) -> dict[tuple[int, int, int], int]:
    """Return the number of ways in which a set can have each of its possible cases' counts."""
    found = {}
    for one, two in itertools.product(range(members[1] + 1), range(members[2] + 1)):
        if 0 <= (none := cases - one - two) <= members[0]:
            found[none, one, two] = math.prod(map(math.comb, members, (none, one, two)))
    return found
