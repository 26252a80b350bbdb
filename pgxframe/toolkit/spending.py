"""Spending α along a walk: the steps of which stopping rules are made."""

import math
from collections.abc import Callable

import attrs

from pgxframe import tolerances
from pgxframe.contracts.stopping import Boundaries, Plan
from pgxframe.roots import find_root, probit

_HIGHEST = 100.0
_SMOOTH_TOLERANCE, _ROUGH_TOLERANCE = 1e-9, 0.004
_NOBODY_LEFT = 1e-12


def alpha_spent(plan: Plan, bounds: Boundaries) -> list[float]:
    """Return the α that each look spends, with futility stops obeyed if they bind.

    Parameters
    ----------
    plan
        What the rule's ``boundaries`` was given.
    bounds
        A bound of each kind for each look.

    Returns
    -------
    list of float
        The chance under H0 of rejecting at each look, and not before.

    Examples
    --------
    >>> study = pgxframe.design({"model": {"name": "normal", "effect": 0.2}}).study
    >>> setting = Setting(criterion=study.criterion, h0=study.model.source(0), alpha=0.05)
    >>> law = study.null.boundary_law(setting)
    >>> unused = dict(alpha_allowed=(0, 0.05), beta=None, beta_allowed=(), h1=law, drift=None, memo={})
    >>> plan = Plan(sizes=(50, 100), setting=setting, alpha=0.05, null=law, **unused)
    >>> np.round(alpha_spent(plan, Boundaries([1.96, 1.96])), 4)
    array([0.025 , 0.0166])
    """
    enforced = bounds.enforced()
    walks = plan.null.follow(plan.sizes, enforced.futility, enforced.efficacy)
    return [walk.above(high) if high < math.inf else 0.0 for walk, high in zip(walks, bounds.efficacy, strict=True)]


def calibrated(plan: Plan, level: Callable[[float], float], target: float, guess: float, low: float = 0.0) -> float:
    """Return the constant, on the scale of z, at which the level of a family of bounds equals a target.

    Under an exact or simulated law the level jumps, and the constant is then on the safe side of the jump; finish such
    bounds with ``spend_the_rest``.

    Parameters
    ----------
    plan
        What the rule's ``boundaries`` was given.
    level
        The level at each value of the constant, which must fall as that rises.
    target
        The level wanted.
    guess, low
        Where to start, and the least constant allowed.

    Returns
    -------
    float
        The constant.

    Examples
    --------
    >>> study = pgxframe.design({"model": {"name": "normal", "effect": 0.2}}).study
    >>> setting = Setting(criterion=study.criterion, h0=study.model.source(0), alpha=0.05)
    >>> law = study.null.boundary_law(setting)
    >>> unused = dict(alpha_allowed=(0, 0.05), beta=None, beta_allowed=(), h1=law, drift=None, memo={})
    >>> plan = Plan(sizes=(50, 100), setting=setting, alpha=0.05, null=law, **unused)
    >>> round(calibrated(plan, lambda c: sum(alpha_spent(plan, Boundaries([c, c]))), 0.05, guess=2), 3)
    1.875
    """
    smooth = plan.null.smooth
    found = find_root(
        lambda constant: probit(target) - probit(level(constant)),
        plan.memo.get("calibrated", guess),
        low=low,
        high=_HIGHEST,
        tolerance=_SMOOTH_TOLERANCE if smooth else _ROUGH_TOLERANCE,
        bend=3.0 if smooth else math.inf,
    )
    if smooth:
        plan.memo["calibrated"] = found
    elif level(found) > target:
        found += 2 * _ROUGH_TOLERANCE
    return found


def spend_the_rest(plan: Plan, bounds: Boundaries) -> Boundaries:
    """Return the bounds with a last one that spends whatever α the others leave.

    Parameters
    ----------
    plan
        What the rule's ``boundaries`` was given.
    bounds
        Its last efficacy bound is not read.

    Returns
    -------
    Boundaries
        They have the plan's level, or as nearly as a discrete law allows.

    Examples
    --------
    >>> study = pgxframe.design({"model": {"name": "normal", "effect": 0.2}}).study
    >>> setting = Setting(criterion=study.criterion, h0=study.model.source(0), alpha=0.05)
    >>> law = study.null.boundary_law(setting)
    >>> unused = dict(alpha_allowed=(0, 0.05), beta=None, beta_allowed=(), h1=law, drift=None, memo={})
    >>> plan = Plan(sizes=(50, 100), setting=setting, alpha=0.05, null=law, **unused)
    >>> round(spend_the_rest(plan, Boundaries([3, np.inf])).efficacy[1], 3)
    1.647
    """
    left, enforced = plan.alpha, bounds.enforced()
    for look, walk in enumerate(plan.null.follow(plan.sizes, enforced.futility, enforced.efficacy)):
        if look < len(plan.sizes) - 1 and bounds.efficacy[look] < math.inf:
            left -= walk.above(bounds.efficacy[look])
    # Where the bounds have met, no study is left from which to find another.
    if walk.above(-tolerances.FARTHEST_BOUND) <= _NOBODY_LEFT:
        return bounds
    return attrs.evolve(bounds, efficacy=(*bounds.efficacy[:-1], walk.spend_above(left)[0]))
