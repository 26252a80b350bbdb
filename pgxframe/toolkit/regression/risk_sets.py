"""Who is at risk at each event. Tied events leave the risk set a share at a time, as in Efron's likelihood."""

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe import Array

Indices = NDArray[np.intp]


@attrs.frozen(eq=False)
class RiskSets:
    """Events run from the latest to the earliest. Arrays have the subjects, or the events, on their last axis."""

    order: Indices
    """The subjects, from the longest time to the shortest."""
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
    """For each subject, the latest event at which they were at risk; past the end if there is none."""

    @classmethod
    def of(cls, time: Array, event: Array) -> "RiskSets":
        order = np.argsort(-time, kind="stable")
        cases = order[event[order] == 1]
        _, tie_starts, ties, sizes = np.unique(-time[cases], return_index=True, return_inverse=True, return_counts=True)
        return cls(
            order=order,
            cases=cases,
            last=np.searchsorted(-time[order], -time[cases], side="right") - 1,
            tie_starts=tie_starts,
            ties=ties,
            gone=(np.arange(len(cases)) - tie_starts[ties]) / sizes[ties],
            first_event=np.searchsorted(-time[cases], -time, side="left"),
        )

    def tied_share(self) -> float:
        """Return the mean, over the events, of the share of the others at risk who have an event at the same time."""
        others = np.bincount(self.ties)[self.ties] - 1
        return float((others / np.maximum(self.last, 1)).sum() / max(len(self.cases), 1))

    def sums(self, values: Array) -> Array:
        """Return, for each event, the sum of the values of the subjects at risk."""
        found = values.take(self.order, axis=-1).cumsum(axis=-1).take(self.last, axis=-1)
        if len(self.tie_starts) < len(self.cases):
            found -= self.gone * self._over_ties(values.take(self.cases, axis=-1))
        return np.asarray(found)

    def shared(self, values: Array) -> Array:
        """Return, for each subject, the sum of the values of the events at which they were at risk."""
        from_each_on = np.zeros((*values.shape[:-1], len(self.cases) + 1))
        from_each_on[..., :-1] = values[..., ::-1].cumsum(axis=-1)[..., ::-1]
        found = from_each_on.take(self.first_event, axis=-1)
        if len(self.tie_starts) < len(self.cases):
            found[..., self.cases] -= self._over_ties(self.gone * values)
        return found

    def _over_ties(self, values: Array) -> Array:
        """Return, for each event, the sum of the values of the events at its time."""
        return np.asarray(np.add.reduceat(values, self.tie_starts, axis=-1).take(self.ties, axis=-1))
