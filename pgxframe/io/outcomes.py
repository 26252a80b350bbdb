"""Binary outcomes as people write them: 0/1, yes/no, case/control, or PLINK's 1/2."""

import collections
import math
import re
from collections.abc import Iterable, Sequence

import attrs

from pgxframe.contracts.faulty_cells import fault
from pgxframe.contracts.model import Selection
from pgxframe.contracts.table import MISSING, Table
from pgxframe.errors import DataError
from pgxframe.io.covariates import is_number
from pgxframe.io.genotypes import BadCellError
from pgxframe.io.headers import OUTCOME_COLUMNS as OUTCOME_COLUMNS
from pgxframe.io.headers import holds_names

_FREQUENCY_COLUMNS = ("n", "count", "counts", "freq", "frequency")
_MOST_CELLS = 60
"""Rows of a cross-tabulation: outcomes by genotypes by a few doses or strata."""
_MOSTLY, _NEARLY_ALL, _FEWEST_VALUES = 0.8, 0.9, 5
_CASES = {"yes", "y", "true", "case", "cases", "responder", "responders", "response", "affected", "event"}
_CONTROLS = {"no", "n", "false", "control", "controls", "nonresponder", "nonresponders", "noresponse", "nonresponse"}
_CONTROLS |= {"unaffected", "censored"}


def _word(cell: str) -> str:
    if cell.casefold() in MISSING:
        return ""
    if number := re.fullmatch(r"(-?\d+)([.,]0*)?([eE]\+?0+)?", cell):
        return number[1]
    return re.sub(r"[\s_-]+", "", cell.casefold()) or cell


def outcome_column(table: Table, selection: Selection, usual: Sequence[str] = OUTCOME_COLUMNS) -> str:
    """Return the column that the user named, or the one column with a usual name."""
    column = _only_usual(table, usual) if selection.outcome is None else table.column(selection.outcome)
    _require_subjects(table, column)
    _require_legible_codes(table, column, selection)
    return column


def _only_usual(table: Table, usual: Sequence[str]) -> str:
    found = [table.column(name) for name in usual if table.has(name)]
    if len(found) != 1:
        problem = f"could have its outcome in {' or '.join(found)}" if found else f"has no column called {usual[0]}"
        raise DataError(f"{table.origin} {problem}; name the column with --outcome. {table.listing()}")
    return found[0]


def _require_subjects(table: Table, outcome: str) -> None:
    """Refuse a cross-tabulation, such as R's as.data.frame(table(...)): each row would pass for one subject."""
    column = table.find(*_FREQUENCY_COLUMNS)
    if column is None or column == outcome or len(table.rows) > _MOST_CELLS or any(map(holds_names, table.header)):
        return
    frequencies, index = table.text(column), list(table.header).index(column)
    combinations = {(*row[:index], *row[index + 1 :]) for row in table.rows}
    if len(combinations) == len(table.rows) and all(map(str.isdecimal, frequencies)) and set(frequencies) != {"1"}:
        raise DataError(
            f"{table.origin} seems to count subjects in its column {column}, but each row would be read as one "
            "subject. Give a row per subject, or the model's columns of counts; if the rows are subjects, add a "
            "column id."
        )


def _require_legible_codes(table: Table, column: str, selection: Selection) -> None:
    """Refuse a code that is absent while cells go unmatched that a wrong guess at the code page could have changed."""
    codes = [code for code in (selection.cases, selection.controls) if code is not None]
    if not table._encoding_advice(codes):
        return
    cells = {_word(cell): cell for cell in dict.fromkeys(table.text(column))}
    absent = [code for code in codes if _word(code) not in cells and not code.isascii()]
    unmatched = [cell for word, cell in cells.items() if word not in map(_word, codes)]
    if absent and (advice := table._encoding_advice(unmatched)):
        raise DataError(
            f"{table.origin}, column {column} has no {absent[0]}, but has {', '.join(unmatched[:8])}.{advice}"
        )


