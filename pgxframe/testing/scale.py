"""The check that a model's results do not depend on the units of its outcome, or on where their zero is.

Nothing declares which parameters are locations or scales. So each set of them is moved a little, and if that changes
nothing, moving it by 1e4 must change nothing either, or be refused.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.model import Model
from pgxframe.contracts.parameters import parameters_of
from pgxframe.errors import PgxframeError
from pgxframe.limits import MAX_OFFSET
from pgxframe.study.parse import as_study, changed
from pgxframe.testing.hosts import expect
from pgxframe.toolkit.delta_method import linearise

_MOST_TOGETHER = 3
_UNCHANGED, _NEAR_ENOUGH = 1e-6, 2e-3

_Move = Callable[[float, float], float]


def _figures(model: Model, changes: Mapping[str, float]) -> Array | None:
    """Return the usual statistic's drifts and covariances under H0 and H1, or None if the model is refused."""
    try:
        model = changed(model, changes)
        criterion, effect = as_study({"model": model, "n": 100}).criterion, model.hypotheses()
        sources = [model.source(value) for value in (effect.null, effect.alternative) if value is not None]
        if criterion.statistic.form == "value" or any(source.moments() is None for source in sources):
            return None
        limits = [linearise(criterion, source) for source in sources]
    except PgxframeError:
        return None
    return np.concatenate([part.ravel() for limit in limits for part in (limit.drift, limit.covariance)])


def _same(first: Array, second: Array | None, tolerance: float) -> bool:
    return second is not None and first.shape == second.shape and np.allclose(first, second, tolerance, tolerance / 10)


def _sets(names: list[str]) -> Iterator[tuple[str, ...]]:
    for size in {*range(1, _MOST_TOGETHER + 1), len(names)}:
        yield from itertools.combinations(names, size)


def scale(model: Model) -> None:
    if (usual := _figures(model, {})) is None:
        return
    values = {name: getattr(model, name) for name in parameters_of(type(model))}
    numbers = {name: value for name, value in values.items() if isinstance(value, float)}
    sd = numbers.get("sd", 1.0)
    moves: list[tuple[str, _Move, tuple[float, ...], tuple[float, ...]]] = [
        ("shifted by", lambda value, by: value + by * sd, (0.3, 7.0), (MAX_OFFSET, -MAX_OFFSET)),
        ("multiplied by", lambda value, by: value * by, (0.5, 7.0), (MAX_OFFSET, 1 / MAX_OFFSET)),
    ]
    for names, (how, move, near, far) in itertools.product(_sets(list(numbers)), moves):
        nearby = (_figures(model, {name: move(numbers[name], by) for name in names}) for by in near)
        if not all(_same(usual, found, _UNCHANGED) for found in nearby):
            continue
        for by in far:
            found = _figures(model, {name: move(numbers[name], by) for name in names})
            expect(
                found is None or _same(usual, found, _NEAR_ENOUGH),
                f"the results change when {', '.join(names)} is {how} {by:g}, though not for a small change; keep "
                "full precision, use no fixed threshold on the outcome's scale, or limit the parameter.",
            )
