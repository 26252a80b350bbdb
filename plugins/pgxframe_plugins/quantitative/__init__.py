"""A measurement, such as a dose or a concentration, whose mean depends on the genotype."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar, Literal

import attrs
import numpy as np

from pgxframe import (
    Array,
    Effect,
    GenotypeScores,
    MarkerFit,
    MeasuredScores,
    Model,
    Moments,
    Observed,
    Outcomes,
    Selection,
    Source,
    Statistic,
    StudyError,
    Subjects,
    Table,
    Wording,
    hookimpl,
    parameter,
    ratio,
    toolkit,
)
from pgxframe.toolkit import MarkerModel, fitted_genotypes

_SHARE_OF_ONE_COPY = {"dominant": 1.0, "additive": 0.5, "recessive": 0.0}
_MOST_SDS = 1000
_OUTCOME_COLUMNS = ("outcome", "response", "phenotype", "pheno", "pheno1", "trait", "measurement", "y")
_FEW = 10


@attrs.frozen(eq=False)
class _Normals(Source):
    """Subjects who fall into cells, in each of which the outcome is normal.

    The totals are the subjects with 0, 1 and 2 copies, the sums of their outcomes, and the sum of all the squares.
    """

    shares: Array
    means: Array
    """Of each cell, as are ``shares`` and ``copies``."""
    copies: Array
    sd: float

    @property
    def width(self) -> int:
        return 7

    def draw(self, totals: Array, start: float, stop: float, rng: np.random.Generator) -> Array:
        added = round(stop) - round(start)
        # The noise has a stream of its own, so that it is the same at every size that the searcher tries.
        noise, spread = np.random.default_rng(rng.integers(2**63)).spawn(2)
        counts = rng.multinomial(added, self.shares, size=len(totals)).astype(float)
        sums = counts * self.means + self.sd * np.sqrt(counts) * noise.standard_normal(counts.shape)
        within = self.sd**2 * 2 * spread.standard_gamma((added - (counts > 0).sum(axis=1)) / 2)
        squares = within + (sums**2 / np.maximum(counts, 1)).sum(axis=1)
        genotypes = np.eye(3)[self.copies.astype(int)]
        return np.column_stack([counts @ genotypes, sums @ genotypes, squares])

    def moments(self) -> Moments:
        # Three points of Gauss and Hermite's rule give the normal's first five moments exactly.
        y = (self.means[:, None] + self.sd * np.sqrt(3) * np.array([-1, 0, 1])).ravel()
        weights = np.outer(self.shares, [1 / 6, 2 / 3, 1 / 6]).ravel()
        genotypes = np.repeat(np.eye(3)[self.copies.astype(int)], 3, axis=0)
        added = np.column_stack([genotypes, genotypes * y[:, None], y**2])
        centred = added - weights @ added
        return Moments(weights @ added, (centred.T * weights) @ centred)


@attrs.frozen
class Quantitative(MarkerModel):
    """A measurement whose mean depends on the genotype, analysed by linear regression.

    Data are a row per subject, with the outcome, the genotype and any covariates. The variance is estimated, so each
    look is judged by Student's t or its like. In a small study, add a subject for each term of the covariates.
    """

    name: ClassVar[str] = "quantitative"
    questions: ClassVar[Mapping[str, Mapping[str, object]]] = {
        "Does a variant change a measurement, such as the dose needed?": {
            "allele_frequency": 0.3,
            "difference": 7,
            "sd": 12,
        }
    }
    gives: ClassVar[type] = MeasuredScores
    usual: ClassVar[Mapping[str, object]] = {**MarkerModel.usual, "null": "conditional"}
    selects: ClassVar[tuple[str, ...]] = ("covariates",)
    example: ClassVar[Mapping[str, object]] = {"allele_frequency": 0.4, "difference": 0.5}
    example_data: ClassVar[Mapping[str, Sequence[object]]] = {
        "outcome": [4.1, 5.3, 6.2, 4.8, 3.9, 5.5],
        "rs1": [0, 1, 2, 1, 0, 0],
    }

    mode: Literal["dominant", "additive", "recessive"] = parameter(
        "additive", help="How the mean of one copy follows from that of two."
    )
    difference: float | None = parameter(
        None, help='Mean with two causal copies less that with none. Needed unless solve = "effect".'
    )
    sd: float = parameter(
        1.0,
        at_least=1e-100,
        at_most=1e100,
        help="Standard deviation within a genotype, after any covariates.",
        label="Standard deviation",
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if abs(self.difference or 0) > _MOST_SDS * self.sd:
            raise StudyError(
                f"difference = {self.difference:g} is past the limit of {_MOST_SDS} times sd = {self.sd:g}."
            )

    def hypotheses(self) -> Effect:
        return Effect(
            "difference",
            0.0,
            self.difference,
            low=-_MOST_SDS * self.sd,
            high=_MOST_SDS * self.sd,
            in_words="the mean of the outcome does not depend on the genotype",
            label="difference between two copies and none",
        )

    def source(self, effect: float) -> Source:
        return self._source(effect, self.genotypes(), self.sd)

    def _source(self, effect: float, genotypes: Array, sd: float) -> Source:
        """Return the subjects of a population with these shares, by the marker's copies and the causal variant's."""
        means = effect * np.array([0, _SHARE_OF_ONE_COPY[self.mode], 1])
        marker, causal = np.nonzero(genotypes > 0)
        shares = genotypes[marker, causal] / genotypes[marker, causal].sum()
        # No test depends on where zero is, and sums of squares about the mean keep their digits.
        return _Normals(shares, means[causal] - shares @ means[causal], marker.astype(float), sd)

    def summarise(self, totals: Array) -> MeasuredScores:
        counts, sums, squares = totals[:, :3], totals[:, 3:6], totals[:, 6]
        n = counts.sum(axis=1)
        mean = np.nan_to_num(ratio(sums.sum(axis=1), n))
        precision = np.nan_to_num(ratio(np.where(n > 2, n - 1, 0), squares - n * mean**2))
        u = (sums - counts * mean[:, None]) * precision[:, None]
        pairs = counts[:, [0, 0, 1]] * counts[:, [1, 2, 2]] * np.nan_to_num(ratio(precision, n))[:, None]
        return MeasuredScores(u, GenotypeScores.from_pairs(u, pairs).v, "difference", degrees=n - 1)

    def sparse(self, source: Source, n: float) -> str | None:
        moments = source.moments()
        assert moments is not None
        expected = n * np.sort(moments.mean[:3])[:2].sum()
        return f"only {expected:.2g} subjects are expected outside the commonest genotype" if expected < _FEW else None

    def fit_outcomes(self, subjects: Subjects) -> Outcomes:
        return toolkit.linear_outcomes(subjects, _measurements(subjects))[0]

    def read(self, tables: Sequence[Table], selection: Selection) -> list[Observed]:
        subjects = Subjects(tables, selection)
        values = {**_measurements(subjects), "genotype": subjects.marker()}
        subjects.require_growth(values)
        looks = []
        for outcomes, genotypes in zip(toolkit.linear_outcomes(subjects, values), values["genotype"], strict=True):
            copies, n = genotypes[outcomes.used].astype(int), len(outcomes.values)
            y = outcomes.values - outcomes.values.sum() / max(n, 1)
            totals = np.array([*np.bincount(copies, minlength=3), *np.bincount(copies, y, minlength=3), y @ y])
            fit = outcomes.fit(copies * 1.0)
            null = self._source(0.0, np.diag(toolkit.equivalent_genotypes(fit.scores(), totals[:3])), self.sd)
            looks.append(Observed(totals, n, n, tuple(subjects.notes), null, extendable=False, fit=fit))
        return looks

    def fitted_source(self, looks: Sequence[Observed], effect: float) -> Source:
        """Return later subjects with the genotype frequencies seen, and the residual variance that the data have."""
        data, planned = looks[-1], self.genotypes()
        counts = data.totals[:3]
        slope = data.fit.slope() if isinstance(data.fit, MarkerFit) and (counts > 0).sum() > 1 else None
        if slope is None or not slope.se[0] > 0:
            return self.source(effect)
        # A slope's error is the residual sd over the root of the copies' sum of squares.
        spread = counts @ (np.arange(3) - 2 * toolkit.allele_frequency(counts)) ** 2
        causal_given_marker = planned / np.maximum(planned.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        genotypes = fitted_genotypes(counts)[:, None] * causal_given_marker
        return self._source(effect, genotypes, float(slope.se[0] * np.sqrt(spread)))

    def wording(self) -> Wording:
        effect = f"Inheritance is assumed to be {self.mode}"
        if self.difference is not None:
            effect += f", with a difference of {self.difference:g} between the means with two copies and with none"
        spread = f"The standard deviation within a genotype, after any covariates, is assumed to be {self.sd:g}."
        phrase = "a study of genetic association with a quantitative trait"
        return Wording(phrase, sentences=(*self.assumptions_in_words(), f"{effect}.", spread))

    def wording_of_test(self, statistic: Statistic) -> Wording:
        how = "It is made from the linear regression of the trait on the genotype, and any covariates."
        return statistic.wording().with_first(how)

    def other_truths(self) -> Mapping[str, Mapping[str, object]]:
        modes = {f"{mode.capitalize()} inheritance": {"mode": mode} for mode in _SHARE_OF_ONE_COPY if mode != self.mode}
        spreads = {f"Standard deviation {sd:.3g}": {"sd": sd} for sd in (0.8 * self.sd, 1.2 * self.sd)}
        return {**spreads, **modes, **super().other_truths()}


def _measurements(subjects: Subjects) -> dict[str, list[Array]]:
    return {"outcome": subjects.measurements(subjects.outcome_column(_OUTCOME_COLUMNS))}


@hookimpl
def pgxframe_models() -> Iterator[type[Model]]:
    yield Quantitative
