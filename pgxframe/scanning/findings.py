"""What the tests of some markers found, before it is put into rows."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe import limits
from pgxframe.contracts.arrays import Array
from pgxframe.contracts.null import PValues
from pgxframe.contracts.outcomes import Slopes
from pgxframe.contracts.statistic import Criterion
from pgxframe.contracts.summaries import GenotypeScores

_SMALL_P = 0.01
"""Where either p-value is below this, a large-sample one that is off has the accurate one beside it."""
_TIED = 1e-9
Words = NDArray[Any]


@attrs.frozen(eq=False, kw_only=True)
class Findings:
    """Each array has an entry for each marker, with NaN or a blank for one that has no statistic."""

    values: Array
    p: Array
    floor: Array
    """The smallest p that the null resolves."""
    n: Array
    estimate: Array
    se: Array
    mode: Words
    method: Words
    fit: Words
    notes: dict[int, str]

    @classmethod
    def of(
        cls,
        criterion: Criterion,
        scores: GenotypeScores,
        tests: PValues,
        floor: Array,
        notes: Mapping[int, str],
        slopes: Slopes,
        n: Array,
    ) -> "Findings":
        defined = ~np.isnan(tests.values)
        return cls(
            values=np.array(tests.values),
            p=np.array(tests.p),
            floor=floor,
            n=n,
            estimate=np.where(defined, slopes.estimate, np.nan),
            se=np.where(defined, slopes.se, np.nan),
            mode=np.where(defined, _modes(criterion, scores), ""),
            method=np.where(defined, np.array(tests.methods, dtype=object), ""),
            fit=np.full(len(n), slopes.fit, dtype=object),
            notes=dict(notes),
        )

    @classmethod
    def blank(cls, count: int) -> "Findings":
        values, p, estimate, se = np.full((4, count), np.nan)
        mode, method, fit = np.full((3, count), "", dtype=object)
        floor, n = np.full(count, limits.MIN_PROBABILITY), np.zeros(count)
        return cls(
            values=values, p=p, floor=floor, n=n, estimate=estimate, se=se, mode=mode, method=method, fit=fit, notes={}
        )

    def put(self, rows: NDArray[np.intp], other: "Findings") -> None:
        """Take the findings of some of the markers from elsewhere."""
        for name, column in attrs.asdict(other, recurse=False).items():
            if isinstance(column, np.ndarray):
                getattr(self, name)[rows] = column
        self.notes.update({int(rows[place]): note for place, note in other.notes.items()})


def _modes(criterion: Criterion, scores: GenotypeScores) -> Words:
    """Return the name of each marker's largest component. Of tied ones it is the last, so dominant among carriers."""
    names = np.array(criterion.statistic.component_names() or [""], dtype=object)
    if len(names) == 1 or not len(scores.u):
        return np.repeat(names[:1], len(scores.u))
    components = scores.components(criterion.statistic)
    sizes = np.abs(components) if criterion.sides == 2 else components
    is_largest = sizes >= np.fmax.reduce(sizes, axis=1, keepdims=True) - _TIED
    return np.asarray(names[::-1][is_largest[:, ::-1].argmax(axis=1)])


def errors(p: Array, accurate: PValues | None, what: str) -> dict[int, str]:
    """Return a note for each marker whose large-sample p-value is small and wrong, or should be small."""
    if accurate is None:
        return {}
    truth = np.maximum(accurate.p, limits.MIN_PROBABILITY)
    is_checked = (np.array(accurate.methods) != "large-sample") & (np.minimum(p, truth) < _SMALL_P)
    wrong = is_checked & (np.abs(np.maximum(p, limits.MIN_PROBABILITY) / truth - 1) > limits.P_VALUE_TOLERANCE)
    return {row: f"{what} is {truth[row]:.2g}" for row in np.flatnonzero(wrong).tolist()}
