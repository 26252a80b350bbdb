"""A scan through a model that can only read a study's table: it is given the subjects with one marker at a time."""

import math
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.genotype_tables import GenotypeTables
from pgxframe.contracts.model import Model, Observed, Selection
from pgxframe.contracts.outcomes import MarkerFit, MarkerScores, Outcomes
from pgxframe.contracts.summaries import GenotypeScores
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.genotypes import parse_call
from pgxframe.io.subjects import Subjects

_COLUMN = "genotype"
_TOLD_APART = 1e-6


@attrs.frozen(eq=False)
class _Read(MarkerFit):
    own: GenotypeScores
    data: Observed

    def scores(self) -> GenotypeScores:
        return self.own

    def tables(self) -> GenotypeTables | None:
        tables = self.data.tables
        return tables if tables and np.allclose(tables.scores().u, self.own.u, atol=_TOLD_APART) else None


@attrs.frozen(eq=False, kw_only=True)
class ReadOneByOne(Outcomes):
    model: Model
    table: Table
    """The subjects' columns, without the markers."""
    selection: Selection

    @classmethod
    def of(cls, model: Model, subjects: Subjects) -> "ReadOneByOne":
        """Return the scan of a model, having tried it on a made-up marker, so that its errors and notes come first."""
        (given,) = subjects.tables
        names = [
            name for name in given.header if name and name != given.find(_COLUMN) and not _is_lettered(given, name)
        ]
        rows = list(zip(*map(given.text, names), strict=True))
        found = cls(
            used=np.ones(len(rows), dtype=bool),
            size=0.0,
            values=np.full(len(rows), np.nan),
            model=model,
            table=Table(given.origin, names, rows, given.lines, given.decimal_comma),
            selection=attrs.evolve(subjects.selection, marker=_COLUMN, effect_allele=None, allele_functions=None),
        )
        data = found._read(np.arange(len(rows)) % 3.0).data
        subjects.notes += [note for note in data.notes if _COLUMN not in note]
        return attrs.evolve(found, size=data.size)

    def _read(self, copies: NDArray[np.floating]) -> _Read:
        called = ~np.isnan(copies)
        rows = [
            [*row, f"{value:g}"]
            for row, value in zip(self.table.rows, copies.tolist(), strict=True)
            if not math.isnan(value)
        ]
        lines = np.array(self.table.lines)[called].tolist()
        table = attrs.evolve(self.table, header=[*self.table.header, _COLUMN], rows=rows, lines=lines)
        (data,) = self.model.read([table], self.selection)
        summarise = self.model.summariser(GenotypeScores)
        assert summarise is not None
        scores = data.fit.summary(GenotypeScores) if data.fit else summarise(data.totals[None])
        assert isinstance(scores, GenotypeScores)
        return _Read(scores, data)

    def scores(self, copies: NDArray[np.floating], refit: bool = False) -> MarkerScores:
        found, n, notes = [], np.zeros(len(copies)), {}
        for row, marker in enumerate(copies):
            try:
                read = self._read(marker)
            except DataError as error:
                notes[row] = f"the model cannot read it ({str(error).rstrip('.').replace('; ', ', ')})"
                continue
            found.append(read.own)
            n[row] = read.data.n
        if not found:
            return MarkerScores(GenotypeScores(np.zeros((len(n), 3)), np.zeros((len(n), 3, 3))), n, notes)
        nothing, each = attrs.evolve(found[0], u=0 * found[0].u, v=0 * found[0].v), iter(found)
        return MarkerScores(stacked([nothing if row in notes else next(each) for row in range(len(n))]), n, notes)

    def fit(self, copies: NDArray[np.floating]) -> MarkerFit:
        read = self._read(copies)
        return read.data.fit if isinstance(read.data.fit, MarkerFit) else read


def _is_lettered(table: Table, column: str) -> bool:
    return all(parse_call(cell) is not None and not cell[:1].isdigit() for cell in set(table.text(column)))


def stacked(parts: list[GenotypeScores]) -> GenotypeScores:
    """Return the replicates of several summaries as one."""
    fields = [field for field in attrs.fields(type(parts[0])) if isinstance(getattr(parts[0], field.name), np.ndarray)]
    joined: dict[str, Any] = {
        field.alias: np.concatenate([getattr(part, field.name) for part in parts]) for field in fields
    }
    return attrs.evolve(parts[0], **joined)
