"""What the genetic models share: a marker, the causal variant that it tags, and their relative risks."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal

import attrs
import numpy as np

from pgxframe import Array, Effect, Estimate, GenotypeScores, Model, Selection, Source, StudyError, parameter, probit

Mode = Literal["dominant", "additive", "recessive", "multiplicative"]

MIN_EXPECTED = 5
MARKER, CAUSAL = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])
"""The alleles that each of the four haplotypes carries."""
PAIRS = np.einsum("abm,abc->abmc", *(np.eye(3)[np.add.outer(alleles, alleles)] for alleles in (MARKER, CAUSAL)))
"""For two haplotypes, 1 at their copies of the marker's allele and of the causal one."""


def sparse_cell(expected: float, what: str = "an expected cell count") -> str | None:
    """Return the usual warning against a large-sample law, if it applies."""
    return f"{what} is {expected:.3g}, below {MIN_EXPECTED}" if expected < MIN_EXPECTED else None


def plain_ratio(
    measure: str, copies: int, against: int, log: float, variance: float, confidence: float, how: str
) -> Estimate:
    """Return a genotype's odds or hazard ratio from its logarithm, marked as unadjusted."""
    reach = probit((1 + confidence) / 2) * math.sqrt(variance)
    low, value, high = (math.exp(min(log + side * reach, 700)) for side in (-1, 0, 1))
    name = f"{measure.removeprefix('log ')} of {copies} {'copy' if copies == 1 else 'copies'} against {against}"
    return Estimate(name, f"unadjusted for the design; {how}", value, (low, high), confidence, large_sample=True)


def wrong_allele(frequency: float | None, selection: Selection) -> Iterator[str]:
    """Yield a warning if the allele that a design is about is not the one that is counted by default."""
    if frequency is not None and frequency > 0.5 and selection.effect_allele is None:
        yield (
            f"The design's effect allele is the commoner one ({frequency:g}), but lettered genotypes count the minor "
            "allele; name the right one with --effect-allele. Counts and 0/1/2 are taken as coded."
        )


def hardy_weinberg(q: float) -> Array:
    """Return the shares with 0, 1 and 2 copies under random mating."""
    return np.array([(1 - q) ** 2, 2 * q * (1 - q), q * q])


