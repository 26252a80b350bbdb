"""A sheet's cells as text: merged cells filled, and faulty ones marked so that they never pass for missing."""

import datetime
import itertools
from collections.abc import Iterator, Sequence

import attrs

from pgxframe.contracts.faulty_cells import faulty
from pgxframe.errors import DataError
from pgxframe.io.headers import SAMPLE_ROWS, header_index, holds_names
from pgxframe.io.sheet_survey import Merge, Survey, cell_name

_NOT_AVAILABLE = "#N/A"
"""The one error that means a missing value: NA() gives it, and so does a look-up that finds nothing."""
_DATES = (datetime.date, datetime.time, datetime.timedelta)


@attrs.define(eq=False)
class Sheet:
    """Rows of text from the sheet's first, and notes on how they were read."""

    rows: list[list[str]]
    survey: Survey
    notes: list[str]

    @classmethod
    def of(cls, values: Sequence[Sequence[object]], survey: Survey, notes: list[str]) -> "Sheet":
        """Return the sheet with these values, as its user sees it."""
        sheet = cls([[_text(value) for value in row] for row in values], survey, notes)
        sheet._mark_faults()
        if (header := sheet._header_row()) is not None:
            sheet._mark_dates(values, header)
            sheet._fill_merges(header)
        sheet._note_hidden_rows()
        return sheet

    def numbered(self) -> Iterator[tuple[int, list[str]]]:
        """Return the rows with their numbers."""
        return enumerate(self.rows, start=1)

    def _where(self, row: int, column: int) -> str:
        return f"cell {cell_name(row, column)} of sheet {self.survey.name}"

    def _mark_faults(self) -> None:
        survey = self.survey
        absent = [place for place, word in survey.errors.items() if word == _NOT_AVAILABLE]
        problems = {
            place: f"holds the error {word or 'of a formula'}; correct it, or write NA if the value is missing"
            for place, word in survey.errors.items()
            if word != _NOT_AVAILABLE
        }
        problems |= dict.fromkeys(
            survey.uncomputed,
            "holds a formula that has not been computed; recalculate the workbook in a spreadsheet program and save it",
        )
        if not (absent or problems):
            return
        # Formulas with no value may lie outside the rectangle that the values span.
        width = max([survey.width, *map(len, self.rows[:1])])
        self.rows += ([] for _ in range(survey.height - len(self.rows)))
        for cells in self.rows:
            cells += [""] * (width - len(cells))
        for row, column in absent:
            self.rows[row][column] = _NOT_AVAILABLE
        for (row, column), problem in problems.items():
            self.rows[row][column] = faulty(f"{self._where(row, column)} {problem}")
        if absent:
            self.notes.append(
                f"In {survey.origin}, #N/A is taken as missing: {len(absent):,} in all, from "
                f"{self._where(*min(absent))}."
            )
        if problems:
            self.notes.append(
                f"{survey.origin} has errors or formulas with no value: {len(problems):,} in all, from "
                f"{self._where(*min(problems))}. Their columns cannot be used."
            )

    def _header_row(self) -> int | None:
        """Return the header's row, which is found before any filling, so that a merged title stays narrow."""
        filled = list(itertools.islice((row for row, cells in enumerate(self.rows) if any(cells)), SAMPLE_ROWS))
        if not filled:
            return None
        top = filled[header_index([self.rows[row] for row in filled])]
        # In a header of two rows, some names are merged downwards, and the others stand under a group's name.
        header = max([top, *(merge.rows[-1] for merge in self.survey.merges if top in merge.rows)])
        if header >= len(self.rows) or not any(self.rows[header]):
            return top
        for merge in self.survey.merges:
            left = merge.columns[0]
            if header in merge.rows and left < len(self.rows[header]):
                self.rows[header][left] = self.rows[merge.rows[0]][left]
        if header > top:
            self.notes.append(
                f"The header of {self.survey.origin} has several rows; row {header + 1} names the columns."
            )
            for cells in self.rows[:header]:
                cells.clear()
        return header

    def _mark_dates(self, values: Sequence[Sequence[object]], header: int) -> None:
        """Mark names such as 3-12 and SEPT2 that became dates. What was typed cannot be recovered."""
        for column in (column for column, name in enumerate(self.rows[header]) if holds_names(name)):
            for row in range(header + 1, len(values)):
                if column < len(values[row]) and isinstance(values[row][column], _DATES):
                    self.rows[row][column] = faulty(
                        f"{self._where(row, column)} holds the date or time {values[row][column]}, which a spreadsheet "
                        "makes of a name such as 3-12 or SEPT2; format the column as text, and enter the names again"
                    )

    def _fill_merges(self, header: int) -> None:
        named = [column for column, name in enumerate(self.rows[header]) if name]
        filled = []
        for merge in self.survey.merges:
            if header in merge.rows:
                self._require_one_column(merge, header)
            elif merge.rows[0] > header and self._fill(merge, named):
                filled.append(merge)
        if filled:
            self.notes.append(
                f"In {self.survey.origin}, merged cells such as {_range_name(filled[0])} give their value to each "
                "row and column that they cover."
            )

    def _require_one_column(self, merge: Merge, header: int) -> None:
        """Refuse a name that stands over several columns of data. One that is merged only for width is harmless."""
        covered = slice(merge.columns[0] + 1, merge.columns.stop)
        if len(merge.columns) > 1 and any(any(cells[covered]) for cells in self.rows[header + 1 :]):
            raise DataError(
                f"{self.survey.origin}, sheet {self.survey.name}: the header's cells {_range_name(merge)} are merged, "
                "so several columns have one name; unmerge them, and give each column its own."
            )

    def _fill(self, merge: Merge, named: Sequence[int]) -> bool:
        """Copy a merged value to the named columns that it covers, and return whether any cell took it."""
        # A row with nothing of its own only makes the row above taller; filling it would double a subject.
        rows = [cells for cells in self.rows[merge.rows[0] : merge.rows.stop] if any(cells)]
        columns = [column for column in named if column in merge.columns]
        is_caption = len(columns) == len(named)
        if is_caption or len(rows) * len(columns) < 2:
            return False
        value = self.rows[merge.rows[0]][merge.columns[0]]
        for cells, column in itertools.product(rows, columns):
            cells[column] = value
        return True

    def _note_hidden_rows(self) -> None:
        if hidden := [row for row in self.survey.hidden_rows if row < len(self.rows) and any(self.rows[row])]:
            self.notes.append(
                f"Rows of {self.survey.origin} that are hidden or filtered out were read like the others: "
                f"{len(hidden):,} in all, from row {hidden[0] + 1}. To leave them out, delete them."
            )


def _range_name(merge: Merge) -> str:
    return f"{cell_name(merge.rows[0], merge.columns[0])}:{cell_name(merge.rows[-1], merge.columns[-1])}"


def _text(value: object) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()
