"""A censored time in a trial of several doses: Elston et al.'s extension, by log-rank tests within the doses.

For each dose the totals count the events, then the censorings, of each genotype in each interval of time. Real data
have an interval for each distinct time, and plans a few, which are shortest at the start.
"""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import ClassVar

import attrs
import numpy as np

from pgxframe import (
    Array,
    Boundaries,
    Criterion,
    DoseCells,
    Effect,
    Estimate,
    GenotypeScores,
    GenotypeTables,
    Multinomials,
    Observed,
    PlannedAllele,
    Selection,
    Source,
    Statistic,
    Stopped,
    StudyError,
    Subjects,
    Table,
    Wording,
    parameter,
    ratio,
)
from pgxframe.toolkit import cite, coding_matters, event_tables, events_among, genotype_ratios, hardy_weinberg, percent
from pgxframe_plugins.genotype_dose.contrast import Contrast
from pgxframe_plugins.genotype_dose.trial import DoseTrial

_MEASURE = "log hazard ratio within doses"
_ENDS = np.array([0, 0.02, 0.07, 0.16, 0.3, 0.48, 0.66, 0.83, 1])
"""The shares of a dose's events under H0 that have come by the end of each interval."""
_MOST_CHANCE = 0.99


@attrs.frozen
class GenotypeDoseTime(DoseTrial):
    """A trial of several doses, in which the time to an event may depend on a genotype.

    `response` is the chance of the event within follow-up, at a constant hazard. `contrast` weighs standardised event
    rates: a dose's events per subject, times a cell's events over those that the log-rank test expects of it. The
    genetic statistics are log-rank tests within doses.

    Data are a row per subject, with a dose, a genotype, `time` and `event`; their information is the number of events.
    """

    name: ClassVar[str] = "genotype-dose-time"
    questions: ClassVar[Mapping[str, Mapping[str, object]]] = {
        "Does a candidate gene change the time to an event, dose by dose?": {
            "allele_frequency": 0.3,
            "response": [[0.3, 0.3, 0.3], [0.3, 0.45, 0.6]],
        }
    }
    selects: ClassVar[tuple[str, ...]] = ("time",)
    usual: ClassVar[Mapping[str, object]] = {"statistic": "contrast", "null": "gaussian", "sides": 1}
    example_data: ClassVar[Mapping[str, Sequence[object]]] = {
        "dose": [0] * 6 + [10] * 6,
        "time": [2, 5, 1, 4, 6, 6, 3, 1, 2, 6, 5, 4],
        "event": [1, 1, 1, 1, 0, 0, 1, 1, 1, 0, 1, 1],
        "rs1": [1, 0, 2, 1, 0, 0, 1, 2, 1, 0, 0, 0],
    }

    dropout: float = parameter(
        0.0, at_least=0, at_most=0.99, help="Chance of leaving before the end of follow-up, if no event comes first."
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if not 0 < np.min(self.response) <= np.max(self.response) <= _MOST_CHANCE:
            raise StudyError(f"response has the chances of an event, which must be above 0 and at most {_MOST_CHANCE}.")

    def defaults(self) -> Mapping[str, object]:
        # A genotype that raises the hazard at every dose makes the pooled variance far too small.
        return {**super().defaults(), "statistic.variance": "cell"}

    def hypotheses(self) -> Effect:
        return attrs.evolve(super().hypotheses(), in_words="the hazard at each dose does not depend on the genotype")

    def criterion_refusal(self, criterion: Criterion) -> str | None:
        statistic = criterion.statistic
        if isinstance(statistic, Contrast) and statistic.compares_doses:
            return "each rate is standardised within its own dose, so each dose's weights must sum to zero"
        if isinstance(statistic, Contrast) and statistic.dose_scores == "observed":
            return 'a dose has no observed rate here; set dose_scores = "assumed" or "index"'
        return None

    def _cells(self, rates: Array, genotypes: Array) -> Array:
        """Return the chances of an event and of censoring, with shape (doses, intervals, 2, 3)."""
        hazards, leaving = -np.log1p(-np.minimum(rates, _MOST_CHANCE))[:, None], -math.log1p(-self.dropout)
        usual = self._rates(0.0)[:, :1]
        ends = np.log1p(-usual * _ENDS) / np.log1p(-usual)
        surviving = genotypes * np.exp(-ends[..., None] * (hazards + leaving))
        gone = np.nan_to_num(ratio(-np.diff(surviving, axis=1), hazards + leaving))
        cells = np.stack([gone * hazards, gone * leaving], axis=2)
        cells[:, -1, 1] += surviving[:, -1]
        return cells

    def _source(self, effect: float, genotypes: Array) -> Multinomials:
        cells = self._cells(self._rates(effect), genotypes)
        return Multinomials(cells.reshape(len(cells), -1), tuple(self._shares.tolist()))

    @property
    def _event_rate(self) -> float:
        """The share of the subjects whose event is seen, under H1."""
        cells = self._cells(self._rates(1.0), hardy_weinberg(self._frequency))
        return float(self._shares @ cells[:, :, 0].sum(axis=(1, 2)))

    def summarise(self, totals: Array) -> DoseCells:
        observed, expected, _, ties = _log_rank(totals, len(self.response))
        # A dose's subjects are shared among its genotypes as the expected events are.
        subjects = totals.T.reshape(len(self.response), 1, -1, len(totals)).sum(axis=2)
        at_risk = subjects * np.nan_to_num(ratio(expected, expected.sum(axis=1, keepdims=True)))
        n, events = (np.moveaxis(each * ties[:, None], -1, 0) for each in (at_risk, observed))
        return DoseCells(n, events, np.array(self.response), are_hazards=True)

    def _scores(self, totals: Array) -> GenotypeScores:
        observed, expected, pairs, ties = _log_rank(totals, len(self.response), with_pairs=True)
        # As for one dose: undoing what ties take from V keeps Z / V on the scale of a log hazard ratio.
        u = ((observed - expected) * np.sqrt(ties[:, None])).sum(axis=0)
        return GenotypeScores.from_pairs(u.T, (pairs * ties[:, None]).sum(axis=0).T, _MEASURE)

    def summariser(self, wanted: type) -> Callable[[Array], object] | None:
        return self._scores if wanted is GenotypeScores else super().summariser(wanted)

    def explain(self, statistic: Statistic, sizes: Sequence[float], boundaries: Boundaries) -> Iterator[str]:
        yield from super().explain(statistic, sizes, boundaries)
        yield f"Look after {', '.join(f'{self.events_at(n):,}' for n in sizes)} events."

    def planned_allele(self, criterion: Criterion, effect: float) -> PlannedAllele:
        return self._planned_allele(coding_matters(criterion.values, len(self.response)))

    def read(self, tables: Sequence[Table], selection: Selection) -> list[Observed]:
        from pgxframe_plugins.genotype_dose.reading import read_doses

        subjects = Subjects(tables, selection)
        values = {"dose": read_doses(subjects, len(self.response), self.doses), "time": subjects.times()}
        column = subjects.outcome_column(("event", "status", "outcome"))
        values |= {"event status": subjects.outcomes(column, "an event", "censored"), "genotype": subjects.marker()}
        doses, times, events, copies = values.values()
        # Someone censored at one look may be followed for longer by the next.
        ends = [np.where(event == 1, time, np.nan) for time, event in zip(times, events, strict=True)]
        subjects.require_growth({"dose": doses, "genotype": copies, "time of the event": ends})
        looks = []
        for kept, *columns in zip(subjects.complete(values), *values.values(), strict=True):
            dose, time, event, genotype = (each[kept] for each in columns)
            distinct, interval = np.unique(time, return_inverse=True)
            counts = np.zeros((len(self.response), max(len(distinct), 1), 2, 3))
            np.add.at(counts, (dose.astype(int), interval, 1 - event.astype(int), genotype.astype(int)), 1)
            looks.append(counts)
        return [self._observed(counts, tuple(subjects.notes)) for counts in looks]

    def _observed(self, counts: Array, notes: tuple[str, ...]) -> Observed:
        events, n = np.maximum(counts[:, :, 0].sum(axis=(1, 2)), 0.5), float(counts.sum())
        size = float(counts[:, :, 0].sum()) / self._event_rate
        # H0 has the genotypes seen, and as many subjects of each dose as give its events with the planned follow-up.
        cells = self._cells(self._rates(0.0), counts.sum(axis=(0, 1, 2)) / n if n else hardy_weinberg(self._frequency))
        subjects = events / cells[:, :, 0].sum(axis=(1, 2))
        null = Multinomials(
            cells.reshape(len(cells), -1),
            tuple((subjects / subjects.sum()).tolist()),
            per_unit=float(subjects.sum()) / max(size, 1),
        )
        return Observed(counts.ravel(), n, size, notes, null, extendable=False)

    def fitted_source(self, looks: Sequence[Observed], effect: float) -> Source:
        seen = looks[-1].totals.reshape(-1, 3).sum(axis=0)
        return self._source(effect, seen / seen.sum()) if seen.all() else self.source(effect)

    def _by_dose(self, totals: Array) -> Array:
        return totals.reshape(len(self.response), -1, 2, 3)

    def likelihood_estimates(self, criterion: Criterion, stopped: Stopped, confidence: float) -> Iterator[Estimate]:
        if criterion.statistic.reads is not GenotypeScores:
            return iter(())
        looks = []
        for data in stopped.observed:
            doses = map(event_tables, self._by_dose(data.totals))
            looks.append(attrs.evolve(data, tables=functools.reduce(GenotypeTables.joined, doses)))
        return genotype_ratios(criterion, attrs.evolve(stopped, observed=tuple(looks)), confidence, _MEASURE)

    def estimates(self, totals: Array, confidence: float) -> Iterator[Estimate]:
        """Yield each genotype's hazard ratio at each dose, since a contrast of them is no ratio itself."""
        for dose, counts in enumerate(self._by_dose(totals), start=1):
            if not counts[:, 0].any():
                continue
            data = Observed(totals, 1, 1, tables=event_tables(counts))
            alone = Stopped(sizes=(1,), boundaries=Boundaries([math.inf]), totals=totals, observed=(data,))
            each = Criterion(self._scores, _EachGenotype(), sides=2)
            for found in genotype_ratios(each, alone, confidence, f"log hazard ratio at dose number {dose}"):
                yield attrs.evolve(found, method=f"unadjusted for the design; {found.method}")

    def wording(self) -> Wording:
        phrase = f"a trial of {len(self.response)} dose groups that tests candidate genes against the time to an event"
        lost = f", and {percent(self.dropout)} to be lost to follow-up if no event came first" if self.dropout else ""
        timing = f"The analyses are timed by their events, which {percent(self._event_rate)} of subjects should have."
        sentences = (*self._assumptions("chances of an event"), f"Hazards are taken to be constant{lost}.", timing)
        return Wording(phrase, sentences=sentences, references=cite("Elston 1999"))

    def events_at(self, n: float) -> int:
        return events_among(n, self._event_rate)

    def wording_of_test(self, statistic: Statistic) -> Wording:
        how = "It is made of log-rank scores, summed over the doses."
        if statistic.reads is DoseCells:
            how = (
                "A cell's rate is its events over those that its dose's log-rank test expects of it, times the dose's "
                "events per subject. Its variance is that of a Poisson count."
            )
        return statistic.wording().with_first(how)


@attrs.frozen
class _EachGenotype(Statistic):
    """It has no estimand, so each genotype gets a ratio of its own."""

    name: ClassVar[str] = "each genotype"
    reads: ClassVar[type] = GenotypeScores

    def components(self, data: GenotypeScores) -> Array:
        return data.standardised(np.eye(3)[1:])


def _log_rank(totals: Array, doses: int, with_pairs: bool = False) -> tuple[Array, Array, Array, Array]:
    """Return the events observed and expected, by dose and genotype; minus their covariances; and a factor for ties.

    That is, for each dose, the variance of its events at distinct times over that which they have with their ties.
    """
    counts = totals.T.reshape(doses, -1, 2, 3, len(totals))
    at_risk = counts.sum(axis=2)[:, ::-1].cumsum(axis=1)[:, ::-1]
    n, events = at_risk.sum(axis=2), counts[:, :, 0].sum(axis=2)
    shares = at_risk / np.where(n > 0, n, 1)[:, :, None]
    spread = events * (n - events) / np.where(n > 1, n - 1, 1.0)
    ties = np.nan_to_num(ratio(events.sum(axis=1), spread.sum(axis=1)), nan=1.0)
    products = [shares[:, :, i] * shares[:, :, j] for i, j in ((0, 1), (0, 2), (1, 2)) if with_pairs]
    pairs = np.array([(spread * product).sum(axis=1) for product in products])
    expected = np.einsum("dtr,dtgr->dgr", events, shares)
    return counts[:, :, 0].sum(axis=1), expected, pairs.swapaxes(0, 1) if with_pairs else pairs, ties
