"""What the genetic models share: a marker's genotype frequencies and relative risks."""

import math
from collections.abc import Mapping
from typing import ClassVar, Literal

import attrs
import numpy as np

from pgxframe import Array, Effect, GenotypeScores, Model, Multinomials, Source, StudyError, parameter

Mode = Literal["dominant", "additive", "recessive", "multiplicative"]

MIN_EXPECTED = 5


def sparse_cell(expected: float, what: str = "an expected cell count") -> str | None:
    """Return the usual warning against a large-sample law, if it applies."""
    return f"{what} is {expected:.3g}, below {MIN_EXPECTED}" if expected < MIN_EXPECTED else None


@attrs.frozen
class GeneticModel(Model):
    """A diallelic marker whose genotypes multiply a risk."""

    gives: ClassVar[type] = GenotypeScores
    usual: ClassVar[Mapping[str, object]] = {"statistic": "max3", "null": "gaussian", "sides": 2}

    allele_frequency: float = parameter(above=0, below=1, help="Population frequency of the effect allele.")
    mode: Mode = parameter("additive", help="How the risk of one copy follows from that of two.")
    relative_risk: float | None = parameter(
        None, above=0, help='Risk with two copies over that with none. Needed unless solve = "effect".'
    )

    def hypotheses(self) -> Effect:
        return Effect("relative_risk", 1.0, self.relative_risk, low=0.0)

    def frequencies(self) -> Array:
        """Return the population's shares with 0, 1 and 2 copies."""
        q = self.allele_frequency
        return np.array([(1 - q) ** 2, 2 * q * (1 - q), q * q])

    def risks(self, effect: float) -> Array:
        """Return the relative risks of 0, 1 and 2 copies."""
        one = {"dominant": effect, "additive": (1 + effect) / 2, "recessive": 1.0, "multiplicative": math.sqrt(effect)}
        return np.array([1.0, one[self.mode], effect])

    def sparse(self, source: Source, n: float) -> str | None:
        moments = source.moments()
        assert isinstance(source, Multinomials)
        assert moments is not None
        return sparse_cell(sum(source.group_sizes(n)) * moments.mean[moments.mean > 0].min())


@attrs.frozen
class ResponseModel(GeneticModel):
    """A genetic model of a response that the population shows at a known rate."""

    response_rate: float = parameter(above=0, below=1, help="Share of the population that responds.")

    def __attrs_post_init__(self) -> None:
        if self.relative_risk is not None and (chances := self.response(self.relative_risk)).max() > 1:
            copies, remedy = ("two", "lower either") if self.relative_risk > 1 else ("no", "bring it nearer 1")
            raise StudyError(
                f"relative_risk = {self.relative_risk:g} with response_rate = {self.response_rate:g} makes "
                f"the response probability of {copies} copies {chances.max():.3g}, above 1; {remedy}."
            )

    def response(self, effect: float) -> Array:
        """Return the chance of responding with 0, 1 and 2 copies."""
        risks = self.risks(effect)
        return self.response_rate * risks / float(risks @ self.frequencies())

    def hypotheses(self) -> Effect:
        def limit(far: float) -> float:
            """Bisect for the relative risk, between 1 and ``far``, at which a probability reaches 1."""
            near = 1.0
            for _ in range(0 if self.response(far).max() <= 1 else 50):
                middle = math.sqrt(near * far)
                near, far = (middle, far) if self.response(middle).max() <= 1 else (near, middle)
            return far

        return attrs.evolve(super().hypotheses(), low=limit(1e-9), high=limit(1e9))

    def joint(self, effect: float) -> Array:
        """Return the population's shares: a row of responders and one of the rest, by copies."""
        chances = np.minimum(self.response(effect), 1)
        joint: Array = np.array([chances, 1 - chances]) * self.frequencies()
        return joint
