"""What the nulls that work on raw data do alike once a study is under way."""

from typing import Literal

from pgxframe import Estimate, Law, Null, Origin, Setting, Source, Stopped
from pgxframe.toolkit.large_sample import large_sample_null

_REPLICATES = 100_000


class RawDataNull(Null):
    """A null whose ``law`` is that of raw data, with the rest of the contract filled in.

    The rest of a study is simulated from its totals where they allow it. Estimates, and the conditional
    chances that place a futility bound, take the score as normal.
    """

    __slots__ = ()

    def onward(self, setting: Setting, source: Source, origin: Origin) -> Law | None:
        from pgxframe.toolkit.raw_data.plain import SimulatedLaw

        if origin.totals is not None:
            return SimulatedLaw(setting.criterion, source, setting.seed, _REPLICATES, (origin.n, origin.totals))
        approximation = large_sample_null()
        return None if approximation.refusal(setting) else approximation.onward(setting, source, origin)

    def conditional_law(
        self,
        setting: Setting,
        planned: Source,
        n: float,
        value: float,
        future: Source | Literal["observed", "predictive"],
    ) -> Law | None:
        approximation = large_sample_null()
        if approximation.refusal(setting):
            return None
        return approximation.conditional_law(setting, planned, n, value, future)

    def estimate(self, setting: Setting, stopped: Stopped) -> Estimate | None:
        return large_sample_null().estimate(setting, stopped)
