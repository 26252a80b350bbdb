"""Outcomes and sexes for the samples of a genome-wide file, matched by identifier."""

import collections
from collections.abc import Sequence

import attrs
import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.model import Selection
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.outcomes import OutcomeCoding, outcome_column
from pgxframe.io.subjects import ID_COLUMNS, locating

_FEMALE = {"2", "2.0", "2,0", "f", "female", "females", "woman"}


@attrs.frozen(eq=False)
class Phenotypes:
    """An entry for each sample, in the order of the genotypes."""

    names: Sequence[str]
    outcomes: Array
    """1 for a case, 0 for a control, and NaN for a sample that is left out."""
    female: np.typing.NDArray[np.bool]
    notes: tuple[str, ...]

    def groups(self, females_only: bool = False) -> np.typing.NDArray[np.bool]:
        """Return a row that marks the cases, and one that marks the controls."""
        return np.array([(self.outcomes == value) & (self.female | (not females_only)) for value in (1, 0)])


def read_phenotypes(
    table: Table,
    selection: Selection,
    samples: Sequence[str],
    families: Sequence[str] | None = None,
    plink: bool = False,
) -> Phenotypes:
    """Return what a table says about these samples. ``plink`` says that its outcomes are coded as PLINK's are."""
    if table.find(*ID_COLUMNS) is None:
        table, plink = _headerless(table, set(samples)), True
    id_column = table.find("iid", *ID_COLUMNS) or ""
    keys, names = table.text(id_column), list(samples)
    if families is not None and table.has("fid") and len(set(samples)) < len(samples):
        keys, names = (
            list(map(" ".join, zip(*pair, strict=True))) for pair in ((table.text("fid"), keys), (families, samples))
        )
    rows: dict[str, int] = {}
    for row, key in enumerate(keys):
        if rows.setdefault(key, row) != row:
            raise table.error(row, id_column, f"{key} is listed twice, here and in row {table.lines[rows[key]]}")
    for name, times in collections.Counter(names).most_common(1):
        if times > 1:
            raise DataError(f"{times} samples are called {name}, so {table.origin} needs the columns FID and IID.")
    places = np.array([rows.get(name, -1) for name in names])
    if (places < 0).all():
        raise DataError(
            f"no identifier in {table.origin} (such as {keys[0]}) is that of a sample (such as {names[0]})."
        )

    column = outcome_column(table, selection)
    with locating([table], [column]):
        coding = OutcomeCoding.of(dict.fromkeys(table.text(column)), selection, plink)
    outcomes = np.array([*(coding.values[cell] for cell in table.text(column)), np.nan])[places]
    require_both(table.origin, int((outcomes == 1).sum()), int((outcomes == 0).sum()), coding.describe(column))
    notes = [coding.describe(column)]
    absent, unused = int((places < 0).sum()), len(rows) - int((places >= 0).sum())
    if lost := int(np.isnan(outcomes).sum()):
        why = [f"{absent} not in {table.origin}"] * bool(absent) + [f"{lost - absent} with no outcome"] * (
            lost > absent
        )
        notes.append(f"{lost} of the {len(names)} samples were left out: {', '.join(why)}.")
    if unused:
        notes.append(f"{unused} subjects of {table.origin} have no genotypes.")
    sexes = [cell.casefold() for cell in table.text(sex)] if (sex := table.find("sex", "gender")) else [""] * len(keys)
    return Phenotypes(names, outcomes, np.array([*(cell in _FEMALE for cell in sexes), False])[places], tuple(notes))


def _headerless(table: Table, samples: set[str]) -> Table:
    """Return PLINK's phenotype file, whose first row is data: FID, IID and outcomes, between any spaces."""
    rows = [" ".join(row).split() for row in (table.header, *table.rows)]
    width = len(rows[0])
    if width < 3 or any(len(row) != width for row in rows) or not any(row[1] in samples for row in rows):
        raise DataError(f"{table.origin} needs a column that names the subjects, such as id or IID. {table.listing()}")
    header = ["FID", "IID", "phenotype", *(f"pheno{k}" for k in range(2, width - 1))]
    return Table(table.origin, header, rows, [table.lines[0] - 1, *table.lines])


def require_both(origin: str, cases: int, controls: int, how: str) -> None:
    """Refuse data in which there is nothing to compare."""
    if not (cases and controls):
        raise DataError(
            f"{origin} has no {'controls' if cases else 'cases'}. {how} If that is wrong, give --cases and --controls."
        )
