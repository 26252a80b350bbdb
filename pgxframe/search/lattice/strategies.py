"""Which prefixes are tried: all of them for two and three stages, and a neighbourhood beyond."""

import itertools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from pgxframe import limits
from pgxframe.progress import track
from pgxframe.search.lattice import stages, two_stage
from pgxframe.search.lattice.frontier import Frontier
from pgxframe.search.lattice.laws import Integers, Laws
from pgxframe.search.lattice.prefixes import NO_BOUND, Candidate, Prefixes
from pgxframe.search.lattice.settling import Settler
from pgxframe.search.lattice.stages import Options

_BATCH = 50_000
_NEW_LOOKS = 8
_MOVES = (1, 2, 3, 4, 6, 9, 14)
_RADIUS = 2
"""How many looks on each side of a changed one may change their bounds with it."""


@attrs.frozen(eq=False)
class Lattice:
    """One search."""

    laws: Laws
    floor: int
    single_n: int
    futility: bool
    efficacy: bool
    interims: int
    """Those of the design that is sought. Designs with fewer are only steps on the way."""
    without_futility: frozenset[int]
    without_efficacy: frozenset[int]
    first_size: int | None = None
    first_bounds: tuple[int, int] | None = None
    """With ``first_size``, what the study fixes of the first stage."""

    @property
    def proves_three_stages(self) -> bool:
        return self.single_n <= limits.MAX_PROVEN_N[self.futility and self.efficacy]

    @property
    def _ceiling(self) -> int:
        """A size that few good designs pass. It orders the work, and limits nothing."""
        return int(1.5 * self.single_n) + 8

    def two_stages(self, frontier: Frontier) -> None:
        """Try every first stage. One larger than the single-stage test cannot beat that test, curtailed."""
        if self.first_size is not None:
            self._try(frontier, [self._any_bounds(self.first_size)], beyond=True)
            return
        sizes = np.arange(min(self.single_n, frontier.cap - 1), 0, -1)
        if not len(sizes):
            return

        def settle(sizes: Integers, beyond: bool) -> None:
            for prefixes in two_stage.first_stages(self.laws, sizes, self.floor, self.futility, self.efficacy):
                Settler(self.laws, frontier, two_stage.last_tests, prefixes).settle(self._ceiling, beyond)

        # A few first stages go ahead, because the better the designs in hand, the less is left to try.
        if len(sizes) > 40:
            settle(np.unique(np.append(sizes[:2], sizes[:: len(sizes) // 7])), beyond=False)
        if len(sizes) > 200:
            settle(sizes[::12], beyond=False)
        parts = max(len(sizes) // 100, 1)
        for part in track(range(parts), "Searching two-stage designs"):
            settle(sizes[part::parts], beyond=True)

    def three_stages(self, frontier: Frontier) -> None:
        """Try every pair of first stages. The frontier must hold a design already."""
        firsts: list[Prefixes] = []
        first_sizes = range(self.first_size or 1, (self.first_size or self.single_n) + 1)
        progress = track(range(self._ceiling), "Searching three-stage designs")
        for second in itertools.count(2):
            next(progress, None)
            if second - 1 in first_sizes:
                found = stages.extend(
                    self.laws,
                    frontier,
                    stages.root(self.floor),
                    self._permitted(self._any_bounds(second - 1), 0, 2),
                    second,
                    exactly=self.first_bounds is not None,
                )
                firsts.append(stages.with_raised_floors(self.laws, found, self._ceiling))
            firsts = [kept for prefixes in firsts if len(kept := self._may_reach(frontier, prefixes, second))]
            if not firsts and second > first_sizes[-1]:
                break
            batch: list[Prefixes] = []
            for prefixes in firsts:
                options = self._permitted(self._any_bounds(second), 1, 2)
                batch.append(stages.extend(self.laws, frontier, prefixes, options, None))
                if sum(map(len, batch)) > _BATCH or prefixes is firsts[-1]:
                    Settler(self.laws, frontier, stages.last_tests, Prefixes.joined(batch)).settle(self._ceiling)
                    batch = []
        progress.close()

    def _may_reach(self, frontier: Frontier, prefixes: Prefixes, second: int) -> Prefixes:
        """Return the first stages that could be of use with a second look this late."""
        sizes = prefixes.looks[:, :, 0]
        return prefixes[frontier.useful(sizes, prefixes.going_on, prefixes.rejected, prefixes.floor, second)]

    def _is_fixed(self, look: Options) -> bool:
        return self.first_bounds is not None and look[0] == self.first_size

    def _any_bounds(self, size: int) -> Options:
        lows = np.arange(-1, size if self.futility else 0)
        return size, lows, np.append(np.arange(1, size + 1 if self.efficacy else 1), NO_BOUND)

    def _permitted(self, options: Options, look: int, interims: int) -> Options:
        """Return a look's options without the kinds of bound that the study leaves out there."""
        if look == 0 and self.first_bounds is not None:
            return options[0], np.array(self.first_bounds[:1]), np.array(self.first_bounds[1:])
        if interims < self.interims:
            return options
        size, lows, highs = options
        return (
            size,
            np.array([-1]) if look in self.without_futility else lows,
            np.array([NO_BOUND]) if look in self.without_efficacy else highs,
        )

    def one_more_stage(self, frontier: Frontier, fewer: Sequence[Candidate]) -> None:
        """Add a look to designs with one fewer, then move looks and bounds while that helps."""
        label = f"Searching designs with {len(fewer[0].looks) + 1} stages"
        for options in track([options for design in fewer for options in self._insertions(design)], label):
            self._try(frontier, options)
        tried: set[Candidate] = set()
        while fresh := [design for design in _leaders(frontier) if design not in tried]:
            tried.add(fresh[0])
            for options in track(list(self._moves(fresh[0])), label):
                self._try(frontier, options)

    def _try(self, frontier: Frontier, options: Sequence[Options], beyond: bool = False) -> None:
        if self.first_size not in (None, options[0][0]):
            return
        prefixes = stages.root(self.floor)
        options = [self._permitted(each, look, len(options)) for look, each in enumerate(options)]
        for look, following in itertools.zip_longest(options, (later[0] for later in options[1:])):
            prefixes = stages.extend(self.laws, frontier, prefixes, look, following, self._is_fixed(look))
            if not len(prefixes):
                return
        Settler(self.laws, frontier, stages.last_tests, prefixes).settle(
            max(self._ceiling, options[-1][0] + 2), beyond=beyond or frontier.best is not None
        )

    def _near(self, look: tuple[int, int, int], move: int, spread: int) -> Options:
        """Return a look moved by some subjects, with the bounds near where that would carry its own."""
        size, low, high = look[0] + move, *look[1:]
        shift, steps = round(move * float(self.laws.pmf(1)[:, 1].mean())), np.arange(-spread, spread + 1)
        lows = np.unique(np.clip(low + shift + steps, -1, size - 1 if self.futility else -1))
        if high == NO_BOUND:
            affordable = size + 1 - int((np.cumsum(self.laws.pmf(size)[0, ::-1]) <= self.laws.alpha / 50).sum())
            highs = np.array([NO_BOUND, affordable, affordable + 1][: 3 if spread and self.efficacy else 1])
        else:
            highs = np.maximum(high + shift + steps, 1)
        return size, lows, np.unique(np.where(highs > size, NO_BOUND, highs))

    def _insertions(self, design: Candidate) -> Iterator[list[Options]]:
        interims = design.looks[:-1]
        earliest = self.first_size or 1
        free = [size for size in range(earliest, design.n) if all(size != look[0] for look in interims)]
        # The latest free size comes first: curtailing there is always valid, and gives the search a design to beat.
        for size in free[:: -max(len(free) // _NEW_LOOKS, 1)]:
            place = sum(look[0] < size for look in interims)
            options = [self._near(look, 0, 1 if place - 1 <= i <= place else 0) for i, look in enumerate(interims)]
            yield [*options[:place], self._any_bounds(size), *options[place:]]
        if not free:
            yield [self._any_bounds(size) for size in range(earliest, design.n + 1)]

    def _moves(self, design: Candidate) -> Iterator[list[Options]]:
        interims = design.looks[:-1]
        spread = 1 if self.futility and self.efficacy else 2
        steps = [0, *(sign * step for step in _MOVES if step < design.n / 4 + 1 for sign in (1, -1))]
        for moved, step, onward in itertools.product(range(len(interims)), steps, (False, True)):
            if onward and (not step or moved == len(interims) - 1):
                continue
            last_moved = len(interims) if onward else moved
            moves = [step if moved <= i <= last_moved else 0 for i in range(len(interims))]
            if options := self._moved(interims, moves, moved, spread):
                yield options

    def _moved(
        self, interims: Sequence[tuple[int, int, int]], moves: Sequence[int], moved: int, spread: int
    ) -> list[Options]:
        """Return the looks after some moves, free in their bounds near the one moved; none if they lose their order."""
        sizes = [0, *(look[0] + move for look, move in zip(interims, moves, strict=True))]
        if any(earlier >= later for earlier, later in itertools.pairwise(sizes)):
            return []
        return [
            self._near(look, moves[i], spread if abs(i - moved) <= _RADIUS else 0) for i, look in enumerate(interims)
        ]


def _leaders(frontier: Frontier) -> list[Candidate]:
    """Return the designs from which the search moves on: the best, and the ends of the admissible ones."""
    ends = frontier.hull[:1] + frontier.hull[-1:] if frontier.lists_admissible else []
    return [design for design in (frontier.best, *ends) if design]
