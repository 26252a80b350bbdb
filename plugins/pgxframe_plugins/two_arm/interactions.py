"""From each group's own test of the treatment to the tests of their differences.

A group has a score u for its effect, and information w. Once a common effect is fitted the scores sum to zero, and
their covariance is diag(w) − wwᵀ / Σw.
"""

from collections.abc import Callable

import numpy as np

from pgxframe import Array, GenotypeScores, ratio
from pgxframe_plugins.two_arm.trial import Trial

GroupScores = tuple[Array, Array]
"""u and w, each with a row per group and a column per replicate."""
_MOST_STEPS = 40
_FITTED = 0.01
"""The deviate of the common effect at which it counts as fitted. The last step's error is of the square of that."""


def given_a_common_effect(scores_at: Callable[[Array], GroupScores], start: Array) -> GroupScores:
    """Return the groups' scores with a common effect fitted by Fisher's scoring."""
    common = np.nan_to_num(start)
    for _ in range(_MOST_STEPS):
        u, w = scores_at(common)
        step = np.nan_to_num(ratio(u.sum(axis=0), w.sum(axis=0)))
        if not (np.abs(step * u.sum(axis=0)) > _FITTED**2).any():
            break
        common = common + np.clip(step, -1, 1)
    return u - w * step, w


def contrast(scores: GroupScores, x: Array) -> tuple[Array, Array]:
    """Return the deviate of the slope of the groups' effects on x, and its information."""
    u, w = scores
    centred = x[:, None] - np.nan_to_num(ratio(x @ w, w.sum(axis=0)))
    information = (w * centred**2).sum(axis=0)
    return ratio((u * centred).sum(axis=0), np.sqrt(information)), information


def by_genotype(trial: Trial, scores: GroupScores) -> GenotypeScores:
    """Return the scores of up to three groups as those of 0, 1 and 2 copies, rising in the direction of the test."""
    u, w = (np.pad(each, ((0, 3 - len(each)), (0, 0))) for each in scores)
    pairs = np.nan_to_num(ratio(w[[0, 0, 1]] * w[[1, 2, 2]], w.sum(axis=0)))
    return GenotypeScores.from_pairs(trial.direction * u.T, pairs.T, trial.measure)


def among_cases(control: Array, treated: Array, offsets: Array | float = 0.0) -> GroupScores:
    """Return the scores of each group's cases alone. Under H0, randomisation gives them all one share of treated."""

    def scores_at(log_odds: Array) -> GroupScores:
        share = 1 / (1 + np.exp(-log_odds - offsets))
        return treated - (control + treated) * share, (control + treated) * share * (1 - share)

    return given_a_common_effect(scores_at, log_ratio(treated.sum(axis=0), control.sum(axis=0)))


def log_ratio(above: Array, below: Array) -> Array:
    """Return a log ratio of counts to start from. It is finite even if one of them is zero."""
    return np.asarray(np.log((above + 1e-6) / (below + 1e-6)))


def quotient(above: Array, below: Array) -> Array:
    """Divide, where the numerator is zero if the denominator is."""
    return np.asarray(above / np.maximum(below, 1e-300))
