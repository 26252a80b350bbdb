"""What nulls and stopping rules know about the study that they serve."""

import attrs

from pgxframe.contracts.source import Source
from pgxframe.contracts.statistic import Criterion

_FEWEST_MISSES = 50
_ROUGH_SHARE, _FEWEST_ROUGH = 16, 2000


@attrs.frozen(eq=False, kw_only=True)
class Setting:
    """The test, its null hypothesis and its error rates."""

    criterion: Criterion
    h0: Source
    alpha: float
    """The level per test."""
    beta: float | None = None
    seed: tuple[int, ...] = (0,)
    """Entropy for anything simulated. Equal seeds must give equal laws."""
    rough: bool = False
    """Whether the searcher is only finding its bearings, so that fewer replicates will do."""
    looks: int = 1
    """The number of looks planned."""

    def replicates_for_power(self) -> int:
        """Return the fewest replicates among which enough studies miss the effect for the power to be found."""
        return round(_FEWEST_MISSES / (self.beta or 1.0))

    def replicates(self, full: int, fewest: int) -> int:
        """Return the replicates to simulate: all of them or, in a rough setting, a small share but not too few."""
        return min(full, max(full // _ROUGH_SHARE, fewest, _FEWEST_ROUGH)) if self.rough else full

    def component_count(self) -> int:
        """Return the number of the statistic's components."""
        return int(self.criterion.components(self.h0.empty(1)).shape[1])