@attrs.frozen
class OutcomeCoding:
    """What the cells of a column of binary outcomes mean: 1 a case, 0 a control, NaN missing."""

    values: dict[str, float]

    @classmethod
    def of(cls, cells: Iterable[str], selection: Selection, plink: bool = False) -> "OutcomeCoding":
        """Return the coding of these distinct cells. ``plink`` says that 0 is missing among 1 and 2."""
        words = {cell: _word(cell) for cell in cells}
        for cell in words:
            if problem := fault(cell):
                raise BadCellError(cell, problem)
        present = set(words.values()) - {"", "-9"}
        cases, controls = _named(present, selection)
        if not (cases or controls):
            cases, controls = _usual_codes(words, present, plink)
        return cls(
            {cell: 1.0 if word in cases else 0.0 if word in controls else math.nan for cell, word in words.items()}
        )

    def describe(self, column: str, case: str = "a case (responder)", control: str = "a control") -> str:
        """Return a sentence that says how the outcomes were read."""

        def listed(value: float) -> str:
            return " or ".join(sorted(cell for cell, meaning in self.values.items() if meaning == value)) or "nothing"

        sentence = f"Column {column} is the outcome: {listed(1)} is {case}, {listed(0)} {control}."
        neither = sorted(cell for cell, meaning in self.values.items() if math.isnan(meaning) and _word(cell))
        return f"{sentence} Taken as missing: {', '.join(neither[:8])}." if neither else sentence


def _usual_codes(words: dict[str, str], present: set[str], plink: bool) -> tuple[set[str], set[str]]:
    """Return the words for a case and for a control, refusing a cell that is neither and not missing."""
    if present >= {"0", "1", "2"} and not plink:
        raise BadCellError(
            next(cell for cell, word in words.items() if word == "2"),
            "the outcomes include 0, 1 and 2, which is ambiguous; for PLINK's coding, where 0 is missing, "
            "give --cases 2 --controls 1",
        )
    case, control = ("2", "1") if "2" in present or plink else ("1", "0")
    cases, controls = _CASES | {case}, _CONTROLS | {control}
    unknown = present - cases - controls - ({"0"} if plink else set())
    for cell, word in words.items():
        if word in unknown:
            problem = f"{cell!r} is not an outcome such as 0/1, 1/2, yes/no or case/control"
            raise BadCellError(cell, f"{problem}; name the codes with --cases and --controls, or another --model")
    return cases, controls


def _codes(given: str | None, present: set[str]) -> set[str]:
    """Return the codes in an option, which commas separate unless the whole is one of the outcomes."""
    if given is None:
        return set()
    return {_word(given)} if _word(given) in present else {_word(code.strip()) for code in given.split(",")}


def _named(present: set[str], selection: Selection) -> tuple[set[str], set[str]]:
    """Return the codes that the user gave. With one given, a single other code is its opposite."""
    cases, controls = (_codes(given, present) for given in (selection.cases, selection.controls))
    if cases and controls and present and not present & (cases | controls):
        raise DataError(
            f"no outcome is {selection.cases} or {selection.controls}; they are {', '.join(sorted(present)[:8])}."
        )
    if cases & controls:
        raise DataError("--cases and --controls must differ.")
    if bool(cases) != bool(controls):
        others = present - cases - controls
        if len(others) > 1:
            codes = ", ".join(sorted(present)[:8])
            raise DataError(
                f"the outcomes include {codes}; give both --cases and --controls, and the rest are left out."
            )
        return cases or others, controls or others
    return cases, controls


def is_measurement(cells: Iterable[str]) -> bool:
    """Return whether outcomes are numbers with too many values to be the codes of two groups and of what is missing."""
    tally = collections.Counter(word for cell in cells if (word := _word(cell)) not in ("", "-9"))
    numbers = collections.Counter({word: times for word, times in tally.items() if is_number(word)})
    if len(numbers) < 3 or numbers.total() < _MOSTLY * tally.total():
        return False
    has_two_usual_values = sum(times for _, times in numbers.most_common(2)) > _NEARLY_ALL * numbers.total()
    has_fractions = not all(word.removeprefix("-").isdigit() for word in numbers)
    return not has_two_usual_values and (has_fractions or len(numbers) >= _FEWEST_VALUES)
