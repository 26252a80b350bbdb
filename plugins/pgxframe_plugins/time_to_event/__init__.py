"""Censored times to an event: the log-rank score by genotype.

The totals count the events, then the censorings, of each genotype in each interval of time. Real data have an
interval for each distinct time, so theirs is the ordinary log-rank score. Plans group the times, so that totals
can be added up; that costs under half a percent of the information.
"""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import attrs
import numpy as np

from pgxframe import (
    Array,
    Boundaries,
    Criterion,
    DataError,
    Estimate,
    GenotypeScores,
    Model,
    Multinomials,
    Observed,
    Outcomes,
    Selection,
    Statistic,
    Stopped,
    Subjects,
    Table,
    Wording,
    find_root,
    hookimpl,
    parameter,
    toolkit,
)
from pgxframe.toolkit import GeneticModel, percent
from pgxframe_plugins.time_to_event import risk_sets

_TINY = 1e-300
_MOST_HAZARD = 0.7
"""The cumulative hazard of a genotype within one interval, past which grouping loses over 4% of what it shows."""
_EARLY_INTERVALS = 20
_FIRST_INTERVAL_SPLITS = np.array([0.03, 0.1, 0.2, 0.35, 0.5, 0.75])
"""How soon a rare genotype's only subject has an event decides its test, so checks of the level split that time."""


