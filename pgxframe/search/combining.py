"""Any stopping rule's efficacy bounds with any futility rule.

Stops that do not bind leave the efficacy bounds alone. Stops that bind are built into the law that the stopping rule is
given, so it lowers its bounds without knowing why. Since the futility bounds may depend on those in turn, the two are
found alternately until they settle. The efficacy bounds come last, so the level holds however the search ends.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import attrs

from pgxframe.contracts.futility import Futility
from pgxframe.contracts.spending import left_to_spend
from pgxframe.contracts.stopping import Boundaries, Interim, Plan
from pgxframe.contracts.walk import Law, Walk
from pgxframe.errors import ConvergenceError, PluginError

_SETTLED = {True: 1e-7, False: 3e-3}
"""How little the futility bounds must move in a round, by whether the law is smooth."""
_MOST_ROUNDS = 200
_ROUNDS_TO_HALVE, _MOST_HALVINGS = 20, 3
"""Smooth bounds that are slow to settle may be overshooting, so their moves are shortened."""
_SPARE_ROUNDS = 3
"""Under an exact or simulated law the bounds may cycle, so they get a round for each look and so many more."""


def combined(efficacy_rule: Callable[[Plan], Boundaries], rule: Futility, plan: Plan) -> Boundaries:
    """Return a plan's efficacy bounds with those of a futility rule."""
    if not rule.binding:
        bounds = efficacy_rule(plan)
        return attrs.evolve(bounds, futility=_futility_bounds(rule, plan, bounds), binding=False)

    def obeying(futility: tuple[float, ...]) -> Boundaries:
        stopping_early = _LawWithStops(plan.null, dict(zip(plan.sizes, futility, strict=True)))
        bounds = efficacy_rule(attrs.evolve(plan, null=stopping_early))
        return _closed(attrs.evolve(bounds, futility=futility, binding=True))

    smooth = plan.null.smooth and plan.h1.smooth
    futility = plan.memo.get("futility") or _futility_bounds(rule, plan, efficacy_rule(plan))
    for rounds in range(_MOST_ROUNDS):
        bounds = obeying(futility)
        wanted = _futility_bounds(rule, plan, bounds)
        if not smooth and rounds >= len(plan.sizes) + _SPARE_ROUNDS:
            # They cycle. From here they only fall, so that no study stops where the rule would go on.
            wanted = tuple(map(min, futility, wanted))
        if _largest_move(bounds, wanted) < _SETTLED[smooth]:
            if smooth:
                plan.memo["futility"] = wanted
            return bounds
        futility = _damped(futility, wanted, rounds, plan.setting.criterion.sides) if smooth else wanted
    raise ConvergenceError(
        f"the bounds of futility {rule.name!r} and the efficacy bounds do not settle; let the stops not bind."
    )


def _damped(old: Sequence[float], new: Sequence[float], rounds: int, sides: int) -> tuple[float, ...]:
    """Return the bounds moved from the old towards the new: by half as much after each so many rounds."""
    share = 0.5 ** min(rounds // _ROUNDS_TO_HALVE, _MOST_HALVINGS)
    none = 0.0 if sides == 2 else -math.inf

    def moved(start: float, end: float) -> float:
        gap = max(start, none) - max(end, none)
        found = max(end, none) + (1 - share) * gap
        return found if math.isfinite(gap) and found > none + _SETTLED[True] else end

    return tuple(map(moved, old, new))


def futility_bound(rule: Futility, interim: Interim) -> float:
    """Return a rule's bound at one look, having checked that it is a number."""
    found = float(rule.bound(interim))
    if math.isnan(found):
        raise PluginError(f"futility {rule.name!r} gave NaN at n = {interim.n:g}; return -inf for no bound.")
    return found


def _futility_bounds(rule: Futility, plan: Plan, bounds: Boundaries) -> tuple[float, ...]:
    """Return the rule's bounds under these efficacy bounds, and none at the last look."""
    interims, efficacy = len(plan.sizes) - 1, bounds.efficacy
    futility: list[float] = []
    nulls = plan.null.follow(plan.sizes, futility if rule.binding else [-math.inf] * interims, efficacy)
    h1s = plan.h1.follow(plan.sizes, futility, efficacy)
    beta_spent = 0.0
    for look, null, h1 in zip(range(interims), nulls, h1s, strict=False):
        low = -math.inf
        if look not in plan.without_futility:
            alpha_before = plan.alpha_allowed[look - 1] if look else 0.0
            interim = Interim(
                sizes=plan.sizes[: look + 1],
                final=False,
                planned_sizes=plan.sizes,
                planned=Boundaries(efficacy, constants=bounds.constants),
                setting=plan.setting,
                null=null,
                h1=h1,
                alpha_allowance=plan.alpha_allowed[look] - alpha_before,
                alpha_left=plan.alpha - alpha_before,
                beta_allowance=left_to_spend(plan.beta_allowed[look], beta_spent) if plan.beta_allowed else 0.0,
                law=plan.null,
                chances=plan._chances,
            )
            low = min(futility_bound(rule, interim), efficacy[look])
        if plan.beta_allowed and low > -math.inf:
            beta_spent += h1.below(low)
        futility.append(low)
    return (*futility, -math.inf)


def _meeting(bounds: Boundaries) -> int:
    """Return the first look at which every study stops."""
    met = (look for look, (low, high) in enumerate(zip(bounds.futility, bounds.efficacy, strict=True)) if low >= high)
    return next(met, len(bounds.efficacy) - 1)


def _closed(bounds: Boundaries) -> Boundaries:
    """Return the bounds, with those of any looks that no study reaches as at the look where the two meet."""
    last, looks = _meeting(bounds), len(bounds.efficacy)
    if last == looks - 1:
        return bounds
    repeated = (bounds.efficacy[last],) * (looks - last)
    return attrs.evolve(
        bounds, efficacy=bounds.efficacy[:last] + repeated, futility=(*bounds.futility[:last], *repeated[1:], -math.inf)
    )


def _largest_move(bounds: Boundaries, futility: Sequence[float]) -> float:
    reached = slice(_meeting(bounds) + 1)
    pairs = zip(bounds.futility[reached], futility[reached], strict=True)
    return max((abs(new - old) for old, new in pairs if new != old), default=0.0)


class _LawWithStops(Law):
    """A law whose studies also stop at some futility bounds, given by the size of their looks."""

    def __init__(self, law: Law, futility: Mapping[float, float]) -> None:
        self._law, self._futility = law, futility
        self.smooth, self.replicates = law.smooth, law.replicates

    def start(self, n: float, horizon: float) -> Walk:
        return _WalkWithStops(self._law.start(n, horizon), n, self._futility)

    def resolution(self) -> float:
        return self._law.resolution()


@attrs.frozen(eq=False)
class _WalkWithStops(Walk):
    walk: Walk
    n: float
    futility: Mapping[float, float]

    def advance(self, futility: float, efficacy: float, n: float) -> Walk:
        low = max(futility, self.futility.get(self.n, -math.inf))
        return _WalkWithStops(self.walk.advance(min(low, efficacy), efficacy, n), n, self.futility)

    def above(self, bound: float) -> float:
        return self.walk.above(bound)

    def below(self, bound: float) -> float:
        return self.walk.below(bound)

    def short_of(self, bound: float) -> float:
        return self.walk.short_of(bound)

    def undefined(self) -> float:
        return self.walk.undefined()

    def spend_above(self, allowance: float) -> tuple[float, float]:
        return self.walk.spend_above(allowance)

    def spend_below(self, allowance: float) -> tuple[float, float]:
        return self.walk.spend_below(allowance)
