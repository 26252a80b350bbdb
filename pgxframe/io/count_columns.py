"""The columns of a table of genotype counts, and those beside them that would be dropped or that contradict them."""

import re

import numpy as np

from pgxframe.contracts.table import Table, column_key
from pgxframe.errors import DataError

COLUMNS = ("case_0", "case_1", "case_2", "control_0", "control_1", "control_2")

_CASES, _CONTROLS = r"cases?|responders?", r"controls?|ctrls?|non_?responders?"
_LEVEL = r"\d[\d._+]*(plus)?|na|nan|n/a|miss(ing)?|no_?calls?|unknown|others?|failed|[acgt]{2}|[acgt]/[acgt]"
_FURTHER = re.compile(
    rf"(n_?)?(({_CASES}|{_CONTROLS})[_.]?({_LEVEL})|(na|miss(ing)?|no_?call|unknown|other)[_.]({_CASES}|{_CONTROLS}))"
)
_TOTAL = r"n|num|total|all|count"
_TOTALS = (
    (re.compile(rf"(({_TOTAL})_?)?({_CASES})(_?({_TOTAL}))?"), COLUMNS[:3]),
    (re.compile(rf"(({_TOTAL})_?)?({_CONTROLS})(_?({_TOTAL}))?"), COLUMNS[3:]),
    (re.compile(r"n|total|n_total|total_n"), COLUMNS),
    *((re.compile(rf"(n|total)_{copies}"), COLUMNS[copies::3]) for copies in range(3)),
)


def require_all_counted(table: Table) -> None:
    """Refuse a table of genotype counts that tells of subjects who are not in its six columns."""
    if not table.has(*COLUMNS):
        return
    others = [name for name in table.header if column_key(name) not in COLUMNS]
    if further := [name for name in others if _FURTHER.fullmatch(column_key(name))]:
        raise DataError(
            f"{table.origin} has counts in {', '.join(further)}, which would be left out: only 0, 1 and 2 copies of "
            "one allele are tested. Add them to those columns, or remove them."
        )
    for name in others:
        for pattern, parts in _TOTALS:
            if pattern.fullmatch(column_key(name)):
                _require_total(table, name, parts)


def _require_total(table: Table, column: str, parts: tuple[str, ...]) -> None:
    sums = np.sum([table.counts(part) for part in parts], axis=0).tolist()
    for row, (cell, expected) in enumerate(zip(table.text(column), sums, strict=True)):
        # Words under such a name describe the groups, and are no total.
        whole = re.fullmatch(r"(\d+)([.,]0)?", cell)
        if whole and float(whole[1]) != expected:
            raise table.error(
                row,
                column,
                f"{cell} is not the sum of {', '.join(parts)}, which is {expected:.0f}; correct the counts, or remove "
                "this column if it includes subjects with no genotype",
            )
