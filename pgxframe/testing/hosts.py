"""What every check needs: a way to fail, and installed components with which to make a study."""

import itertools
from collections.abc import Iterator

import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.component import Component
from pgxframe.contracts.model import Model
from pgxframe.contracts.source import Source
from pgxframe.contracts.statistic import Statistic
from pgxframe.registry import is_built_in
from pgxframe.search.composition import examples, reason_against
from pgxframe.study.parse import as_study
from pgxframe.study.record import Study

N = 2000
"""A size at which large-sample laws should hold."""


class ContractError(Exception):
    """A component breaks its contract. The message says what to mend."""


def expect(holds: object, advice: str) -> None:
    if not holds:
        raise ContractError(advice)


def drawn(source: Source, n: int, replicates: int) -> Array:
    """Return the totals of studies of size n, or of half a finite population."""
    n = min(n, (source.largest() or 2 * n) // 2)
    return source.extend(source.empty(replicates), 0, n, np.random.default_rng(0))


def host_models() -> list[Model]:
    """Return the installed models' examples, the built-in ones first."""
    return sorted(examples(Model), key=lambda model: not is_built_in(model))


def host(component: Component, **keys: object) -> Study:
    """Return a study of two looks that this component serves. A model's usual statistic is preferred."""
    reason = "no model is installed"
    for others in _partners():
        if (reason := reason_against(**{**others, component.kind: component}) or "") == "":
            return as_study({**others, component.kind: component, "looks": 2, **keys})
    raise ContractError(
        f"it serves none of the installed models' examples (for instance, {reason}); install one that it serves."
    )


def _partners() -> Iterator[dict[str, Component]]:
    models = host_models()
    for model in models:
        yield {"model": model}
    for model, statistic in itertools.product(models, examples(Statistic)):
        if model.summariser(statistic.reads):
            yield {"model": model, "statistic": statistic}
