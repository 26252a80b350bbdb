"""What conditional designs share. The totals are U and the three distinct covariances of V, summed over units.

A unit is a table of its cases and its other members by genotype.
"""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

import attrs
import numpy as np

from pgxframe import Array, GenotypeScores, GenotypeTables, Multinomials, Observed, Source, Statistic, Wording
from pgxframe.toolkit import GeneticModel

Counts = tuple[int, ...]
"""The members with 0, 1 and 2 copies."""
Kind = tuple[Counts, Counts]
"""A unit's cases, and its other members."""


def compositions(size: int) -> Iterator[Counts]:
    """Yield every way to give so many members their genotypes."""
    return ((size - one - two, one, two) for two in range(size + 1) for one in range(size - two + 1))


def _tables(kinds: Array, counts: Array) -> GenotypeTables:
    return GenotypeTables(kinds[None], counts, matched=True)


def _totals(tables: GenotypeTables) -> Array:
    scores = tables.scores()
    return np.hstack([scores.u, -scores.v[:, [0, 0, 1], [1, 2, 2]]])


def units(kinds: Iterable[tuple[float, Kind]]) -> Multinomials:
    """Return the source of units that are of each kind with a weight."""
    merged: dict[Kind, float] = {}
    for weight, kind in kinds:
        if weight > 0:
            merged[kind] = merged.get(kind, 0.0) + weight
    weights, tables = np.array(list(merged.values())), np.array(list(merged), dtype=float)
    added = _totals(GenotypeTables(tables[:, None], matched=True))
    return Multinomials((weights / weights.sum())[None], contributions=added, tables=functools.partial(_tables, tables))


def shuffled(tables: GenotypeTables) -> Multinomials:
    """Return H0 for units like one study's: any members of a unit might have been its cases."""
    kinds = []
    for (cases, controls), times in zip(tables.counts[0].astype(int), tables.repeats[0].tolist(), strict=True):
        members, drawn = (cases + controls).tolist(), int(cases.sum())
        for other in compositions(drawn):
            chance = math.prod(map(math.comb, members, other)) / math.comb(sum(members), drawn)
            kinds.append((times * chance, (other, tuple(np.subtract(members, other).tolist()))))
    return units(kinds)


def observed(kinds: Sequence[Kind], times: Sequence[float], size: float) -> Observed:
    """Return the data of a look that has so many units of each kind."""
    tables = _tables(np.array(kinds, dtype=float), np.array([times], dtype=float))
    return Observed(_totals(tables)[0], sum(times), size, null=shuffled(tables), tables=tables)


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

    def expected_null(self, effect: float) -> Source:
        assert isinstance(self, GeneticModel)
        source = self.source(effect)
        assert isinstance(source, Multinomials)
        return shuffled(source.expected_tables())


def given_in_words(statistic: Statistic, given: str) -> Wording:
    """Return a statistic's wording, with what its scores are conditional on."""
    return statistic.wording().with_first(f"Its scores and their variances are conditional on {given}.")
