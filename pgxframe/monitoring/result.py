"""What monitoring finds."""

from typing import Any

import attrs

from pgxframe.contracts.component import plain
from pgxframe.contracts.null import Estimate
from pgxframe.monitoring.analysis import Decision, MonitoredLook
from pgxframe.monitoring.inference import Overrun
from pgxframe.monitoring.reestimation import Reestimate
from pgxframe.study.result import Design, Result


@attrs.frozen(kw_only=True)
class Monitoring(Result):
    """The looks so far and, once the study has stopped, inference that allows for the design."""

    design: Design
    looks: tuple[MonitoredLook, ...]
    p_value: float | None = None
    inference: Estimate | None = None
    unadjusted: tuple[Estimate, ...] = ()
    """Plain estimates, where there is none that allows for the design."""
    adjusted: tuple[Estimate, ...] = ()
    """Each genotype's ratio, allowing for the design, once a study has stopped whose statistic has no estimand."""
    overrun: Overrun | None = None
    reestimate: Reestimate | None = None
    notes: tuple[str, ...] = ()
    """How the data were read."""
    warnings: tuple[str, ...] = ()

    @property
    def decision(self) -> Decision:
        return self.looks[-1].decision

    @property
    def estimate(self) -> float | None:
        return self.inference.value if self.inference else None

    @property
    def interval(self) -> tuple[float, float] | None:
        return self.inference.interval if self.inference else None

    def to_dict(self) -> dict[str, Any]:
        overrun = self.overrun and {**attrs.asdict(self.overrun), **_plain(self.overrun.inference)}
        if overrun:
            del overrun["inference"]
        return {
            "looks": [{key: plain(value) for key, value in attrs.asdict(look).items()} for look in self.looks],
            "decision": self.decision,
            "p_value": self.p_value,
            **_plain(self.inference),
            "unadjusted": [_plain(found) for found in self.unadjusted],
            "adjusted": [_plain(found) for found in self.adjusted],
            "overrun": overrun,
            "reestimate": self.reestimate and {**attrs.asdict(self.reestimate), "sizes": list(self.reestimate.sizes)},
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "versions": self.design.study.versions(),
        }


def _plain(found: Estimate | None) -> dict[str, Any]:
    return {
        "estimate": found and found.value,
        "interval": found and list(found.interval),
        "confidence": found and found.confidence,
        "estimand": found and found.estimand,
        "method": found and found.method,
        "open_side": found and found.open_side,
    }
