"""A scan's subjects, as its model reads them."""

import contextlib

import attrs
import numpy as np

from pgxframe.contracts.model import Selection
from pgxframe.contracts.outcomes import Outcomes
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError, PluginError
from pgxframe.io.identity import Roster
from pgxframe.io.joining import Joined, absence, columns_of, further_columns, places_in
from pgxframe.io.markers.block import Analysed, Cohort, Request
from pgxframe.io.markers.one_by_one import ReadOneByOne
from pgxframe.io.outcomes import OUTCOME_COLUMNS, is_measurement, outcome_column
from pgxframe.io.selecting import require_selected
from pgxframe.io.subjects import Subjects


def fitted_cohort(table: Table, selection: Selection, request: Request, roster: Roster | None) -> Cohort:
    """Return the subjects of a table, with any file of covariates beside them, and H0 fitted to their outcomes."""
    notes: list[str] = []
    if (covariates := request.covariates) is not None:
        if roster is None:
            raise DataError(f"{table.origin} needs a column such as id, to match its subjects with the covariates.")
        places, have = places_in(roster, covariates)[0], columns_of(table)
        notes += [*covariates.notes, *absence(places, roster.origin, covariates.origin)]
        table = Joined.of(table, table.lines, [*have, *further_columns(have, covariates, places)])
    return attrs.evolve(found := fitted(table, selection, request), notes=[*notes, *found.notes])


def fitted(table: Table, selection: Selection, request: Request) -> Cohort:
    model = request.model(_is_measured(table, selection))
    require_selected(model, selection)
    subjects = Subjects([table], selection)
    if (outcomes := model.fit_outcomes(subjects)) is None:
        subjects.column(selection.outcome or table.find(*OUTCOME_COLUMNS) or table.header[0])
        outcomes = ReadOneByOne.of(model, subjects)
    if not isinstance(outcomes, Outcomes) or np.shape(outcomes.used) != (len(table.rows),):
        raise PluginError(f"fit_outcomes of model {model.name!r} must return Outcomes whose `used` has every row.")
    return Cohort(
        model=model, table=table, selection=selection, outcomes=outcomes, unused=subjects.unused(), notes=subjects.notes
    )


def _is_measured(table: Table, selection: Selection) -> bool:
    if selection.cases is None and selection.controls is None:
        # If there is no such column, it is for the model to say what it needs.
        with contextlib.suppress(DataError):
            return is_measurement(table.text(outcome_column(table, selection)))
    return False


def analysed(roster: Roster | None, outcomes: Outcomes) -> Analysed | None:
    kept = np.flatnonzero(outcomes.used).tolist()
    return None if roster is None else Analysed(roster.only(kept), outcomes.values, kept)
