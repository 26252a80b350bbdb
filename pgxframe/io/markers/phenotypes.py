"""Outcomes and sexes for the samples of a genome-wide file, matched by identifier."""

import re
from collections.abc import Iterable, Iterator
from pathlib import PurePath

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.model import Selection
from pgxframe.contracts.table import MISSING, Table, column_key
from pgxframe.errors import DataError
from pgxframe.io.identity import ABSENT, ID_COLUMNS, Roster, names_people
from pgxframe.io.markers.block import Analysed, Request
from pgxframe.io.outcomes import OUTCOME_COLUMNS, OutcomeCoding, outcome_column
from pgxframe.io.subjects import locating

FAM_COLUMNS = ("FID", "IID", "PAT", "MAT", "sex", "phenotype")
_SEX_COLUMNS = ("sex", "gender")
_FEMALE = {"2", "2.0", "2,0", "f", "female", "females", "woman"}
_NUMBER = re.compile(r"-?[\d.]+(e[-+]?\d+)?")


@attrs.frozen(eq=False)
class Phenotypes:
    """An entry for each sample, in the order of the genotypes."""

    outcomes: Array
    """1 for a case, 0 for a control, and NaN for a sample that is left out."""
    female: NDArray[np.bool]
    analysed: Analysed
    notes: tuple[str, ...]

    def groups(self, females_only: bool = False) -> NDArray[np.bool]:
        """Return a row that marks the cases, and one that marks the controls."""
        return np.array([(self.outcomes == value) & (self.female | (not females_only)) for value in (1, 0)])


def read_phenotypes(table: Table, request: Request, samples: Roster, headerless: bool = False) -> Phenotypes:
    """Return what a table says about these samples. ``headerless`` says that it is a PLINK file given our header."""
    if table.find(*ID_COLUMNS) is None:
        table, headerless = _with_header(table), True
    selection, subjects = request.selection, _matching_roster(table, samples)
    places = samples.places_in(subjects)
    found = places != ABSENT
    if not found.any():
        raise _no_match(samples, subjects)

    column = _outcome_column(table, selection)
    cells = table.text(column)
    with locating([table], [column]):
        coding = OutcomeCoding.of(dict.fromkeys(cells), selection, headerless or has_plink_coding(table, cells))
    outcomes = np.where(found, np.array([coding.values[cell] for cell in cells])[places], np.nan)
    among = table.origin if found.all() else f"{table.origin}, among the {found.sum():,} samples that it matches,"
    require_both(among, int((outcomes == 1).sum()), int((outcomes == 0).sum()), coding.describe(column))

    sex = table.find(*_SEX_COLUMNS)
    female = np.array([cell.casefold() in _FEMALE for cell in table.text(sex)] if sex else [False] * len(cells))
    kept = np.flatnonzero(~np.isnan(outcomes)).tolist()
    # A VCF has one name for a sample, so the table may know more of who it is.
    known = samples.only(kept) if samples.families else subjects.only(places[kept].tolist())
    wanted = True if request.only is None else np.isin(np.arange(len(samples)), list(request.only))
    return Phenotypes(
        np.where(wanted, outcomes, np.nan),
        found & female[places],
        Analysed(attrs.evolve(known, origin=samples.origin), outcomes[kept], kept),
        (*table.notes, coding.describe(column), *_left_out(samples, subjects, places, outcomes)),
    )


def _matching_roster(table: Table, samples: Roster) -> Roster:
    """Return the table's subjects by the column that names them as the genotypes do. IID needs no finding."""
    columns = [table.column(name) for name in ID_COLUMNS if table.has(name)]
    if len(columns) > 1 and not table.has("iid"):
        matching = [column for column in columns if set(table.text(column)) & set(samples.names)]
        if len({tuple(table.text(column)) for column in matching}) > 1:
            raise DataError(
                f"the columns {' and '.join(matching)} of {table.origin} could each name the samples of "
                f"{samples.origin}; call the one that does IID."
            )
        columns = matching or columns
    roster = Roster.of(table, columns[0])
    assert roster is not None
    return roster


def has_plink_coding(table: Table, outcomes: Iterable[str]) -> bool:
    """Return whether a table has PLINK's header and its code for a case, so that an outcome of 0 is a missing one."""
    plink_header = table.has("fid", "iid") or table.header[0].casefold() == "#iid"
    return plink_header and "2" in outcomes


def _outcome_column(table: Table, selection: Selection) -> str:
    others = [name for name in table.header if not names_people(name) and column_key(name) not in _SEX_COLUMNS]
    # PLINK lets the outcome have any name.
    if selection.outcome is None and table.has("iid") and len(others) == 1 and table.find(*OUTCOME_COLUMNS) is None:
        return others[0]
    return outcome_column(table, selection)


def _left_out(samples: Roster, subjects: Roster, places: NDArray[np.intp], outcomes: Array) -> Iterator[str]:
    absent = np.flatnonzero(places == ABSENT).tolist()
    matched, lost = len(samples) - len(absent), int(np.isnan(outcomes).sum())
    if samples.origin != subjects.origin:
        yield f"{matched:,} of the {len(samples):,} samples of {samples.origin} were found in {subjects.origin}."
    if lost:
        reasons = {f"not in {subjects.origin}": len(absent), "with no outcome": lost - len(absent)}
        why = ", ".join(f"{count:,} {reason}" for reason, count in reasons.items() if count)
        yield f"{lost:,} of the {len(samples):,} samples were left out: {why}."
    if unused := sorted(set(range(len(subjects))) - set(places.tolist())):
        yield f"Subjects of {subjects.origin} with no genotypes: {len(unused):,}."
        if near := samples.only(absent).near_match(subjects.only(unused)):
            yield f"Identifiers that are only alike do not match: {near}."


def _no_match(samples: Roster, subjects: Roster) -> DataError:
    if near := samples.near_match(subjects):
        advice = f"{near}, which are not the same; make them so, or drop a column FID that is not the samples' own"
    elif set(samples.names) & set(subjects.families or ()):
        advice = "the VCF names its samples by family alone; export it again with plink --recode vcf-iid"
    else:
        advice = "name the subjects as the genotypes do"
    return DataError(
        f"no identifier in {subjects.origin} (such as {subjects.label(0)}) is that of a sample (such as "
        f"{samples.label(0)}): {advice}."
    )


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
    return Table(origin, [*header, *further], rows, lines, notes=(note,) if further else ())


def require_both(origin: str, cases: int, controls: int, how: str) -> None:
    """Refuse data in which there is nothing to compare."""
    if not (cases and controls):
        raise DataError(
            f"{origin} has no {'controls' if cases else 'cases'}. {how} If that is wrong, give --cases and --controls."
        )
