"""A scan by any design: at each look, a marker's own p-value is compared with the nominal levels of the bounds.

The bounds are found as monitoring finds them, at the information that the look has and the planned allele frequency.
"""

import collections
import functools
import math
from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np
from scipy.special import ndtri

from pgxframe import limits, tolerances
from pgxframe.contracts.arrays import Array
from pgxframe.contracts.model import Observed
from pgxframe.contracts.reader import CALLS_AT_ONCE
from pgxframe.contracts.walk import Walk
from pgxframe.io.markers.block import Block
from pgxframe.monitoring.history import LookHistory
from pgxframe.scanning.later_looks import LaterLook
from pgxframe.scanning.rows import Rows
from pgxframe.scanning.testing import Filters, Test
from pgxframe.study.result import Design

GOES_ON, SIGNIFICANT, NOT_SIGNIFICANT, DROPPED = "follow up", "significant", "not significant", "drop"
_SIZE_STEP = math.log(1.04)
"""Markers whose information is this close share their bounds."""
_KNOTS = np.concatenate([np.arange(-6, 9, 0.1), np.arange(9, 38, 1.0)])
_MOST_SOLVED = 30
"""With more markers than this, their stagewise p-values are interpolated."""
_CALLS_JOINED = 32 * CALLS_AT_ONCE
_MOST_NAMED = 5
Sizes = tuple[float, ...]


@attrs.frozen(eq=False, slots=False)
class _Look:
    """The last of some looks, for the markers that had this information at each."""

    history: LookHistory
    final: bool

    @functools.cached_property
    def _alone(self) -> Walk:
        return self.history.null().start(self.history.sizes[-1], self.history.sizes[-1])

    @functools.cached_property
    def _after_the_others(self) -> Walk:
        bounds = self.history.bounds.enforced()
        *_, walk = self.history.null().follow(self.history.sizes, bounds.futility, bounds.efficacy)
        return walk

    def decisions(self, p: Array) -> list[str]:
        low, high = self.history.futility[-1], self.history.efficacy[-1]
        rejects = p <= (self._alone.above(high) * (1 + tolerances.SOLVED_CHANCE) if high < math.inf else -1.0)
        is_futile = p > (self._alone.above(math.nextafter(low, math.inf)) if low > -math.inf else 1.0)
        otherwise = NOT_SIGNIFICANT if self.final else np.where(is_futile, DROPPED, GOES_ON)
        return [str(decision) for decision in np.where(rejects, SIGNIFICANT, otherwise)]

    def stagewise(self, p: Array) -> Array:
        """Return the chance under H0 of an earlier rejection, or of coming this far and doing at least as well."""
        if len(self.history.sizes) == 1 or not len(p):
            return p
        if len(p) <= _MOST_SOLVED:
            values = (self._alone.spend_above(min(own, 1 - tolerances.ROUNDING))[0] for own in p.tolist())
            joint = np.array([self._after_the_others.above(value) for value in values])
        else:
            joint = np.exp(np.interp(-ndtri(p.clip(max=1 - tolerances.ROUNDING)), *self._curve))
        return np.asarray(np.clip(self.history.alpha_spent[-2] + joint, self.history.null().resolution(), 1))

    @functools.cached_property
    def _curve(self) -> tuple[Array, Array]:
        """Return the normal deviates of one look's p-values, and the log chances of reaching it with no larger one."""
        alone = np.array([self._alone.above(value) for value in _KNOTS.tolist()])
        usable = (alone > limits.MIN_PROBABILITY) & (alone < 1)
        joint = [max(self._after_the_others.above(value), limits.MIN_PROBABILITY) for value in _KNOTS[usable].tolist()]
        return -ndtri(alone[usable]), np.log(joint)


def _has_grown(sizes: Sizes) -> bool:
    return len(sizes) == 1 or sizes[-1] - sizes[-2] >= limits.MIN_STEP * sizes[-1]


