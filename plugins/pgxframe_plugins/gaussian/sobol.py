"""Three or more dimensions, by quasi-Monte Carlo.

Without drift, paths are drawn as if a drift had been picked from N(0, τ²I), and weighted back. That
reaches tails of 1e-12 in every direction at once, and the weight depends on the present position alone.
"""

import functools
import math

import attrs
import numpy as np
from scipy.special import ndtri

from pgxframe import Array, DiscreteWalk, Law, Setting, Walk

_POINTS_LOG2, _ROUGH_POINTS_LOG2 = 17, 14


class SobolLaw(Law):
    """Components ``loadings`` · W/√n + ``drift`` · √n, on randomly shifted Sobol points.

    ``origin`` is the size and the components of a look from which the study goes on.
    """

    def __init__(
        self, setting: Setting, loadings: Array, drift: Array, origin: tuple[float, Array] | None = None
    ) -> None:
        self.setting, self.loadings, self.drift = setting, loadings, drift
        self.n, self.now = origin or (0.0, np.zeros_like(drift))
        self.rank = loadings.shape[1]
        self._log2 = _ROUGH_POINTS_LOG2 if setting.rough else _POINTS_LOG2
        self.replicates = 1 << self._log2
        self.tilt = 0.0 if origin or drift.any() else max(-2 * math.log(setting.alpha) / self.rank - 1, 0.0)

    def normals(self, look: int) -> Array:
        """Return the coordinates that belong to one look, as standard normal numbers."""
        from scipy.stats import qmc

        engine = qmc.Sobol(self.rank * (look + 1), scramble=False)
        points = np.vstack([engine.random(2**12)[:, -self.rank :].copy() for _ in range(2 ** (self._log2 - 12))])
        shift = np.random.default_rng((*self.setting.seed, look)).random(self.rank)
        found: Array = ndtri(np.clip((points + shift) % 1, 1e-16, 1 - 1e-16))
        return found

    def start(self, n: float, horizon: float) -> Walk:
        assert self.replicates is not None
        origin = np.zeros((self.replicates, self.rank))
        return _SobolWalk(self, horizon, -1, 0.0, origin, np.ones(self.replicates, dtype=bool)).moved(n)


@attrs.define(eq=False, slots=False)
class _SobolWalk(DiscreteWalk):
    law: SobolLaw
    horizon: float
    look: int
    time: float
    position: Array
    running: np.typing.NDArray[np.bool]

    def moved(self, n: float) -> "_SobolWalk":
        time = (n - self.law.n) / self.horizon
        step = time - self.time
        pull = 1 + step * self.law.tilt / (1 + self.law.tilt * self.time)
        position = pull * self.position + math.sqrt(step * pull) * self.law.normals(self.look + 1)
        return _SobolWalk(self.law, self.horizon, self.look + 1, time, position, self.running)

    @functools.cached_property
    def _values(self) -> Array:
        law, more = self.law, self.time * self.horizon
        scores = (
            self.position @ law.loadings.T * math.sqrt(self.horizon) + law.drift * more + law.now * math.sqrt(law.n)
        )
        return law.setting.criterion.combine(scores / math.sqrt(law.n + more))

    @functools.cached_property
    def _weights(self) -> Array:
        spread = 1 + self.law.tilt * self.time
        squares = np.einsum("ij,ij->i", self.position, self.position)
        found: Array = spread ** (self.law.rank / 2) * np.exp(-self.law.tilt * squares / (2 * spread))
        return found

    def atoms(self) -> tuple[Array, Array]:
        values, index = np.unique(self._values[self.running], return_inverse=True)
        return values, np.bincount(index, self._weights[self.running]) / len(self.running)

    def second_moment(self, bound: float) -> float:
        return float((self._weights[self.running & (self._values >= bound)] ** 2).sum() / len(self.running))

    def advance(self, futility: float, efficacy: float, n: float) -> Walk:
        running = self.running & (self._values > futility) & (self._values < efficacy)
        return attrs.evolve(self, running=running).moved(n)
