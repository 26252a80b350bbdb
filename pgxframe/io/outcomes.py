"""Binary outcomes as people write them: 0/1, yes/no, case/control, or PLINK's 1/2."""

import math
import re
from collections.abc import Iterable

import attrs

from pgxframe.contracts.model import Selection
from pgxframe.contracts.table import MISSING, Table
from pgxframe.errors import DataError
from pgxframe.io.genotypes import BadCellError

OUTCOME_COLUMNS = (
    *("outcome", "response", "responder", "responded", "status", "case", "affected"),
    *("phenotype", "pheno", "pheno1", "casecontrol", "case_control"),
)
_CASES = {"yes", "y", "true", "case", "cases", "responder", "responders", "response", "affected", "event"}
_CONTROLS = {"no", "n", "false", "control", "controls", "nonresponder", "nonresponders", "noresponse", "nonresponse"}
_CONTROLS |= {"unaffected", "censored"}


def _word(cell: str) -> str:
    if cell.casefold() in MISSING:
        return ""
    if number := re.fullmatch(r"(-?\d+)([.,]0*)?([eE]\+?0+)?", cell):
        return number[1]
    return re.sub(r"[\s_-]+", "", cell.casefold()) or cell


def outcome_column(table: Table, selection: Selection, usual: Iterable[str] = OUTCOME_COLUMNS) -> str:
    """Return the column that the user named, or the one column with a usual name."""
    if selection.outcome is not None:
        return table.column(selection.outcome)
    found = [table.column(name) for name in usual if table.has(name)]
    if len(found) != 1:
        problem = f"could have its outcome in {' or '.join(found)}" if found else "has no column called outcome"
        raise DataError(f"{table.origin} {problem}; name the column with --outcome. {table.listing()}")
    return found[0]


@attrs.frozen
class OutcomeCoding:
    """What the cells of a column of binary outcomes mean: 1 a case, 0 a control, NaN missing."""

    values: dict[str, float]

    @classmethod
    def of(cls, cells: Iterable[str], selection: Selection, plink: bool = False) -> "OutcomeCoding":
        """Return the coding of these distinct cells. ``plink`` says that 0 is missing among 1 and 2."""
        words = {cell: _word(cell) for cell in cells}
        present = set(words.values()) - {"", "-9"}
        cases, controls = _named(present, selection)
        if not (cases or controls):
            numbers = present & {"0", "1", "2"}
            if numbers == {"0", "1", "2"} and not plink:
                raise BadCellError(
                    next(cell for cell, word in words.items() if word == "2"),
                    "the outcomes include 0, 1 and 2, which is ambiguous; for PLINK's coding, where 0 is missing, "
                    "give --cases 2 --controls 1",
                )
            case, control = ("2", "1") if "2" in numbers or plink else ("1", "0")
            cases, controls = _CASES | {case}, _CONTROLS | {control}
            for cell, word in words.items():
                if word in present - cases - controls - ({"0"} if plink else set()) or (
                    word == "0" and case == "2" and not plink
                ):
                    problem = f"{cell!r} is not an outcome such as 0/1, 1/2, yes/no or case/control"
                    raise BadCellError(cell, f"{problem}; name the codes with --cases and --controls")
        return cls(
            {cell: 1.0 if word in cases else 0.0 if word in controls else math.nan for cell, word in words.items()}
        )

    def describe(self, column: str, case: str = "a case (responder)", control: str = "a control") -> str:
        """Return a sentence that says how the outcomes were read."""

        def listed(value: float) -> str:
            return " or ".join(sorted(cell for cell, meaning in self.values.items() if meaning == value)) or "nothing"

        return f"Column {column} is the outcome: {listed(1)} is {case}, {listed(0)} {control}."


def _named(present: set[str], selection: Selection) -> tuple[set[str], set[str]]:
    """Return the codes that the user gave. With one given, a single other code is its opposite."""
    cases, controls = ({_word(code)} if code is not None else set() for code in (selection.cases, selection.controls))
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
