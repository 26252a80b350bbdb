"""The profile likelihood of one log ratio, as a function of the ratio and of the total that is sufficient for it."""

import math

import attrs
import numpy as np

from pgxframe import Array
from pgxframe.toolkit.likelihood.newton import Likelihood, firth, information_about_first, maximise

_LEAST_INFORMATION = 1e-12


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

    likelihood: Likelihood
    """The log ratio is its first parameter."""
    least: float
    most: float
    """With ``least``, the range of the total, given the margins."""
    step: float
    """The least by which one case can move the total."""
    _parameters: Array = attrs.field(init=False)
    _fits: dict[tuple[bool, float], Fit] = attrs.field(factory=dict, init=False)

    @_parameters.default
    def _zeros(self) -> Array:
        return np.zeros(len(self.likelihood.seen))

    @property
    def total(self) -> float:
        return float(self.likelihood.seen[0])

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
        """Return Firth's estimate of the log ratio."""
        return float(firth(self.likelihood)[0][0])

    def _fit(self, free: bool, value: float) -> Fit:
        """Return the fit to a total if the log ratio is ``free``, or else at a log ratio."""
        if (free, value) not in self._fits:
            seen, start = self.likelihood.seen.copy(), self._parameters.copy()
            (seen if free else start)[0] = value
            self._parameters, (normaliser, mean, covariance) = maximise(self.likelihood, seen, start, 0 if free else 1)
            self._fits[free, value] = Fit(
                log_ratio=float(self._parameters[0]),
                rest=float(self._parameters[1:] @ seen[1:] - normaliser),
                mean=float(mean[0]),
                information=max(information_about_first(covariance), _LEAST_INFORMATION),
            )
        return self._fits[free, value]
