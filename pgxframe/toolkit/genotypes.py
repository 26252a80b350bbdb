"""Frequencies of the genotypes with 0, 1 and 2 copies of an allele, and the ratios of their risks."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.null import Estimate, Stopped
from pgxframe.contracts.statistic import Criterion

_CLEAR_CHI_SQUARED = 6.6
"""The 1% point, on one degree of freedom."""
_FEWEST_HOMOZYGOTES = 5


def hardy_weinberg(frequency: float) -> Array:
    """Return the shares with 0, 1 and 2 copies under random mating: (1 − q)², 2q(1 − q) and q².

    Parameters
    ----------
    frequency
        The allele's frequency, q.

    Returns
    -------
    Array
        Three shares.

    Examples
    --------
    >>> hardy_weinberg(0.3).round(2)
    array([0.49, 0.42, 0.09])
    """
    return np.array([(1 - frequency) ** 2, 2 * frequency * (1 - frequency), frequency * frequency])


def allele_frequency(genotypes: Array) -> float:
    """Return the allele's frequency, from the numbers or shares with 0, 1 and 2 copies.

    Parameters
    ----------
    genotypes
        Three counts or shares.

    Returns
    -------
    float
        Half the heterozygotes and all the homozygotes, over everyone.

    Examples
    --------
    >>> allele_frequency(np.array([49, 42, 9]))
    0.3
    """
    return float(genotypes @ [0, 0.5, 1] / genotypes.sum())


def frequency_of_carried(carriers: float, inbreeding: float = 0.0) -> float:
    """Return the frequency q of an allele that a share of the population carries: 2q − q² − F q(1 − q).

    Parameters
    ----------
    carriers
        The share with one copy or two.
    inbreeding
        Wright's F.

    Returns
    -------
    float
        The smaller root of that quadratic, in a form that keeps its digits for a rare allele.

    Examples
    --------
    >>> round(frequency_of_carried(0.51), 9)
    0.3
    """
    return 2 * carriers / (2 - inbreeding + math.sqrt((2 - inbreeding) ** 2 - 4 * (1 - inbreeding) * carriers))


def inbreeding_of(genotypes: Array) -> float:
    """Return the share by which the heterozygotes are fewer than under random mating."""
    q = allele_frequency(genotypes)
    return float(1 - genotypes[1] / genotypes.sum() / (2 * q * (1 - q)))


def departs_clearly(inbreeding: float, n: float, frequency: float) -> bool:
    """Return whether n genotypes show so much inbreeding clearly: n F² is chi-squared, given enough homozygotes."""
    return n * inbreeding**2 > _CLEAR_CHI_SQUARED and n * min(frequency, 1 - frequency) ** 2 >= _FEWEST_HOMOZYGOTES


def fitted_genotypes(counts: Array) -> Array:
    """Return Hardy-Weinberg shares at the allele frequency seen, or the shares seen if they depart at the 1% level.

    Parameters
    ----------
    counts
        The subjects with 0, 1 and 2 copies.

    Returns
    -------
    Array
        Three shares. The test is n F² against chi-squared, where at least 5 rare homozygotes are expected.

    Examples
    --------
    >>> fitted_genotypes(np.array([50, 40, 10])).round(2), fitted_genotypes(np.array([60, 20, 20]))
    (array([0.49, 0.42, 0.09]), array([0.6, 0.2, 0.2]))
    """
    frequency = allele_frequency(counts)
    if counts.all() and departs_clearly(inbreeding_of(counts), counts.sum(), frequency):
        return np.asarray(counts / counts.sum())
    return hardy_weinberg(frequency)


def coding_matters(values: Callable[[Array], Array], tables: int = 1) -> bool:
    """Return whether a test changes when the other allele is counted.

    Parameters
    ----------
    values
        The test of rows of counts: six for each table, cases and then controls.
    tables
        How many tables a row has.

    Returns
    -------
    bool
        It is found by trying some tables both ways.

    Examples
    --------
    >>> coding_matters(lambda counts: abs(GenotypeScores.from_counts(counts).standardised([0, 1, 1])))
    True
    """
    counts = np.random.default_rng(0).integers(5, 60, (8, tables, 2, 3)).astype(float)
    as_coded, reversed_coding = (values(coded.reshape(8, -1)) for coded in (counts, counts[..., ::-1]))
    return not np.allclose(as_coded, reversed_coding, equal_nan=True)


def genotype_ratios(criterion: Criterion, stopped: Stopped, confidence: float, measure: str) -> Iterator[Estimate]:
    """Yield a model's ``likelihood_estimates``, for a study whose looks have genotype tables.

    Parameters
    ----------
    criterion, stopped, confidence
        As ``likelihood_estimates`` is given them.
    measure
        What the ratio is called, as in "log odds ratio".

    Returns
    -------
    iterator of Estimate
        The log ratio that a single trend test estimates, or else each genotype's ratio against the first.

    Examples
    --------
    >>> model = {"name": "case-control", "allele_frequency": 0.3, "relative_risk": 1.5, "response_rate": 0.1}
    >>> study = pgxframe.design({"model": model, "statistic": "trend", "null": "gaussian"}).study
    >>> counts = np.array([60.0, 40, 0, 80, 20, 0])
    >>> data = Observed(counts, 200, 200, tables=GenotypeTables.from_counts(counts[None]))
    >>> stopped = Stopped(sizes=(200,), boundaries=Boundaries([1.96]), totals=counts, observed=(data,))
    >>> (found,) = genotype_ratios(study.criterion, stopped, 0.95, "log odds ratio")
    >>> round(float(np.exp(found.value)), 3)
    2.667
    """
    from pgxframe.toolkit.likelihood.ratios import TabledLook, ratios

    looks = [TabledLook(data.tables) for data in stopped.observed if data.tables is not None]
    return ratios(criterion, looks, stopped, confidence, measure) if looks else iter(())
