"""Which of a table's first rows is its header, and whether its first column holds row names."""

import itertools
import re
from collections.abc import Sequence

from pgxframe.contracts.table import column_key

SAMPLE_ROWS = 50
OUTCOME_COLUMNS = (
    *("outcome", "response", "responder", "responded", "status", "case", "affected"),
    *("phenotype", "pheno", "pheno1", "casecontrol", "case_control"),
)
MARKER_COLUMNS = ("marker", "snp", "rsid", "variant")
"""What names the rows of a table of counts."""

_TELLING = ({"outcome"}, {"information"}, {"n", "responders"}, {"id"}, {"iid"}, {"case_0"})
_NAMES = re.compile(r"id|iid|fid|usubjid|(subject|patient|sample|family)(_?id)?|set|marker|rsid", re.IGNORECASE)
_PLACEHOLDER = re.compile(r"Unnamed: \d+|\.\.\.\d+")
"""What pandas and readr call a column that had no name when they read it."""
_FEWEST_ASCENDING = 5

Cells = Sequence[str]


def holds_names(column: str) -> bool:
    """Return whether a column is one that says which subject or marker a row is about."""
    return bool(_NAMES.fullmatch(column_key(column)))


def column_name(cell: str) -> str:
    """Return the name that a header's cell gives its column, which may be none."""
    name = cell.strip("\ufeff\u200b")
    return "" if _PLACEHOLDER.fullmatch(name) else name


def _is_telling(row: Cells) -> bool:
    keys = set(map(column_key, row))
    return any(names <= keys for names in _TELLING)


def header_index(rows: Sequence[Cells]) -> int:
    """Return which of the first rows is the header. A title above it fills few of the table's columns."""
    filled = [_filled(row) for row in rows]
    wide = sorted(count for count in filled if count > 1)
    if not wide or (filled[-1] == 1 and 2 * len(wide) < len(filled)):
        return next((i for i, row in enumerate(rows[:-1]) if column_key("".join(row)) in OUTCOME_COLUMNS), 0)
    candidates = [i for i, count in enumerate(filled) if count >= max(2, 0.7 * wide[len(wide) // 2])]
    # In a narrow table, a title with a comma is as wide as the header.
    if (named := next((i for i in candidates[:5] if _is_telling(rows[i])), None)) is not None:
        return named
    # A header that leaves columns unnamed is narrower than its rows.
    above = candidates[0] - 1
    return above if above >= 0 and _is_telling(rows[above]) else candidates[0]


def _filled(row: Cells) -> int:
    """Return how many cells are filled. The empty corner above a column of row names counts as one."""
    empty = row.count("")
    return len(row) if empty == 1 and not row[0] else len(row) - empty


def short_header_index(rows: Sequence[Cells], delimiter: str, quoted: bool) -> int | None:
    """Return the header's index, if it is one cell short because each row starts with its name, as R writes them.

    A header that has lost a name is one cell short too, and so is one above a decimal comma. Reading either as R's
    would shift every column, so the first cells must also look like row names. ``quoted`` says that they are in quotes.
    """
    width = len(rows[-1])
    top = max((index for index, row in enumerate(rows) if len(row) != width), default=None)
    if top is None or len(rows[top]) != width - 1:
        return None
    header, body = rows[top], rows[top + 1 :]
    names = [row[0] for row in body]
    under_a_title = _is_telling(body[0])
    ends_in_delimiter = not any(row[-1] for row in body)
    if under_a_title or ends_in_delimiter or len(set(names)) < len(names):
        return None
    return top if _look_like_row_names(header, body, delimiter, quoted) else None


def _look_like_row_names(header: Cells, body: Sequence[Cells], delimiter: str, quoted: bool) -> bool:
    names = [row[0] for row in body]
    if all(name.isdecimal() for name in names):
        return quoted or _are_row_numbers(list(map(int, names)), delimiter)
    # Where a column claims to hold the names, those at the start of the rows are likelier to be its own.
    if claimed := [index + 1 for index, column in enumerate(header) if holds_names(column)]:
        return any([row[index] for row in body] == names for index in claimed)
    are_words = all(re.search(r"[^\W\d]", name) for name in names)
    return quoted or (are_words and delimiter in " \t")


def _are_row_numbers(numbers: Sequence[int], delimiter: str) -> bool:
    if len(numbers) == 1:
        # Between commas, 1,250 may be one number.
        return numbers[0] <= 1 and delimiter != ","
    steps = {later - earlier for earlier, later in itertools.pairwise(numbers)}
    # The rows of a subset keep the numbers that they had in the whole.
    return (numbers[0] <= 1 and steps == {1}) or (min(steps) > 0 and len(numbers) >= _FEWEST_ASCENDING)


def row_name_column(header: Cells, names: Cells) -> str | None:
    """Return the column that row names stand in for, or None if they only number the rows or are not needed."""
    are_names = all(names) and len(set(names)) == len(names) and not all(name.isdecimal() for name in names)
    if not are_names:
        return None
    keys = set(map(column_key, header))
    if "case_0" in keys:
        return None if keys.intersection(MARKER_COLUMNS) else "marker"
    return None if any(map(holds_names, keys - {"set", "family", "fid", "marker"})) else "id"
