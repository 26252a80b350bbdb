"""What the nulls that work on raw data do alike once a study is under way."""

from pgxframe import Estimate, Law, Null, Origin, Setting, Source, Stopped
from pgxframe_plugins.gaussian.inference import median_unbiased
from pgxframe_plugins.gaussian.null import Gaussian
from pgxframe_plugins.monte_carlo.walk import SimulatedLaw

_REPLICATES = 100_000


class SmallSample(Null):
    """The rest of a study is simulated from its totals where they allow it. Estimates take the score as normal."""

    __slots__ = ()

    def onward(self, setting: Setting, source: Source, origin: Origin) -> Law | None:
        if origin.totals is not None:
            return SimulatedLaw(setting.criterion, source, setting.seed, _REPLICATES, (origin.n, origin.totals))
        return None if Gaussian().refusal(setting) else Gaussian().onward(setting, source, origin)

    def estimate(self, setting: Setting, stopped: Stopped) -> Estimate | None:
        return median_unbiased(setting, stopped)
