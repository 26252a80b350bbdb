"""Doses of fixed size, in which genotypes and responses are random."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import ClassVar, Literal

import attrs
import numpy as np

from pgxframe import (
    Array,
    Boundaries,
    Criterion,
    DoseCells,
    Effect,
    Estimate,
    GenotypeScores,
    GenotypeTables,
    Model,
    Multinomials,
    Observed,
    PlannedAllele,
    Selection,
    Source,
    Statistic,
    Stopped,
    StudyError,
    Table,
    parameter,
)
from pgxframe.toolkit import (
    allele_frequency,
    coding_matters,
    fitted_genotypes,
    frequency_of_carried,
    genotype_ratios,
    hardy_weinberg,
)
from pgxframe_plugins.genotype_dose.contrast import Contrast

_MOST_DOSES = 20
_MEASURE = "log odds ratio within doses"


@attrs.frozen
class GenotypeDose(Model):
    """A trial of several doses, whose response rates may depend on a genotype.

    Under H0 every genotype has its dose's mean rate. The effect, `effect_scale`, runs from 0 at H0 to 1 at the rates
    in `response`. The genetic statistics test the genotype within doses. Data are a row per subject, with a dose, an
    outcome and a genotype; or a row per cell, with the columns `dose`, `genotype`, `n` and `responders`.
    """

    name: ClassVar[str] = "genotype-dose"
    example: ClassVar[Mapping[str, object]] = {"allele_frequency": 0.4, "response": [[0.3, 0.3, 0.3], [0.35, 0.5, 0.6]]}
    example_data: ClassVar[Mapping[str, Sequence[object]]] = {
        "dose": [0, 10],
        "case_0": [3, 4],
        "case_1": [4, 6],
        "case_2": [1, 3],
        "control_0": [7, 6],
        "control_1": [9, 6],
        "control_2": [3, 2],
    }
    gives: ClassVar[type] = DoseCells
    usual: ClassVar[Mapping[str, object]] = {
        "statistic": "contrast",
        "null": "monte-carlo",
        "sides": 1,
        "compare": {"name": "gaussian", "power_variance": "unit"},
    }

    allele_frequency: float | None = parameter(
        None, above=0, below=1, help="Population frequency of the effect allele."
    )
    carrier_frequency: float | None = parameter(
        None, above=0, below=1, help="Instead of allele_frequency: the share of the population with one copy or two."
    )
    response: tuple[tuple[float, ...], ...] = parameter(
        at_least=0, at_most=1, help="Response rates: a row per dose, lowest first, and a column for 0, 1 and 2 copies."
    )
    allocation: tuple[float, ...] | None = parameter(
        None, above=0, help="Each dose's share of the subjects. Default: equal."
    )
    doses: tuple[str, ...] | tuple[float, ...] | None = parameter(
        None, help="What the data call each dose. Default: numbers in increasing order, or placebo, low, medium, high."
    )
    alleles: tuple[int, ...] | None = parameter(
        None, at_least=2, help="Alleles at each candidate locus, to count the study's tests by Elston et al.'s rule."
    )
    loci: int | None = parameter(
        None, at_least=1, help="Number of candidate loci alike; diallelic unless alleles says."
    )
    tested: Literal["interactions", "both"] | None = parameter(
        None, help="For that rule: whether allele effects are tested as well as interactions. Default: interactions."
    )

    @property
    def _frequency(self) -> float:
        return self.allele_frequency or frequency_of_carried(self.carrier_frequency or 0.0)

    def __attrs_post_init__(self) -> None:
        if (self.allele_frequency is None) == (self.carrier_frequency is None):
            raise StudyError("it needs allele_frequency or carrier_frequency, and only one of them.")
        count = len(self.response)
        if count > _MOST_DOSES:
            raise StudyError(f"response has {count} doses; the limit is {_MOST_DOSES}.")
        for dose, row in enumerate(self.response, start=1):
            if len(row) != 3:
                raise StudyError(
                    f"row {dose} of response has {len(row)} rates; each dose needs 3, for 0, 1 and 2 copies."
                )
        for name, values in (("allocation", self.allocation), ("doses", self.doses)):
            if values is not None and len(values) != count:
                raise StudyError(f"{name} has {len(values)} entries, but response has {count} doses.")
        if self.allocation and abs(sum(self.allocation) - 1) > 1e-6:
            raise StudyError(
                f"allocation = {list(self.allocation)} sums to {sum(self.allocation):.7g}; it must sum to 1."
            )
        if self.doses and len({str(dose).casefold() for dose in self.doses}) < count:
            raise StudyError(f"doses = {list(self.doses)} names a dose twice.")
        if self.loci and self.alleles and len(self.alleles) not in (1, self.loci):
            raise StudyError(
                f"alleles has {len(self.alleles)} entries; give one, or one for each of the {self.loci} loci."
            )
        if self.tested and not (self.loci or self.alleles):
            raise StudyError("tested counts the tests of loci or alleles; give one of those.")

    def counted_tests(self) -> int | None:
        """Return two tests for each allele, or four with allele effects; half as many if every locus is diallelic."""
        if not (self.loci or self.alleles):
            return None
        alleles = self.alleles or (2,)
        total = sum(alleles) * (self.loci or 1 if len(alleles) == 1 else 1)
        return total * (4 if self.tested == "both" else 2) // (2 if max(alleles) == 2 else 1)

    def defaults(self) -> Mapping[str, object]:
        return {**self.usual, "tests": self.counted_tests() or 1}

    def _departures(self) -> tuple[Array, Array]:
        """Return each dose's mean rate, and each cell's difference from it."""
        rates = np.array(self.response)
        means = (rates[:, :1] + (rates - rates[:, :1]) @ hardy_weinberg(self._frequency)[:, None]).clip(0, 1)
        return means, rates - means

    def hypotheses(self) -> Effect:
        means, gaps = self._departures()
        ends = np.concatenate([((limit - means + 0 * gaps)[gaps != 0] / gaps[gaps != 0]) for limit in (0, 1)])
        low, high = ends[ends <= 0].max(initial=-1e6), ends[ends > 0].min(initial=1e6)
        return Effect(
            "effect_scale",
            0.0,
            1.0,
            low=float(low),
            high=max(float(high), 1.0),
            in_words="response at each dose does not depend on the genotype",
        )

    def source(self, effect: float) -> Multinomials:
        return self._source(effect, hardy_weinberg(self._frequency))

    def _source(self, effect: float, genotypes: Array) -> Multinomials:
        means, gaps = self._departures()
        rates = np.array(self.response) if effect == 1 else (means + effect * gaps).clip(0, 1)
        shares = np.array(self.allocation or (1.0,) * len(rates))
        return _doses(genotypes, rates, shares)

    def summarise(self, totals: Array) -> DoseCells:
        cells = totals.T.reshape(-1, 2, 3, len(totals))
        return DoseCells(
            np.moveaxis(cells[:, 0] + cells[:, 1], -1, 0), np.moveaxis(cells[:, 0], -1, 0), np.array(self.response)
        )

    def summariser(self, wanted: type) -> Callable[[Array], object] | None:
        return _stratified if wanted is GenotypeScores else super().summariser(wanted)

    def explain(self, statistic: Statistic, sizes: Sequence[float], boundaries: Boundaries) -> Iterator[str]:
        yield f"The doses end with {', '.join(f'{n:,}' for n in self.source(0).group_sizes(sizes[-1]))} subjects."
        if tests := self.counted_tests():
            yield f"Elston et al.'s rule counts {tests:,} tests for these loci."

    def planned_allele(self, criterion: Criterion, effect: float) -> PlannedAllele:
        matters = coding_matters(criterion.values, len(self.response))
        return PlannedAllele(frequencies=(self._frequency,) * 2, matters=matters)

    def fitted_null(self, looks: Sequence[Observed]) -> Source:
        """Return H0 given the subjects that each dose has of each genotype, so that only the responses are random."""
        fitted = looks[-1].null
        assert isinstance(fitted, Multinomials)
        cells = fitted.probabilities.reshape(-1, 2, 3)
        genotypes = cells[0].sum(axis=0)
        present = np.tile(genotypes > 0, len(cells))
        rates = np.repeat(cells[:, 0].sum(axis=1), 3)[present]
        places = np.arange(cells.size).reshape(cells.shape).swapaxes(1, 2).reshape(-1, 2)[present]
        sizes = {look.size: look.totals.reshape(cells.shape).sum(axis=1).ravel()[present] for look in looks}
        return Multinomials(
            np.column_stack([rates, 1 - rates]),
            tuple(np.outer(fitted.shares, genotypes).ravel()[present].tolist()),
            {size: tuple(map(round, subjects)) for size, subjects in sizes.items()},
            contributions=np.eye(cells.size)[places.ravel()],
        )

    def fitted_source(self, looks: Sequence[Observed], effect: float) -> Source:
        seen = looks[-1].totals.reshape(-1, 3).sum(axis=0)
        if not 0 < allele_frequency(seen) < 1:
            return self.source(effect)
        return self._source(effect, fitted_genotypes(seen))

    def likelihood_estimates(self, criterion: Criterion, stopped: Stopped, confidence: float) -> Iterator[Estimate]:
        from pgxframe_plugins.genotype_dose.inference import contrast_estimate

        if criterion.summarise is _stratified:
            yield from genotype_ratios(criterion, stopped, confidence, _MEASURE)
        elif isinstance(criterion.statistic, Contrast):
            yield from filter(None, [contrast_estimate(criterion, criterion.statistic, stopped, confidence)])

    def read(self, tables: Sequence[Table], selection: Selection) -> list[Observed]:
        from pgxframe_plugins.genotype_dose.reading import read_cells

        looks, notes = read_cells(tables, selection, len(self.response), self.doses)
        return [
            Observed(cells.ravel(), n, n, notes, _fitted(cells), tables=GenotypeTables(cells[None]))
            for cells, n in zip(looks, np.sum(looks, axis=(1, 2, 3)).tolist(), strict=True)
        ]


def _fitted(cells: Array) -> Multinomials:
    sizes = cells.sum(axis=(1, 2))
    # With no response at a dose, or nothing else, half a subject keeps H0 from ruling out what comes next.
    rates = cells[:, 0].sum(axis=1).clip(0.5, np.maximum(sizes - 0.5, 0.5)) / np.maximum(sizes, 1)
    return _doses(cells.sum(axis=(0, 1)) / max(cells.sum(), 1), rates[:, None], np.maximum(sizes, 0.5))


def _doses(genotypes: Array, rates: Array, sizes: Array) -> Multinomials:
    """Return a group per dose: its responders by copies, then the rest."""
    cells = np.hstack([genotypes * rates, genotypes * (1 - rates)])
    return Multinomials(cells, tuple((sizes / sizes.sum()).tolist()), tables=GenotypeTables.from_counts)


def _stratified(totals: Array) -> GenotypeScores:
    doses = [GenotypeScores.from_counts(totals[:, first : first + 6]) for first in range(0, totals.shape[1], 6)]
    u, v = np.sum([dose.u for dose in doses], axis=0), np.sum([dose.v for dose in doses], axis=0)
    return GenotypeScores(u, v, _MEASURE)
