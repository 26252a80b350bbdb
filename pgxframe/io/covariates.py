"""Covariates: which columns they are, whether each is a number or a category, and whether they can be told apart."""

import collections
import fnmatch
import itertools
import re
from collections.abc import Collection, Sequence

import numpy as np

from pgxframe import limits
from pgxframe.contracts.arrays import Array
from pgxframe.contracts.outcomes import Covariates
from pgxframe.contracts.table import Table, column_key
from pgxframe.errors import DataError
from pgxframe.io.identity import ABSENT, Roster, names_people

AS_CATEGORY = ":category"
"""After a covariate's name, it says that its numbers are only labels."""
_NUMBER = re.compile(r"[+\-\N{MINUS SIGN}]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_PLINKS_MISSING = re.compile(r"-9(\.0*)?|NONE")
_LABELLED = re.compile(r"(.*_)?(site|cent(re|er)|batch|race|ethnicity|ancestry|country|cohort|plate)(_.*)?")
_MOSTLY = 0.8
_COLLINEAR = 1e-7
"""The share of a column's length that the columns before it leave unexplained."""


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def covariate_columns(table: Table, asked: Sequence[str], taken: Collection[str] = ()) -> dict[str, bool]:
    """Return the columns that names and patterns stand for, each with whether it was called a category.

    A pattern passes over identifiers and the columns that are ``taken``.
    """
    found: dict[str, bool] = {}
    for text in _names(table, asked):
        name = text if table.has(text) else text.removesuffix(AS_CATEGORY)
        if table.has(name):
            columns = [table.column(name)]
        else:
            free = (column for column in table.header if column and column not in taken and not names_people(column))
            columns = [column for column in free if fnmatch.fnmatchcase(column.casefold(), name.casefold())]
        if not columns:
            raise DataError(f"{table.origin} has no column {name} to take as a covariate. {table.listing()}")
        found |= {column: found.get(column, False) or name != text for column in columns}
    return found


def _names(table: Table, asked: Sequence[str]) -> list[str]:
    """Return the names in lists that commas separate. A column's own name may hold commas."""
    names = []
    for text in asked:
        parts = text.split(",")
        while parts:
            joined = (",".join(parts[:count]) for count in range(len(parts), 1, -1))
            name = next((each for each in joined if table.has(each.removesuffix(AS_CATEGORY))), parts[0])
            names.append(name.strip())
            parts = parts[name.count(",") + 1 :]
    return [name for name in names if name]


def read_covariates(tables: Sequence[Table], columns: dict[str, bool]) -> tuple[list[Covariates], list[str]]:
    """Return each look's covariates, coded alike, and notes. In PLINK's files, −9 and NONE are missing."""
    parts: list[list[Array]] = [[np.zeros((len(table.rows), 0))] for table in tables]
    names: list[str] = []
    described, notes = [], []
    for column, is_category in columns.items():
        cells = [_cells(table, column) for table in tables]
        tally = collections.Counter(cell for look in cells for cell in look if cell is not None)
        if not tally:
            raise DataError(f"{tables[-1].origin}, column {column}: no subject has a value of this covariate.")
        if not is_category and sum(times for cell, times in tally.items() if is_number(cell)) > _MOSTLY * tally.total():
            coded = [_numbers(table, column, look)[:, None] for table, look in zip(tables, cells, strict=True)]
            details = []
            notes += _doubts(column, coded[-1][:, 0])
        else:
            levels = _levels(tables[-1], column, cells[-1], tally)
            coded = [_indicators(look, levels) for look in cells]
            details = [f"{len(levels)} categories"]
        if missing := cells[-1].count(None):
            details.append(f"{missing:,} missing")
        described.append(f"{column} ({', '.join(details)})" if details else column)
        for look, part in zip(parts, coded, strict=True):
            look.append(part)
        names += [column] * coded[0].shape[1]
        if len(names) > limits.MAX_COVARIATE_TERMS:
            raise DataError(f"the covariates have more than {limits.MAX_COVARIATE_TERMS} terms, the limit.")
    matrices = [np.hstack(look) for look in parts]
    for matrix in matrices:
        matrix[np.isnan(matrix).any(axis=1)] = np.nan
    sentence = [f"Adjusted for {', '.join(described)}."] if described else []
    return [Covariates(matrix, tuple(names)) for matrix in matrices], [*sentence, *notes]


def changed_covariates(tables: Sequence[Table], looks: Sequence[Covariates]) -> list[str]:
    """Return a note if the last look has other values of some subjects' covariates than the look before."""
    old, new = map(Roster.of, tables[-2:]) if len(tables) > 1 and looks[-1].names else (None, None)
    if old is None or new is None:
        return []
    places = old.places_in(new)
    changed = np.abs(looks[-2].matrix[places != ABSENT] - looks[-1].matrix[places[places != ABSENT]]) > 0
    names = ", ".join(dict.fromkeys(np.array(looks[-1].names)[changed.any(axis=0)].tolist()))
    where = f"{changed.any(axis=1).sum():,} subjects have other values of {names} in {tables[-1].origin} than before"
    return [f"{where}. Each look uses its own, and covariates should be those of the start."] if names else []


def _cells(table: Table, column: str) -> list[str | None]:
    plink = table._source_of(column)._is_plinks()
    return [
        None if cell is None or (plink and _PLINKS_MISSING.fullmatch(cell)) else cell for cell in table.labels(column)
    ]


def _numbers(table: Table, column: str, cells: Sequence[str | None]) -> Array:
    for row, cell in enumerate(cells):
        if cell is not None and not is_number(cell):
            advice = f"correct it, or call the covariate {column}{AS_CATEGORY}"
            raise table.error(row, column, f"{cell!r} is not a number, as most of the column is; {advice}")
    source = table._source_of(column)
    alone = Table(table.origin, [column], [[cell or ""] for cell in cells], table.lines, source.decimal_comma)
    return alone.numbers(column, missing=True)


def missing_code(column: str, values: Array) -> list[str]:
    """Return a note if a column's only negative number is one that often stands for a missing value."""
    negative = np.unique(values[values < 0])
    if len(negative) != 1 or negative[0] not in (-9, -99, -999, -9999):
        return []
    return [f"In column {column}, {negative[0]:.0f} was read as a number; if it means missing, write NA."]


def _doubts(column: str, values: Array) -> list[str]:
    notes = missing_code(column, values)
    if _LABELLED.fullmatch(column_key(column)) and len(np.unique(values[~np.isnan(values)])) > 2:
        notes.append(f"Covariate {column} was read as a number; if it holds labels, call it {column}{AS_CATEGORY}.")
    return notes


def _levels(table: Table, column: str, latest: Sequence[str | None], tally: collections.Counter[str]) -> list[str]:
    """Return a category's levels, the commonest first."""
    present = [cell for cell in latest if cell is not None]
    if len(set(present)) > max(len(present) / 2, 2):
        raise DataError(
            f"{table.origin}, column {column} has {len(set(present)):,} categories among {len(present):,} subjects, "
            "which is nearly a level for each subject and would leave nothing to test; group them, or leave it out."
        )
    if len(tally) > limits.MAX_COVARIATE_TERMS:
        raise DataError(
            f"{table.origin}, column {column} has {len(tally):,} categories, and the limit is "
            f"{limits.MAX_COVARIATE_TERMS}."
        )
    for _, alike in itertools.groupby(sorted(tally, key=str.casefold), key=str.casefold):
        if len(spellings := list(alike)) > 1 and len(spellings[0]) > 2:
            raise DataError(f"{table.origin}, column {column} has both {' and '.join(spellings)}; spell them alike.")
    return sorted(tally, key=lambda level: (-tally[level], level))


def _indicators(cells: Sequence[str | None], levels: Sequence[str]) -> Array:
    """Return a column for each level but the first. A category of one level keeps its column, to hold who lacks it."""
    numbers: dict[str | None, int] = {level: number for number, level in enumerate(levels)}
    rows = np.vstack([np.eye(len(levels))[:, min(len(levels) - 1, 1) :], np.full(max(len(levels) - 1, 1), np.nan)])
    return np.asarray(rows[[numbers.get(cell, -1) for cell in cells]])


def require_independent(covariates: Covariates, origin: str) -> list[str]:
    """Refuse covariates that are collinear or too many, and return a note of any that is the same for everyone."""
    matrix, names = covariates.matrix, np.array(covariates.names, dtype=str)
    varies = np.ptp(matrix, axis=0) > 0
    constant = [name for name in dict.fromkeys(covariates.names) if not varies[names == name].any()]
    if varies.any() and varies.sum() + 2 >= len(matrix):
        raise DataError(
            f"{origin} has {len(matrix):,} subjects to analyse, too few for {varies.sum()} covariate terms."
        )
    centred = matrix[:, varies] - matrix[:, varies].mean(axis=0)
    # The triangular factor has the columns' lengths and angles, in a row for each column and not for each subject.
    units, names = np.asarray(np.linalg.qr(centred / np.linalg.norm(centred, axis=0), mode="r")), names[varies]
    for name in reversed(dict.fromkeys(names.tolist())):
        own, others = units[:, names == name], units[:, names != name]
        weights = np.linalg.lstsq(others, own, rcond=_COLLINEAR)[0]
        # Two categories may share a level, as a site with one ancestry does, and each still add something.
        if np.linalg.norm(own - others @ weights) < _COLLINEAR:
            involved = names[names != name][np.abs(weights).max(axis=1) > _COLLINEAR**0.5]
            raise DataError(
                f"in {origin}, the covariate {name} is collinear with {', '.join(dict.fromkeys(involved.tolist()))}: "
                "it adds nothing to them, so leave it out."
            )
    return [f"Covariate {name} is the same for every subject, so it adjusts for nothing." for name in constant]
