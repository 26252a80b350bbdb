"""Responders against non-responders, in groups of fixed size (Yan et al. 2010)."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import attrs

from pgxframe import (
    Array,
    GenotypeCounts,
    GenotypeScores,
    Model,
    Multinomials,
    Observed,
    Selection,
    Table,
    hookimpl,
    parameter,
)
from pgxframe_plugins.genetics import ResponseModel


@attrs.frozen
class CaseControl(ResponseModel):
    """Genotypes of responders (cases) and non-responders (controls), in groups of fixed size.

    `n` counts both groups. In data, the information is cases x controls / n.
    """

    name: ClassVar[str] = "case-control"
    case_fraction: float = parameter(0.5, above=0, below=1, help="Share of the subjects who are cases.")

    def source(self, effect: float) -> Multinomials:
        joint = self.joint(effect)
        shares = (self.case_fraction, 1 - self.case_fraction)
        return Multinomials(joint / joint.sum(axis=1, keepdims=True), shares)

    def summarise(self, totals: Array) -> GenotypeScores:
        return GenotypeScores.from_counts(totals)

    def read(self, tables: Sequence[Table], selection: Selection) -> list[Observed]:
        found = GenotypeCounts.follow(tables, selection)
        planned = self.case_fraction * (1 - self.case_fraction)
        return [
            Observed(counts, cases + controls, cases * controls / max(cases + controls, 1) / planned)
            for counts, (cases, controls) in zip(found.counts, found.group_sizes().tolist(), strict=True)
        ]

    def fitted_null(self, looks: Sequence[Observed]) -> Multinomials:
        groups = {look.size: (int(look.totals[:3].sum()), int(look.totals[3:].sum())) for look in looks}
        return attrs.evolve(GenotypeCounts([""], looks[-1].totals[None]).pooled(0), observed=groups)


@hookimpl
def pgxframe_models() -> Iterator[type[Model]]:
    yield CaseControl
