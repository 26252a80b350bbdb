"""Outcomes, covariates and sexes for the samples of a file of genotypes, matched by identifier."""

import contextlib
import re
from collections.abc import Iterable, Iterator
from pathlib import PurePath

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.model import Selection
from pgxframe.contracts.table import MISSING, Table, column_key
from pgxframe.errors import DataError
from pgxframe.io.covariates import covariate_columns
from pgxframe.io.identity import ABSENT, ID_COLUMNS, Roster, names_people
from pgxframe.io.joining import Joined, columns_of, places_in
from pgxframe.io.outcomes import OUTCOME_COLUMNS

FAM_COLUMNS = ("FID", "IID", "PAT", "MAT", "sex", "phenotype")
_SEX_COLUMNS = ("sex", "gender")
_PEDIGREE = ("fid", "iid", "pat", "mat", "sex")
_FEMALE = {"2", "2.0", "2,0", "f", "female", "females", "woman"}
_MALE = {"1", "m", "male"}
_NUMBER = re.compile(r"-?[\d.]+(e[-+]?\d+)?")


@attrs.frozen(eq=False)
class Phenotypes:
    """An entry for each sample, in the order of the genotypes."""

    table: Table
    selection: Selection
    roster: Roster
    female: NDArray[np.bool]
    notes: tuple[str, ...]


def own_phenotypes(own: Table, samples: Roster, selection: Selection) -> Phenotypes:
    """Return what a file of genotypes says about its samples itself."""
    own = _without_unknown_sexes(own)
    return Phenotypes(own, _with_outcome(own, selection), samples, females(own), own.notes)


def matched_phenotypes(
    own: Table, samples: Roster, table: Table, selection: Selection, with_own_columns: bool = False
) -> Phenotypes:
    """Return what a table says about the samples, with the pedigree or all the columns that their own file gives."""
    if table.find(*ID_COLUMNS) is None:
        table = _with_header(table)
    own, (places, subjects) = _without_unknown_sexes(own), places_in(samples, table)
    is_pedigree = own.has("pat", "mat") and not table.has("pat", "mat")
    theirs = [
        column for column in columns_of(table, places) if not (is_pedigree and column_key(column[1]) in ("fid", "iid"))
    ]
    keys = {column_key(name) for _, name, _ in theirs}
    ours = [column for column in columns_of(own) if with_own_columns or column_key(column[1]) in _PEDIGREE]
    ours = [column for column in ours if column_key(column[1]) not in keys]
    joined = Joined.of(table, own.lines, [*theirs, *ours])
    found = places != ABSENT
    female = found & females(table)[places]
    if own.has("sex"):
        female = females(own) | (female & ~np.isin(np.char.lower(own.text("sex")), list(_MALE)))
    # A VCF has one name for a sample, so the table may know more of who it is.
    known = samples if samples.families else attrs.evolve(subjects.only(places.tolist()), origin=samples.origin)
    notes = (*table.notes, *_unmatched(samples, subjects, places))
    return Phenotypes(joined, _with_outcome(table, selection), known, female, notes)


def females(table: Table) -> NDArray[np.bool]:
    sex = table.find(*_SEX_COLUMNS)
    return np.array([cell.casefold() in _FEMALE for cell in table.text(sex)] if sex else [False] * len(table.rows))


def _without_unknown_sexes(own: Table) -> Table:
    """Return a pedigree with a blank for PLINK's sex 0, which would otherwise be a number if sex were a covariate."""
    if not own.has("sex") or "0" not in own.text("sex"):
        return own
    place = list(own.header).index(own.column("sex"))
    return attrs.evolve(
        own, rows=[[*row[:place], "" if row[place] == "0" else row[place], *row[place + 1 :]] for row in own.rows]
    )


def _with_outcome(table: Table, selection: Selection) -> Selection:
    """Return the selection with its outcome named, if that is a PLINK file's only column, which may have any name."""
    if selection.outcome is not None or not table.has("iid") or table.find(*OUTCOME_COLUMNS):
        return selection
    others = {name for name in table.header if not names_people(name) and column_key(name) not in _SEX_COLUMNS}
    for name in selection.covariates:
        with contextlib.suppress(DataError):
            others -= covariate_columns(table, [name]).keys()
    others -= {table.find(name or "") for name in (selection.time, selection.arm, *selection.strata)}
    return attrs.evolve(selection, outcome=others.pop()) if len(others) == 1 else selection


def _unmatched(samples: Roster, subjects: Roster, places: NDArray[np.intp]) -> Iterator[str]:
    absent = np.flatnonzero(places == ABSENT).tolist()
    yield (
        f"{len(samples) - len(absent):,} of the {len(samples):,} samples of {samples.origin} were found in "
        f"{subjects.origin}."
    )
    if unused := sorted(set(range(len(subjects))) - set(places.tolist())):
        yield f"Subjects of {subjects.origin} with no genotypes: {len(unused):,}."
        if near := samples.only(absent).near_match(subjects.only(unused)):
            yield f"Identifiers that are only alike do not match: {near}."


def _with_header(table: Table) -> Table:
    """Return a PLINK file whose first row is data: a .fam file, or FID, IID and outcomes between any spaces."""
    rows = [" ".join(row).split() for row in (table.header, *table.rows)]
    width = len(rows[0])
    is_fam = bool({".fam", ".tfam"} & set(PurePath(table.origin).suffixes)) and width >= len(FAM_COLUMNS)
    named = FAM_COLUMNS if is_fam else ("FID", "IID", "phenotype")
    first_outcome = rows[0][len(named) - 1].casefold() if width >= len(named) else "none"
    is_data = _NUMBER.fullmatch(first_outcome) or first_outcome in MISSING | {"case", "control", "yes", "no"}
    if not is_data or any(len(row) != width for row in rows):
        raise DataError(f"{table.origin} needs a column that names the subjects, such as id or IID. {table.listing()}")
    return with_further_outcomes(table.origin, named, rows, [table.lines[0] - 1, *table.lines])


def with_further_outcomes(origin: str, named: Iterable[str], rows: list[list[str]], lines: list[int]) -> Table:
    """Return a PLINK file's rows as a table, with the columns after its outcome called pheno2, pheno3 and so on."""
    header = list(named)
    further = [f"pheno{number}" for number in range(2, len(rows[0]) - len(header) + 2)]
    note = f"{origin} has more columns after its outcome; --outcome pheno2 reads the next one."
    return Table(origin, [*header, *further], rows, lines, notes=(note,) if further else (), headerless=True)