@attrs.frozen
class TimeToEvent(GeneticModel):
    """Time to an event, with censoring; `relative_risk` is a hazard ratio.

    Hazards are constant, and `n` counts subjects who have completed the same follow-up. Data are a row per subject,
    with the columns `time`, `event` and the genotype; their information is the number of events, whatever the
    follow-up.
    """

    name: ClassVar[str] = "time-to-event"
    questions: ClassVar[Mapping[str, Mapping[str, object]]] = {
        "Does a variant predict the time to an event?": {
            "allele_frequency": 0.3,
            "relative_risk": 1.5,
            "event_rate": 0.5,
        }
    }
    risk_ratio: ClassVar[str] = "hazard ratio"
    selects: ClassVar[tuple[str, ...]] = ("time", "covariates")
    example_data: ClassVar[Mapping[str, Sequence[object]]] = {
        "time": [2, 5, 1, 4, 6, 6],
        "event": [1, 1, 1, 1, 0, 0],
        "rs1": [1, 0, 2, 1, 0, 0],
    }

    event_rate: float = parameter(0.5, above=0, at_most=0.99, help="Share of the subjects whose event is seen.")
    dropout: float = parameter(
        0.0, at_least=0, at_most=0.99, help="Chance of leaving before the end of follow-up, if no event comes first."
    )

    def _hazards(self, effect: float) -> tuple[Array, float]:
        """Return the hazards of 0, 1 and 2 causal copies and of dropping out, in units of the follow-up."""
        leaving, risks, shares = -math.log1p(-self.dropout), self.risks(effect), self.genotypes().sum(axis=0)

        def excess(log_base: float) -> float:
            hazards = math.exp(log_base) * risks
            return math.log(shares @ (hazards / (hazards + leaving) * -np.expm1(-hazards - leaving)) / self.event_rate)

        return math.exp(
            find_root(excess, math.log(self.event_rate), low=-80, high=40, tolerance=1e-12)
        ) * risks, leaving

    def _cells(self, effect: float, finer: bool = False) -> Array:
        """Return the chances of an event and of censoring, by interval and by causal copies."""
        (hazards, leaving), usual = self._hazards(effect), self._hazards(1.0)[0][0]
        # Grouping loses information where many of those at risk leave within one interval.
        intervals = min(max(math.ceil(5 * (usual + leaving)), 4), 24) + (4 if leaving else 0)
        edges = _edges(usual + leaving, intervals)
        if hazards.max() > 2 * usual and hazards.max() * edges[1] > _MOST_HAZARD:
            edges = np.union1d(edges, _edges(hazards.max() + leaving, _EARLY_INTERVALS)[:-1])
        if finer:
            edges = np.union1d(edges, edges[1] * _FIRST_INTERVAL_SPLITS)
        surviving = np.exp(-np.outer(edges, hazards + leaving))
        gone = -np.diff(surviving, axis=0) / (hazards + leaving)
        cells = np.stack([gone * hazards, gone * leaving], axis=1)
        cells[-1, 1] += surviving[-1]
        return cells

    def source(self, effect: float) -> Multinomials:
        return attrs.evolve(self._grouped(effect, finer=False), finer=functools.partial(self._grouped, effect, True))

    def _grouped(self, effect: float, finer: bool) -> Multinomials:
        cells = (self._cells(effect, finer) @ self.genotypes().T).ravel()
        return Multinomials(cells[None] / cells.sum(), tables=risk_sets.of_intervals)

    def frequency_seen(self, effect: float) -> float:
        return self.frequency

    def likelihood_estimates(self, criterion: Criterion, stopped: Stopped, confidence: float) -> Iterator[Estimate]:
        looks = [
            attrs.evolve(data, tables=toolkit.event_tables(data.totals.reshape(-1, 2, 3))) for data in stopped.observed
        ]
        return super().likelihood_estimates(criterion, attrs.evolve(stopped, observed=tuple(looks)), confidence)

    def summarise(self, totals: Array) -> GenotypeScores:
        counts = totals.T.reshape(-1, 2, 3, len(totals))
        at_risk = counts.sum(axis=1)[::-1].cumsum(axis=0)[::-1]
        n, events = at_risk.sum(axis=1), counts[:, 0].sum(axis=1)
        shares = at_risk / np.maximum(n, _TINY)[:, None]
        spread = events * (n - events) / np.where(n > 1, n - 1, 1.0)
        u = (counts[:, 0] - events[:, None] * shares).sum(axis=0)
        pairs = [(spread * shares[:, i] * shares[:, j]).sum(axis=0) for i, j in ((0, 1), (0, 2), (1, 2))]
        # Ties shrink V below its value for the same events at distinct times. Undoing that changes no test
        # statistic, and keeps Z / V on the scale of a log hazard ratio.
        untied = np.where(spread > 0, events, 0).sum(axis=0) / np.maximum(spread.sum(axis=0), _TINY)
        return GenotypeScores.from_pairs((u * np.sqrt(untied)).T, (np.array(pairs) * untied).T, "log hazard ratio")

    def explain(self, statistic: Statistic, sizes: Sequence[float], boundaries: Boundaries) -> Iterator[str]:
        yield f"Look after {', '.join(f'{self.events_at(n):,}' for n in sizes)} events."

    def fit_outcomes(self, subjects: Subjects) -> Outcomes:
        (found,) = toolkit.cox_outcomes(subjects, _times_and_events(subjects), self.event_rate)
        if not found.size:
            raise DataError(f"{subjects.tables[-1].origin} has no events among the subjects to analyse.")
        return found

    def read(self, tables: Sequence[Table], selection: Selection) -> list[Observed]:
        subjects = Subjects(tables, selection)
        values = {**_times_and_events(subjects), "genotype": subjects.marker()}
        times, events, copies = values.values()
        # Someone censored at one look may be followed for longer by the next.
        ends = [np.where(event == 1, time, np.nan) for time, event in zip(times, events, strict=True)]
        subjects.require_growth({"genotype": copies, "time of the event": ends})
        fitted = toolkit.cox_outcomes(subjects, values) if selection.covariates else []
        kept = [outcomes.used for outcomes in fitted] or subjects.complete(values)
        looks = [
            self._observed(time[rows], event[rows], genotype[rows], tuple(subjects.notes))
            for time, event, genotype, rows in zip(times, events, copies, kept, strict=True)
        ]
        for look, outcomes in enumerate(fitted):
            genotypes = copies[look][outcomes.used]
            fit = outcomes.fit(genotypes)
            counts = np.bincount(genotypes.astype(int), minlength=3).astype(float)
            shares = toolkit.equivalent_genotypes(fit.scores(), counts)
            looks[look] = attrs.evolve(looks[look], null=self._null(shares), tables=None, fit=fit)
        return looks

    def _null(self, genotypes: Array) -> Multinomials:
        """Return H0 for subjects whose genotypes are in these proportions."""
        cells = (self._cells(1.0)[..., :1] * genotypes).ravel()
        return Multinomials(cells[None] / max(cells.sum(), _TINY))

    def _observed(self, time: Array, event: Array, copies: Array, notes: tuple[str, ...]) -> Observed:
        distinct, interval = np.unique(time, return_inverse=True)
        counts = np.zeros((max(len(distinct), 1), 2, 3))
        np.add.at(counts, (interval, 1 - event.astype(int), copies.astype(int)), 1)
        at_risk = risk_sets.at_risk(counts)
        # The scores' correlations follow from the genotypes at risk when events happen.
        shares = counts[:, 0].sum(axis=1) @ (at_risk / np.maximum(at_risk.sum(axis=1, keepdims=True), 1))
        size, tables = float(event.sum()) / self.event_rate, risk_sets.of_times(counts)
        return Observed(counts.ravel(), len(time), size, notes, self._null(shares), extendable=False, tables=tables)

    def wording(self) -> Wording:
        lost = f", and {percent(self.dropout)} to be lost to follow-up if no event came first" if self.dropout else ""
        events = f"Hazards are taken to be constant, with {percent(self.event_rate)} seen to have the event{lost}."
        phrase = "a cohort study of genetic association with the time to an event"
        timing = "The analyses are timed by their events; if those fall short, more subjects or follow-up are needed."
        return Wording(phrase, sentences=(*self.assumptions_in_words(), events, timing))

    def events_at(self, n: float) -> int:
        return toolkit.events_among(n, self.event_rate)

    def wording_of_test(self, statistic: Statistic) -> Wording:
        return statistic.wording().with_first("It is made of log-rank scores.")


def _times_and_events(subjects: Subjects) -> dict[str, list[Array]]:
    times = subjects.times()
    events = subjects.outcomes(subjects.outcome_column(("event", "status", "outcome")), "an event", "censored")
    return {"time": times, "event status": events}


def _edges(rate: float, intervals: int) -> Array:
    """Return times from 0 to 1 that are closer together early, when more of those who leave at this rate are left."""
    kept = np.linspace(1, math.exp(-rate / 3), intervals + 1)
    return np.append(-3 * np.log(kept[:-1]) / rate, 1.0)


@hookimpl
def pgxframe_models() -> Iterator[type[Model]]:
    yield TimeToEvent