@attrs.frozen
class GeneticModel(Model):
    """A diallelic marker, which is or tags a variant whose genotypes multiply a risk."""

    gives: ClassVar[type] = GenotypeScores
    example: ClassVar[Mapping[str, object]] = {"allele_frequency": 0.4, "relative_risk": 1.5}
    usual: ClassVar[Mapping[str, object]] = {"statistic": "max3", "null": "gaussian", "sides": 2}

    allele_frequency: float = parameter(above=0, below=1, help="Population frequency of the marker's effect allele.")
    mode: Mode = parameter("additive", help="How the risk of one copy follows from that of two.")
    relative_risk: float | None = parameter(
        None,
        above=0,
        at_most=1e9,
        help='Risk with two causal copies over that with none. Needed unless solve = "effect".',
    )
    inbreeding: float | None = parameter(
        None, above=-1, below=1, help="Wright's F, the share by which heterozygotes are too few. Default: none."
    )
    r_squared: float | None = parameter(
        None, above=0, at_most=1, help="Linkage disequilibrium with the causal variant. Default: the marker is causal."
    )
    causal_frequency: float | None = parameter(
        None, above=0, below=1, help="Frequency of the causal allele, with r_squared. Default: the marker's."
    )

    def __attrs_post_init__(self) -> None:
        p, q = self.allele_frequency, self.causal_frequency or self.allele_frequency
        most = min(p * (1 - q) / (q * (1 - p)), q * (1 - p) / (p * (1 - q)))
        if (self.r_squared or 1.0) > most * (1 + 1e-9):
            raise StudyError(
                f"allele_frequency = {p:g} and causal_frequency = {q:g} allow r_squared of at most {most:.4g}; "
                "give one that is no larger."
            )
        if self.diplotypes().min() < 0:
            rarest = self.haplotypes()[self.haplotypes() > 0].min()
            raise StudyError(
                f"inbreeding = {self.inbreeding:g} makes a genotype's frequency negative; "
                f"it must be at least {-rarest / (1 - rarest):.4g} here."
            )

    def hypotheses(self) -> Effect:
        return Effect("relative_risk", 1.0, self.relative_risk, low=1e-9, high=1e9)

    def haplotypes(self) -> Array:
        """Return the frequencies of the four haplotypes."""
        p, q = self.allele_frequency, self.causal_frequency or self.allele_frequency
        both = min(p * q + math.sqrt((self.r_squared or 1.0) * p * (1 - p) * q * (1 - q)), p, q)
        found = np.array([1 - p - q + both, q - both, p - both, both])
        return np.where(found > 1e-14 * min(p, 1 - p), found, 0.0)

    def diplotypes(self) -> Array:
        """Return the chance of each ordered pair of haplotypes."""
        f, haplotypes = self.inbreeding or 0.0, self.haplotypes()
        return (1 - f) * np.outer(haplotypes, haplotypes) + f * np.diag(haplotypes)

    def genotypes(self) -> Array:
        """Return the population's shares: a row by the marker's copies, a column by the causal variant's."""
        return np.asarray((self.diplotypes().ravel() @ PAIRS.reshape(16, 9)).reshape(3, 3))

    def risks(self, effect: float) -> Array:
        """Return the relative risks of 0, 1 and 2 causal copies."""
        one = {"dominant": effect, "additive": (1 + effect) / 2, "recessive": 1.0, "multiplicative": math.sqrt(effect)}
        return np.array([1.0, one[self.mode], effect])

    def sparse(self, source: Source, n: float) -> str | None:
        moments = source.moments()
        assert moments is not None
        # In equal groups of cases and controls, a genotype's score has the variance of half a cell.
        variances = np.diag(self.scores(n * moments.mean).v[0])
        return sparse_cell(
            2 * variances[variances > 0].min(initial=math.inf), "the rarest genotype's informative count"
        )

    def reading_doubts(self, selection: Selection) -> Iterator[str]:
        return wrong_allele(self.allele_frequency, selection)

    def estimates(self, totals: Array, confidence: float) -> Iterator[Estimate]:
        scores = self.scores(totals)
        first, *others = np.flatnonzero(np.diag(scores.v[0]) > 0).tolist() or [0]
        covariance = np.linalg.pinv(scores.v[0][np.ix_(others, others)])
        for copies, log, variance in zip(others, covariance @ scores.u[0, others], np.diag(covariance), strict=True):
            yield plain_ratio(scores.measure, copies, first, log, variance, confidence, "one step from the score")

    def scores(self, totals: Array) -> GenotypeScores:
        """Return the summary of one row of totals."""
        found = self.summarise(totals[None])
        assert isinstance(found, GenotypeScores)
        return found


@attrs.frozen
class ResponseModel(GeneticModel):
    """A genetic model of a response, which is rare unless its rate is given."""

    response_rate: float | None = parameter(
        None, above=0, below=1, help="Share of the population that responds. Default: so few that it does not matter."
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.relative_risk is not None and (chances := self.response(self.relative_risk)).max() > 1:
            copies, remedy = ("two", "lower either") if self.relative_risk > 1 else ("no", "bring it nearer 1")
            raise StudyError(
                f"relative_risk = {self.relative_risk:g} with response_rate = {self.response_rate:g} makes "
                f"the response probability of {copies} copies {chances.max():.3g}, above 1; {remedy}."
            )

    def response(self, effect: float) -> Array:
        """Return the chance of responding with 0, 1 and 2 causal copies."""
        risks = self.risks(effect)
        return (self.response_rate or 1e-30) * risks / float(risks @ self.genotypes().sum(axis=0))

    def hypotheses(self) -> Effect:
        shares, rate = self.genotypes().sum(axis=0), self.response_rate or 0.0

        def possible(effect: float) -> bool:
            return bool(rate * max(effect, 1) <= self.risks(effect) @ shares)

        def limit(far: float) -> float:
            """Bisect for the relative risk, between 1 and ``far``, at which a probability reaches 1."""
            near = 1.0
            for _ in range(0 if possible(far) else 45):
                middle = math.sqrt(near * far)
                near, far = (middle, far) if possible(middle) else (near, middle)
            return far

        return attrs.evolve(super().hypotheses(), low=limit(1e-9), high=limit(1e9))

    def joint(self, effect: float) -> Array:
        """Return the population's shares: a row of responders and one of the rest, by the marker's copies."""
        chances = np.minimum(self.response(effect), 1)
        return np.asarray(np.array([chances, 1 - chances]) @ self.genotypes().T)
