"""Where to draw from: mixtures of tilted cell probabilities, fitted by the cross-entropy method.

Each rung of a ladder is a mixture fitted to the most extreme tables of the rung before. A tail may be reached in
several ways, such as either sign or any mode, which is why one tilt is not enough. A way that opens only far out is
missed by the ladder, so the tail is also scouted from outside. The final mixture keeps every rung and H0 itself, which
bounds the weights.
"""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from pgxframe import Array, Criterion, Multinomials
from pgxframe.limits import MIN_PROBABILITY
from pgxframe.toolkit.raw_data.scouting import likely_tables

DEEPEST = 1e-40
_PILOT = 4000
_ELITE = 0.15
_TILTS = 10
_EM_STEPS = 6
_MOST_RUNGS = 40
_SAFETY = 0.05
_TOP_SHARE = 0.7
_SCOUTINGS, _SCOUTED, _SCOUT_SHARE = 2, 24, 0.02


@attrs.frozen(eq=False)
class Mixture:
    """Cell probabilities with shape (tilts, groups, cells), and each tilt's share."""

    tilts: Array
    shares: Array

    def draw(self, count: int, sizes: Sequence[Sequence[int]], rng: np.random.Generator) -> Iterator[Array]:
        """Yield cumulative counts, with shape (count, groups × cells), for each look's group sizes."""
        tilts = self.tilts[rng.choice(len(self.shares), count, p=self.shares)]
        counts = np.zeros(tilts.shape)
        for more in np.diff(sizes, axis=0, prepend=0):
            counts = counts + rng.multinomial(more, tilts)
            yield counts.reshape(count, -1)

    def log_ratios(self, counts: Array, null: Array) -> Array:
        """Return the logarithm of share × likelihood ratio against H0, with a row for each tilt."""
        logs = np.log(np.where(null > 0, self.tilts, 1) / np.where(null > 0, null, 1)).reshape(len(self.tilts), -1)
        return np.asarray(logs @ counts.T + np.log(self.shares)[:, None])

    def weights(self, counts: Array, null: Array) -> Array:
        """Return each table's probability under H0 over that under the mixture."""
        logs = self.log_ratios(counts, null)
        top = logs.max(axis=0)
        return np.asarray(np.exp(-top) / np.exp(logs - top).sum(axis=0))

    @staticmethod
    def of(parts: Sequence[tuple[float, "Mixture"]]) -> "Mixture":
        shares = np.concatenate([share * part.shares for share, part in parts])
        return Mixture(np.concatenate([part.tilts for _, part in parts]), shares / shares.sum())


def fit(
    criterion: Criterion,
    draws: Multinomials,
    n: float,
    bound: float,
    chance: float,
    rng: np.random.Generator,
    scout: bool,
) -> Mixture:
    """Return a mixture that reaches ``bound``, or the tail with this ``chance`` if that comes first."""
    null, sizes = draws.probabilities, draws.group_sizes(n)
    rungs, reached = [Mixture(null[None], np.ones(1))], -math.inf
    while len(rungs) < _MOST_RUNGS:
        current = Mixture.of([(0.85, rungs[-1]), *((0.15, rung) for rung in rungs[-2:-1])])
        counts, values, weights = _pilot(criterion, draws, sizes, current, rng)
        higher = int((values > reached).sum())
        wanted = min(int((values >= bound).sum()) or 1, _PILOT), int((weights.cumsum() <= chance * _PILOT).sum())
        enough = int(_ELITE * _PILOT)
        if not higher or (len(rungs) == 1 and max(wanted) >= enough):
            break
        reached = values[min(max(*wanted, enough), higher) - 1]
        elite = values >= reached
        rungs.append(_fitted(counts[elite], weights[elite], null, rng))
        if max(wanted) >= enough:
            break
    if len(rungs) == 1:
        return rungs[0]
    lower = [((1 - _SAFETY - _TOP_SHARE) / max(len(rungs) - 2, 1), rung) for rung in rungs[1:-1]]
    mixture = Mixture.of([(_SAFETY, rungs[0]), *lower, (_TOP_SHARE, rungs[-1])])
    for _ in range(_SCOUTINGS if scout else 0):
        counts, values, weights = _pilot(criterion, draws, sizes, mixture, rng)
        edge = min(bound, values[min(int((weights.cumsum() <= chance * _PILOT).sum()), _PILOT - 1)])
        if len(tables := likely_tables(criterion, draws, sizes, edge, counts[values >= edge], rng)):
            mixture = _covering(mixture, tables, null)
    return mixture


def _pilot(
    criterion: Criterion, draws: Multinomials, sizes: Sequence[int], mixture: Mixture, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Return tables drawn from a mixture, their values and their weights, from the highest value down."""
    (counts,) = mixture.draw(_PILOT, [sizes], rng)
    values = np.nan_to_num(criterion.values(draws.totals(counts)), nan=-math.inf, neginf=-math.inf)
    order = values.argsort()[::-1]
    return counts[order], values[order], mixture.weights(counts[order], draws.probabilities)


def _covering(mixture: Mixture, tables: Array, null: Array) -> Mixture:
    """Add a tilt at the table with the largest weight, again and again."""
    ratios, added = 1 / (mixture.weights(tables, null) + MIN_PROBABILITY), []
    for _ in range(_SCOUTED):
        tilt = Mixture(_tilts(tables[ratios.argmin()], null, 0.0, 0.3), np.ones(1))
        ratios += _SCOUT_SHARE * np.exp(tilt.log_ratios(tables, null)[0].clip(max=600))
        added.append((_SCOUT_SHARE, tilt))
    return Mixture.of([(1.0, mixture), *added])


def _tilts(means: Array, null: Array, pull: float, spare: float) -> Array:
    """Return the cell probabilities of mean counts, with a share ``pull`` and ``spare`` subjects more from H0."""
    cells = means.reshape(-1, *null.shape)
    cells = cells + (pull * cells.sum(axis=2, keepdims=True) + spare) * null
    return np.asarray(cells / cells.sum(axis=2, keepdims=True))


def _fitted(counts: Array, weights: Array, null: Array, rng: np.random.Generator) -> Mixture:
    """Fit a mixture of multinomials to weighted tables by EM."""
    # Capping the weights stops one lucky table from deciding the fit, and keeps the lesser ways into the tail alive.
    weights = np.minimum(weights / weights.max(), np.quantile(weights / weights.max(), 0.9)) + MIN_PROBABILITY
    weights /= weights.sum()

    mixture = Mixture(
        _tilts(counts[rng.choice(len(counts), _TILTS, p=weights)], null, 0.5, 0.05), np.full(_TILTS, 1 / _TILTS)
    )
    for _ in range(_EM_STEPS):
        logs = mixture.log_ratios(counts, null)
        members = np.exp(logs - logs.max(axis=0))
        members = members * (weights / members.sum(axis=0)) + 1e-12
        sizes = members.sum(axis=1)
        mixture = Mixture(
            _tilts(members @ counts / sizes[:, None], null, 0.0, 0.05), np.sqrt(sizes) / np.sqrt(sizes).sum()
        )
    return mixture
