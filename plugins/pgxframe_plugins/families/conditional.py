"""What conditional designs share. The totals are U and the three distinct covariances of V, summed over units."""

from collections.abc import Iterable, Sequence
from typing import ClassVar

import attrs
import numpy as np

from pgxframe import Array, GenotypeScores, Multinomials, Observed, Source
from pgxframe_plugins.genetics import PAIRS, GeneticModel


def contribution(cases: Array, chances: Array, spread: float = 1.0) -> Array:
    """Return what a unit adds, when under H0 each case has these chances of each genotype.

    ``spread`` is the variance of the cases' counts over that of a single case.
    """
    pairs = spread * np.array([chances[0] * chances[1], chances[0] * chances[2], chances[1] * chances[2]])
    return np.concatenate([cases - cases.sum() * chances, pairs])


def units(kinds: Iterable[tuple[float, Array]]) -> Multinomials:
    """Return the source of units that are of each kind with a weight, and then make its contribution."""
    merged: dict[tuple[float, ...], float] = {}
    for weight, added in kinds:
        if weight > 0:
            key = tuple(added.tolist())
            merged[key] = merged.get(key, 0.0) + weight
    weights = np.array(list(merged.values()))
    return Multinomials((weights / weights.sum())[None], contributions=np.array(list(merged)))


def matings(model: GeneticModel) -> tuple[Array, Array]:
    """Return the chance of each pair of parents, and their child's law over marker and causal copies.

    Parents are indexed by their four haplotypes. The marker and the causal variant do not recombine.
    """
    one = model.diplotypes()
    passed = (np.eye(4)[:, None] + np.eye(4)[None]) / 2
    return np.multiply.outer(one, one), np.einsum("abi,cdj,ijmk->abcdmk", passed, passed, PAIRS, optimize=True)


class Conditional:
    """The part of a model that follows from its totals."""

    __slots__ = ()

    measure: ClassVar[str] = "log odds ratio"

    def summarise(self, totals: Array) -> GenotypeScores:
        return GenotypeScores.from_pairs(totals[:, :3], totals[:, 3:], self.measure)

    def fitted_null(self, looks: Sequence[Observed]) -> Source:
        fitted = looks[-1].null
        assert isinstance(fitted, Multinomials)
        return attrs.evolve(fitted, observed={look.size: (int(look.n),) for look in looks})