@attrs.frozen(eq=False)
class Sequential:
    design: Design
    first: Test
    later: Sequence[LaterLook]
    _looks: dict[Sizes, _Look] = attrs.field(factory=dict, init=False)

    def rows(self, block: Block) -> Rows:
        """Return each marker's row at the last look that it reached."""
        rows, sizes = self._judged(self.first, block, [()] * len(block.names))
        return self._continued(block, rows, sizes, 0)

    def _continued(self, block: Block, rows: Rows, sizes: Sequence[Sizes], look: int) -> Rows:
        if look == len(self.later):
            return rows
        later, notes = self.later[look], list(rows.note)
        test = attrs.evolve(self.first, outcomes=later.outcomes, filters=Filters())
        going_on = [row for row, decision in enumerate(rows.decision or ()) if decision == GOES_ON]
        step = max(_CALLS_JOINED // len(later.outcomes.values), 1) if later.outcomes else len(going_on) + 1
        places, found = [], []
        for some in (going_on[start : start + step] for start in range(0, len(going_on), step)):
            both, lacking = later.joined(block, some)
            joined = [row for row in some if row not in lacking]
            new, new_sizes = self._judged(test, both, [sizes[row] for row in joined])
            lacking |= {
                row: "it has no more information at the next"
                for row, own in zip(joined, new_sizes, strict=True)
                if not _has_grown(own)
            }
            for row, why in lacking.items():
                notes[row] = "; ".join(filter(None, [f"look {look + 1} only: {why}", notes[row]]))
            last = self._continued(both, new, new_sizes, look + 1)
            tested = [place for place, row in enumerate(joined) if row not in lacking]
            places += [joined[place] for place in tested]
            found.append(last.only(tested))
        return attrs.evolve(rows, note=notes).with_rows(places, *found)

    def _judged(self, test: Test, block: Block, earlier: Sequence[Sizes]) -> tuple[Rows, list[Sizes]]:
        """Return the rows of one look, with their decisions, and each marker's information at every look so far."""
        rows = test.rows(block)
        sizes = [(*before, now) for before, now in zip(earlier, self._sizes(test, block).tolist(), strict=True)]
        p, decisions, alike = rows.p.copy(), [DROPPED] * len(sizes), collections.defaultdict(list)
        for row in np.flatnonzero(block.counts.any(axis=1)).tolist():
            alike[sizes[row]].append(row)
        for key, members in alike.items():
            if not _has_grown(key):
                continue
            # A marker that does not vary yet shows no evidence, and goes on unless the look has a futility bound.
            look = self.look(key)
            for row, decision in zip(members, look.decisions(np.nan_to_num(p[members], nan=1)), strict=True):
                decisions[row] = decision
            stopped = [row for row in members if decisions[row] != GOES_ON and not np.isnan(p[row])]
            p[stopped] = look.stagewise(p[stopped])
        return attrs.evolve(rows, p=p, decision=decisions, look=list(map(len, sizes))), sizes

    def _sizes(self, test: Test, block: Block) -> Array:
        """Return each marker's information, as a number of planned subjects."""
        if test.outcomes is not None and not test.is_of_counts:
            usual = test.outcomes.size
            own = usual * block.counts.sum(axis=1) / len(test.outcomes.values)
        else:
            model, groups = self.design.study.model, block.counts.reshape(-1, 2, 3).sum(axis=2)
            moments = model.source(model.hypotheses().null).moments()
            share = 0.5 if moments is None else float(moments.mean[:3].sum() / moments.mean.sum())
            own = groups.prod(axis=1) / np.maximum(groups.sum(axis=1), 1) / (share * (1 - share))
            cases = None if test.outcomes is None else test.outcomes.cases
            if cases is None:
                return np.asarray(np.maximum(own.round(), 1))
            usual = float(cases.sum() * (~cases).sum()) / len(cases) / (share * (1 - share))
        steps = np.rint(np.log(np.maximum(own / usual, tolerances.ROUNDING)) / _SIZE_STEP)
        return np.asarray(usual * np.exp(_SIZE_STEP * steps))

    def look(self, sizes: Sizes) -> _Look:
        if sizes not in self._looks:
            model = self.design.study.model
            h0 = model.source(model.hypotheses().null)
            before = self.look(sizes[:-1]).history if len(sizes) > 1 else LookHistory(self.design)
            data = Observed(np.zeros(h0.width), sizes[-1], sizes[-1], null=h0, extendable=False)
            final = len(sizes) == len(self.design.looks) or before.is_final(data)
            self._looks[sizes] = _Look(before.with_look(data, final), final)
        return self._looks[sizes]

    def summary(self, decisions: Mapping[str, int], sizes: Sequence[float]) -> Iterator[str]:
        """Yield sentences about what the design made of the markers. ``sizes`` are the files' own, if known."""
        for later in self.later:
            held = "all the subjects so far" if later.cumulative else "only new subjects"
            yield f"{later.origin} was read as holding {held}."
            if new := later.newcomers:
                yield (
                    f"Not tested, since they are in {later.origin} but not in the first file: "
                    f"{', '.join(new[:_MOST_NAMED])}{', ...' if len(new) > _MOST_NAMED else ''}. Name the alleles of "
                    "interest with --effect-allele, so that they have a row from the first look on."
                )
        if sizes:
            shares = ", ".join(f"{size / self.design.n:.0%}" for size in sizes)
            yield f"The share of the planned information at each look is {shares}."
        counts = (
            f"{decision} {decisions[decision]:,}"
            for decision in (SIGNIFICANT, NOT_SIGNIFICANT, DROPPED, GOES_ON)
            if decisions.get(decision)
        )
        yield f"Decisions at level {self.design.level:.3g} for each marker: {', '.join(counts)}."
