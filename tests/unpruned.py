"""Exact designs by trying everything, with scipy's laws and nothing of pgxframe's."""

import functools
import itertools

import numpy as np
from scipy import stats


@functools.cache
def step(rate, population, m, n):
    """Return the chance of going from each count among m patients to each count among n."""
    early, late = np.arange(m + 1)[:, None], np.arange(n + 1)
    if population is None:
        return stats.binom.pmf(late - early, n - m, rate)
    left = round(rate * population) - early
    return np.nan_to_num(stats.hypergeom.pmf(late - early, population - m, left, n - m))


def rejection(rate, population, looks):
    """Return the chance of rejecting and the expected size of (n, futility, efficacy) looks."""
    mass, m, reject, expected = np.ones(1), 0, 0.0, 0.0
    for n, low, high in looks:
        expected += (n - m) * mass.sum()
        mass, m, counts = mass @ step(rate, population, m, n), n, np.arange(n + 1)
        reject += mass[counts >= high].sum()
        mass = mass * ((counts > low) & (counts < high))
    return reject, expected


def designs(model, alpha, power, stopping, stages, most):
    """Yield (n, expected size under H0, under H1) of every valid design with at most ``most`` patients."""
    rates, population = (model["p0"], model["p1"]), model.get("population")
    for sizes in itertools.combinations(range(1, most), stages - 1):
        mass, reject, expected, m = np.ones((2, 1, 1)), np.zeros((2, 1)), np.zeros((2, 1)), 0
        for size in sizes:
            expected = expected + (size - m) * mass.sum(axis=2)
            mass = mass @ np.array([step(rate, population, m, size) for rate in rates])
            lows = range(-1, 0 if stopping == "efficacy" else size)
            highs = range(size + 1 if stopping == "futility" else 1, size + 2)
            pairs = np.array(
                [(a, b) for a in lows for b in highs if a + 1 < b and (stages > 2 or (a, b) != (-1, size + 1))]
            )
            counts, m = np.arange(size + 1), size
            reject = (reject[..., None] + mass @ (counts[:, None] >= pairs[:, 1])).reshape(2, -1)
            mass = (mass[:, :, None] * ((counts > pairs[:, :1]) & (counts < pairs[:, 1:]))).reshape(2, -1, size + 1)
            expected = expected.repeat(len(pairs), axis=1)
        for n in range(m + 1, most + 1):
            last = mass @ np.array([step(rate, population, m, n) for rate in rates])
            tails = reject[..., None] + last[..., ::-1].cumsum(axis=2)
            valid = ((tails[0] <= alpha * (1 + 1e-11)) & (tails[1] >= power - 1e-11)).any(axis=1)
            for under_h0, under_h1 in (expected + (n - m) * mass.sum(axis=2))[:, valid].T:
                yield n, under_h0, under_h1
