"""What the nulls that work on raw data do alike once a study is under way."""

from pgxframe import Estimate, Law, Null, Origin, Setting, Source, Stopped
from pgxframe_plugins.gaussian.null import Gaussian

_REPLICATES = 100_000
_FEWEST_MISSES = 50


class SmallSample(Null):
    """The rest of a study is simulated from its totals where they allow it. Estimates take the score as normal."""

    __slots__ = ()

    def onward(self, setting: Setting, source: Source, origin: Origin) -> Law | None:
        from pgxframe_plugins.monte_carlo.walk import SimulatedLaw

        if origin.totals is not None:
            return SimulatedLaw(setting.criterion, source, setting.seed, _REPLICATES, (origin.n, origin.totals))
        return None if Gaussian().refusal(setting) else Gaussian().onward(setting, source, origin)

    def estimate(self, setting: Setting, stopped: Stopped) -> Estimate | None:
        from pgxframe_plugins.gaussian.inference import median_unbiased

        return median_unbiased(setting, stopped)


def replicates_for_power(setting: Setting) -> int:
    """Return the fewest replicates among which enough studies miss the effect for the power to be found."""
    return round(_FEWEST_MISSES / (setting.beta or 1.0))


def replicates_for(setting: Setting, full: int, fewest: int) -> int:
    """Return the replicates to use: a small share of them while the searcher is finding its bearings."""
    return min(full, max(full // 16, fewest, 2000)) if setting.rough else full
