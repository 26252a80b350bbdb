"""When events come. Entry is even over the accrual, and the hazards of an event and of leaving are constant."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from pgxframe import Array, Recruitment, StudyError, find_root
from pgxframe_plugins.two_arm.trial import Trial

_TYPICAL_DRIFT = 3.0
"""About z(1 − α) + z(1 − β)."""
_MOST_OF_ALL = 0.95


@attrs.frozen(eq=False)
class Calendar:
    hazards: Array
    """By arm and group."""
    shares: Array
    """Of those randomised, likewise, with zero for a group that is not tested."""
    leaving: float
    accrual: float

    @classmethod
    def of(cls, trial: Trial, effect: float) -> "Calendar":
        keys = trial.keys
        hazards = np.exp([trial.control, trial.control + trial.effects(effect)])
        leaving = -math.log1p(-(keys.dropout or 0)) / (keys.horizon or 1)
        return cls(hazards, np.outer(trial.arms, trial.shares * trial.tested), leaving, keys.accrual or 0.0)

    def entered(self, time: float) -> float:
        return min(time / self.accrual, 1.0) if self.accrual else 1.0

    def events(self, time: float) -> float:
        """Return the events by a time, for each subject of the whole trial."""
        lasted, found = min(time, self.accrual), 0.0
        for hazard, share in zip(self.hazards.ravel().tolist(), self.shares.ravel().tolist(), strict=True):
            rate = hazard + self.leaving
            # The chance of still being followed, averaged over the times of entry so far.
            staying = math.exp(-rate * (time - lasted)) * (
                -math.expm1(-rate * lasted) / (rate * lasted) if lasted else 1
            )
            found += share * hazard / rate * (1 - staying)
        return self.entered(time) * found

    def time_of(self, events: float) -> float:
        """Return when so many events for each subject are expected, which may be never."""
        if events >= self.events(math.inf):
            return math.inf
        guess = self.accrual / 2 + events / float((self.shares * self.hazards).sum())
        return guess * math.exp(
            find_root(lambda x: self.events(guess * math.exp(x)) / events - 1, 0.0, tolerance=1e-10)
        )


def duration(trial: Trial) -> float:
    """Return the time of the last look.

    With the subjects fixed it depends on the events that are needed. The law of the test hardly depends on it, so for
    that the events of a typical design will do.
    """
    keys = trial.keys
    if keys.subjects is None:
        return (keys.accrual or 0) + ((keys.horizon or 1) if keys.follow_up is None else keys.follow_up)
    effect = trial.assumed
    calendar, variance = (
        Calendar.of(trial, effect),
        math.prod(trial.arms) * trial.independent * (effect - trial.null) ** 2,
    )
    if trial.is_interaction:
        variance *= trial.shares[trial.subgroup].sum() * trial.shares[~trial.subgroup].sum()
    most = _MOST_OF_ALL * calendar.events(math.inf)
    return calendar.time_of(min(_TYPICAL_DRIFT**2 / variance / keys.subjects, most) if variance else most / 2)


def recruitment(trial: Trial, sizes: Sequence[float], planned: float, effect: float) -> list[Recruitment]:
    as_planned, calendar = Calendar.of(trial, planned), Calendar.of(trial, effect)
    subjects = trial.keys.subjects or sizes[-1] / as_planned.events(duration(trial))
    if sizes[-1] >= (most := subjects * as_planned.events(math.inf)):
        raise StudyError(
            f"the design needs {sizes[-1]:,.0f} events, but {subjects:,.0f} subjects can give only about {most:,.0f}, "
            "however long they are followed; raise subjects, or give follow_up in its place."
        )
    times = [calendar.time_of(events / subjects) for events in sizes]
    entered = [subjects * calendar.entered(time) for time in times]
    return [
        Recruitment(subjects=each, screened=each / trial.eligible, time=round(time, 7))
        for each, time in zip(entered, times, strict=True)
    ]
