"""Who is at risk at each event. Tied events leave the risk set a share at a time, as in Efron's likelihood."""

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe import Array

Indices = NDArray[np.intp]


@attrs.frozen(eq=False)
class RiskSets:
    """In each stratum, events run from the latest to the earliest. An array's last axis has subjects or events."""

    order: Indices
    """The subjects by stratum, and then from the longest time to the shortest."""
    cases: Indices
    """The subject of each event."""
    last: Indices
    """For each event, the place in ``order`` of the last subject at risk."""
    tie_starts: Indices
    """The first of each run of events that share a time."""
    ties: Indices
    """The run that each event belongs to."""
    gone: Array
    """The share of its run that has left an event's risk set."""
    first_event: Indices
    """For each subject, the latest event at which they were at risk; past their stratum's if there is none."""
    stratum_starts: Indices
    """For each event, the place in ``order`` where its stratum starts."""
    stratum_ends: Indices
    """For each subject, the number of the events in their stratum and those before it."""

    @classmethod
    def of(cls, time: Array, event: Array, strata: Indices) -> "RiskSets":
        # A subject's key rises with their stratum, and within it as their time falls.
        starts = strata * len(time)
        keys = starts + np.unique(-time, return_inverse=True)[1]
        order = np.argsort(keys, kind="stable")
        cases = order[event[order] == 1]
        _, tie_starts, ties, sizes = np.unique(keys[cases], return_index=True, return_inverse=True, return_counts=True)
        return cls(
            order=order,
            cases=cases,
            last=np.searchsorted(keys[order], keys[cases], side="right") - 1,
            tie_starts=tie_starts,
            ties=ties,
            gone=(np.arange(len(cases)) - tie_starts[ties]) / sizes[ties],
            first_event=np.searchsorted(keys[cases], keys),
            stratum_starts=np.searchsorted(keys[order], starts[cases]),
            stratum_ends=np.searchsorted(keys[cases], starts + len(time)),
        )

    @property
    def ever_at_risk(self) -> NDArray[np.bool]:
        """Which subjects were at risk at some event."""
        return self.first_event < self.stratum_ends

    def tied_share(self) -> float:
        """Return the mean, over the events, of the share of the others at risk who have an event at the same time."""
        others = np.bincount(self.ties)[self.ties] - 1
        return float((others / np.maximum(self.last - self.stratum_starts, 1)).sum() / max(len(self.cases), 1))

    def sums(self, values: Array) -> Array:
        """Return, for each event, the sum of the values of the subjects at risk."""
        running = values.take(self.order, axis=-1).cumsum(axis=-1)
        found = running.take(self.last, axis=-1)
        if self.stratum_starts.any():
            found -= (self.stratum_starts > 0) * running.take(self.stratum_starts - 1, axis=-1)
        if len(self.tie_starts) < len(self.cases):
            found -= self.gone * self._over_ties(values.take(self.cases, axis=-1))
        return np.asarray(found)

    def shared(self, values: Array) -> Array:
        """Return, for each subject, the sum of the values of the events at which they were at risk."""
        from_each_on = np.zeros((*values.shape[:-1], len(self.cases) + 1))
        from_each_on[..., :-1] = values[..., ::-1].cumsum(axis=-1)[..., ::-1]
        found = from_each_on.take(self.first_event, axis=-1)
        if (self.stratum_ends < len(self.cases)).any():
            found -= from_each_on.take(self.stratum_ends, axis=-1)
        if len(self.tie_starts) < len(self.cases):
            found[..., self.cases] -= self._over_ties(self.gone * values)
        return found

    def _over_ties(self, values: Array) -> Array:
        """Return, for each event, the sum of the values of the events at its time."""
        return np.asarray(np.add.reduceat(values, self.tie_starts, axis=-1).take(self.ties, axis=-1))
