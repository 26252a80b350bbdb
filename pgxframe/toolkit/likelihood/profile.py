"""The profile likelihood of one log ratio in genotype tables.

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

from pgxframe import Array, ConvergenceError, GenotypeTables, tolerances

_MOST_STEPS = 200
_LONGEST_STEP = 3.0
"""On the log scale. From far off, a full Newton step overshoots."""
_CONVERGED = 1e-11
"""The gain in log likelihood that is still in prospect."""
_NOISE, _LEAST_INFORMATION = 1e-13, 1e-12
_FIRTH_DAMPING, _FIRTH_CONVERGED = 0.6, 1e-6


@attrs.frozen
class Fit:
    """The best fit at one value of the log ratio."""

    log_ratio: float
    rest: float
    """The log likelihood, less log ratio × total."""
    mean: float
    """Of the total."""
    information: float
    """About the log ratio, with the other parameters estimated."""


@attrs.define(eq=False)
class Profile:
    """The likelihood of the log ratio per unit of some genotype scores. The total is the sum of the cases' scores."""

    log_weights: Array
    """With shape (choices, options)."""
    features: Array
    """With shape (choices, options, parameters). The log ratio is the first parameter."""
    repeats: Array
    seen: Array
    """The sum of the features of the options that were taken."""
    least: float
    most: float
    """With ``least``, the range of the total, given the margins."""
    step: float
    """The least by which one case can move the total."""
    _parameters: Array = attrs.field(init=False)
    _fits: dict[tuple[bool, float], Fit] = attrs.field(factory=dict, init=False)

    @_parameters.default
    def _zeros(self) -> Array:
        return np.zeros(len(self.seen))

    @classmethod
    def of(cls, tables: GenotypeTables, scores: Array, other: Array | None = None) -> "Profile":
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
        return cls(*choices, least, most, float(gaps.min(initial=math.inf)))

    @property
    def total(self) -> float:
        return float(self.seen[0])

    def within(self, total: float) -> float:
        """Return a total, kept half a step inside its range so that the log ratio which fits it is finite."""
        return min(max(total, self.least + self.step / 2), self.most - self.step / 2)

    def at(self, log_ratio: float) -> Fit:
        """Return the best fit at a log ratio."""
        return self._fit(False, log_ratio)

    def best(self, total: float) -> Fit:
        """Return the maximum-likelihood fit, had this been the total."""
        return self._fit(True, self.within(total))

    def deviate(self, log_ratio: float, total: float) -> float:
        """Return the signed root of the likelihood ratio statistic: positive if the total is above its mean."""
        fit, best = self.at(log_ratio), self.best(total)
        gain = (best.log_ratio - log_ratio) * self.within(total) + best.rest - fit.rest
        return math.copysign(math.sqrt(2 * max(gain, 0)), best.log_ratio - log_ratio)

    def information(self, log_ratio: float) -> float:
        return self.at(log_ratio).information

    def firth(self) -> float:
        """Return the log ratio that maximises the log likelihood plus half the log determinant of the information."""
        parameters = np.zeros(len(self.seen))
        for _ in range(_MOST_STEPS):
            _, mean, covariance = self._cumulants(parameters)
            weights, centred = self._deviations(parameters)[2:]
            leverages = (np.linalg.solve(covariance, centred.T).T * centred).sum(axis=1)
            step = np.linalg.solve(covariance, self.seen - mean + (weights * leverages) @ centred / 2)
            if (longest := np.abs(self.features @ step).max()) < _FIRTH_CONVERGED:
                return float(parameters[0])
            # The penalty can double the curvature, so that whole steps would swing to and fro.
            parameters += step * min(_FIRTH_DAMPING, 1 / longest)
        raise ConvergenceError("Firth's estimate of the ratio could not be found.")

    def _fit(self, free: bool, value: float) -> Fit:
        """Return the fit to a total if the log ratio is ``free``, or else at a log ratio, by Newton's method."""
        if (free, value) in self._fits:
            return self._fits[free, value]
        seen, parameters, moved = self.seen.copy(), self._parameters.copy(), slice(0 if free else 1, None)
        (seen if free else parameters)[0] = value
        normaliser, mean, covariance = self._cumulants(parameters)
        for _ in range(_MOST_STEPS):
            score = (seen - mean)[moved]
            step = np.linalg.solve(covariance[moved, moved], score)
            if score @ step < _CONVERGED * max(1, 1e-3 * abs(normaliser)):
                break
            step *= min(1, _LONGEST_STEP / np.abs(self.features[..., moved] @ step).max())
            while True:
                tried = parameters.copy()
                tried[moved] += step
                found = self._cumulants(tried)
                if seen[moved] @ step - found[0] + normaliser >= -_NOISE * (1 + abs(normaliser)):
                    break
                step /= 2
            parameters, (normaliser, mean, covariance) = tried, found
        else:
            raise ConvergenceError("the likelihood of the ratio has no maximum that could be found.")
        self._parameters = parameters
        explained = covariance[0, 1:] @ np.linalg.solve(covariance[1:, 1:], covariance[1:, 0])
        rest = float(parameters[1:] @ seen[1:] - normaliser)
        fit = Fit(
            float(parameters[0]), rest, float(mean[0]), max(float(covariance[0, 0] - explained), _LEAST_INFORMATION)
        )
        self._fits[free, value] = fit
        return fit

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

    def _cumulants(self, parameters: Array) -> tuple[float, Array, Array]:
        """Return the sum of the log normalisers, and the mean and covariance of the sum of the features."""
        normaliser, mean, weights, centred = self._deviations(parameters)
        # A parameter on its way to infinity loses all its information; the ridge keeps the equations solvable.
        return normaliser, mean, (centred.T * weights) @ centred + _NOISE * np.eye(len(parameters))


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
