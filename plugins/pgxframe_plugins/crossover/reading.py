"""From a row per patient to the sums of each cell."""

from collections.abc import Sequence

import numpy as np

from pgxframe import Array, DataError, Selection, Subjects, Table
from pgxframe_plugins.crossover.patients import SHAPE, SINGLE, STAYED, SWITCHED, contributions

_DRUG = ("first_drug", "drug", "first", "sequence", "treatment", "arm")
_PERIOD = ("period{}", "period_{}", "outcome{}", "outcome_{}", "y{}", "y_{}")


def read_patients(
    tables: Sequence[Table], selection: Selection, layout: str
) -> tuple[list[Array], list[Array], tuple[str, ...]]:
    """Return each look's sums, its patients with one period, and notes on how they were read.

    Those patients are counted by genotype, first drug, and whether they switch, stay, or have not said.
    """
    subjects, last = Subjects(tables, selection), tables[-1]
    drugs, sequenced = _first_drugs(subjects)
    names = [[form.format(period) for form in _PERIOD] for period in (1, 2)]
    column = subjects.column(*([selection.outcome] if selection.outcome else [*names[0], "first_outcome", "outcome"]))
    first = [table.numbers(column, missing=True) for table in tables]
    second = [np.full(len(table.rows), np.nan) for table in tables]
    if layout != "parallel":
        column = subjects.column(*names[1], "second_outcome")
        second = [table.numbers(column, missing=True) for table in tables]
    elif unused := last.find(*names[1], "second_outcome"):
        subjects.notes.append(f"The design has one period, so column {unused} was not used.")
    switched = _switches(subjects, sequenced, layout)
    if selection.marker is None and last.has("carrier"):
        carrier = subjects.flags(subjects.column("carrier"))
        if last.has("genotype"):
            subjects.notes.append(
                "Column carrier says who is a carrier; --marker genotype would use that column instead."
            )
    else:
        carrier = [np.minimum(copies, 1) for copies in subjects.marker()]
    # Whether a patient switches matters, and is settled, only once there is a second period.
    course = [np.where(np.isnan(later), SINGLE, 1 - flag) for later, flag in zip(second, switched, strict=True)]
    settled = [np.where(found == SINGLE, np.nan, found) for found in course]
    needed = {"genotype": carrier, "first drug": drugs, "first outcome": first}
    subjects.require_growth({**needed, "second outcome": second, "switch": settled})
    kept = subjects.complete({**needed, "word on switching": course})
    looks = []
    for table, rows, *columns in zip(tables, kept, carrier, drugs, course, first, second, strict=True):
        looks.append(_sums(table, *(values[rows] for values in columns)))
    waiting = [
        np.bincount(
            (6 * (1 - c) + 3 * d + np.nan_to_num(1 - s, nan=SINGLE))[rows & (k == SINGLE)].astype(int), minlength=12
        )
        .reshape(2, 2, 3)
        .astype(np.float64)
        for c, d, s, k, rows in zip(carrier, drugs, switched, course, kept, strict=True)
    ]
    counts = looks[-1][0].sum(axis=(0, 1))
    subjects.notes.append(
        f"{looks[-1][0, 0].sum():.0f} patients are carriers; {counts[SWITCHED]:.0f} switched, "
        f"{counts[STAYED]:.0f} stayed for a second period, and {counts[SINGLE]:.0f} have one period."
    )
    return looks, waiting, tuple(subjects.notes)


def _switches(subjects: Subjects, sequenced: Sequence[Array], layout: str) -> list[Array]:
    """Return 1 for a patient who switches, from a column that says so or from a sequence such as AB."""
    column = subjects.tables[-1].find("switched", "stayed")
    if layout == "parallel" or (column is None and (layout == "crossover" or not np.isnan(sequenced[-1]).all())):
        return [np.where(np.isnan(look) & (layout != "adaptive"), 1.0, look) for look in sequenced]
    flags = subjects.flags(subjects.column("switched", "stayed"))
    found = flags if subjects.tables[-1].has("switched") else [1 - stayed for stayed in flags]
    if subjects.tables[-1].has("switched", "stayed"):
        for table, switches, stays in zip(
            subjects.tables, found, subjects.flags(subjects.column("stayed")), strict=True
        ):
            for row in np.flatnonzero((switches == 1) & (stays == 1))[:1]:
                raise table.error(row, "stayed", "the patient both switched and stayed; correct one of the two")
    # AB may be the sequence planned for a patient who then stayed, but nobody in AA switches.
    for table, switches, sequence in zip(subjects.tables, found, sequenced, strict=True):
        for row in np.flatnonzero(switches > sequence)[:1]:
            raise table.error(row, column or "", "the patient switched, but has the same drug twice in the sequence")
    return found


def _sums(table: Table, carrier: Array, drug: Array, course: Array, first: Array, second: Array) -> Array:
    for who, found in (("carriers", carrier == 1), ("non-carriers", carrier == 0)):
        if not found.any():
            raise DataError(f"{table.origin} has no {who} with complete data, so it says nothing about an interaction.")
    # Centring keeps the sums of squares accurate, and changes no difference.
    centre = first.mean()
    cells = (6 * (1 - carrier) + 3 * drug + course).astype(int)
    added = contributions(first - centre, np.nan_to_num(second - centre))
    return np.array([np.bincount(cells, values, 12) for values in added], dtype=float).reshape(SHAPE)


def _first_drugs(subjects: Subjects) -> tuple[list[Array], list[Array]]:
    """Return 0 for A and 1 for B, with other names by the alphabet; and whether a sequence such as AB switches."""
    column = subjects.column(*_DRUG)
    cells = [[cell and cell.upper() for cell in table.labels(column)] for table in subjects.tables]
    names = sorted({cell for look in cells for cell in look if cell})
    if set(names) <= {"A", "B", "AB", "BA", "AA", "BB"}:
        codes = {name: float(name[0] == "B") for name in names}
    elif len(names) == 2:
        codes = dict(zip(names, (0.0, 1.0), strict=True))
        subjects.notes.append(f"In column {column}, {names[0]} is drug A and {names[1]} is drug B.")
    else:
        raise DataError(
            f"{subjects.tables[-1].origin}, column {column} must name two drugs, not {', '.join(names[:6])}."
        )
    drugs, switches = (
        [np.array([meanings.get(cell or "", np.nan) for cell in look]) for look in cells]
        for meanings in (codes, {"AB": 1.0, "BA": 1.0, "AA": 0.0, "BB": 0.0})
    )
    return drugs, switches
