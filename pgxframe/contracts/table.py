"""A user's rows, as a model reads them."""

import math
import re
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.faulty_cells import fault, first_fault
from pgxframe.errors import DataError
from pgxframe.limits import MAX_N

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", ".", "-", "?", "missing"})
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}", re.ASCII)


def column_key(name: str) -> str:
    """Return a header as it is matched: letter case, stray spaces and hyphens do not count."""
    return re.sub(r"[\s_-]+", "_", name.strip().removeprefix("#").strip().casefold())


@attrs.frozen(eq=False)
class Table:
    """Cells as trimmed text. Its errors give the file, the row and the column."""

    origin: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    lines: Sequence[int]
    """Each row's number in the file."""
    decimal_comma: bool = False
    """Whether a comma in a number is the decimal mark even where it could group thousands."""
    notes: tuple[str, ...] = ()
    """What was assumed in reading the file."""
    _guessed_encoding: str | None = attrs.field(default=None, kw_only=True)
    _headerless: bool = attrs.field(default=False, kw_only=True)
    """Whether it is one of PLINK's files that have no header, and was given ours."""
    _keys: dict[str, list[int]] = attrs.field(init=False)

    @_keys.default
    def _match_keys(self) -> dict[str, list[int]]:
        keys: dict[str, list[int]] = {}
        for index, name in enumerate(self.header):
            keys.setdefault(column_key(name), []).append(index)
        return keys

    def has(self, *columns: str) -> bool:
        """Return whether all these columns are present."""
        return all(column_key(column) in self._keys for column in columns)

    def find(self, *columns: str) -> str | None:
        """Return the first of these columns that is present, as the header spells it."""
        return next((self.column(column) for column in columns if self.has(column)), None)

    def listing(self) -> str:
        """Return a sentence that names the first columns."""
        listed = f"Its columns are {', '.join(self.header[:12])}{', ...' if len(self.header) > 12 else '.'}"
        return listed + self._encoding_advice(self.header)

    def _encoding_advice(self, texts: Iterable[str]) -> str:
        """Return a sentence to end an error with, if a wrong guess at the code page could have changed these texts."""
        if self._guessed_encoding is None or all(text.isascii() for text in texts):
            return ""
        return f" The file's code page was guessed to be {self._guessed_encoding}; name the right one with --encoding."

    def _source_of(self, column: str) -> "Table":
        """Return the table that a column came from, whose conventions it follows."""
        return self

    def _is_plinks(self) -> bool:
        """Return whether the table is laid out as PLINK's are, so that −9 is missing."""
        return self.has("fid", "iid") or self.header[0].casefold() == "#iid"

    def require(self, *columns: str) -> None:
        """Raise an error that names whichever of these columns are absent."""
        if missing := [column for column in columns if not self.has(column)]:
            raise DataError(f"{self.origin} has no column {', '.join(missing)}. {self.listing()}")

    def require_one_row(self, *columns: str) -> None:
        """Raise an error unless the table is a single row with these columns."""
        self.require(*columns)
        if len(self.rows) != 1:
            raise DataError(f"{self.origin} has {len(self.rows)} rows; give one file of one row for each look.")

    def column(self, column: str) -> str:
        """Return a column's name as the header spells it."""
        return self.header[self._index(column)]

    def _index(self, column: str) -> int:
        self.require(column)
        index, *others = self._keys[column_key(column)]
        if others:
            raise DataError(f"{self.origin} has more than one column {column}; rename or remove one.")
        return index

    def text(self, column: str) -> list[str]:
        """Return a column's cells."""
        index = self._index(column)
        return [row[index] for row in self.rows]

    def labels(self, column: str) -> list[str | None]:
        """Return a column's cells, with None for those such as NA."""
        cells = self.text(column)
        if found := first_fault(cells):
            raise self.error(found[0], column, found[1])
        return [None if cell.casefold() in MISSING else cell for cell in cells]

    def numbers(self, column: str, missing: bool = False) -> Array:
        """Return a column of finite numbers. ``missing`` admits cells such as NA, which become NaN."""
        cells = self.text(column)
        if self.decimal_comma and any("," in cell for cell in cells):
            for row, cell in enumerate(cells):
                if "." in cell and _GROUPED.fullmatch(cell.lstrip("+-")):
                    raise self.error(row, column, f"{cell!r} is ambiguous among decimal commas; write it with no point")
        return np.array(
            [
                math.nan if missing and cell.casefold() in MISSING else self._number(row, column, cell)
                for row, cell in enumerate(cells)
            ]
        )

    def counts(self, column: str) -> Array:
        """Return a column of whole numbers that are not negative."""
        found = []
        for row, cell in enumerate(self.text(column)):
            if _GROUPED.fullmatch(cell):
                raise self.error(row, column, f"{cell!r} is ambiguous; write counts with no separator")
            count = self._number(row, column, cell)
            if not (0 <= count <= MAX_N and count.is_integer()):
                sort = "negative" if count < 0 else "too large" if count > MAX_N else "not whole"
                problem = f"the count {cell} is {sort}; it must be a whole number from 0 to {MAX_N:g}"
                raise self.error(row, column, problem)
            found.append(count)
        return np.array(found)

    def error(self, row: int, column: str, problem: str) -> DataError:
        """Return an error about one cell; ``row`` counts from 0 in ``rows``."""
        advice = self._encoding_advice([problem])
        return DataError(f"{self.origin}, row {self.lines[row]}, column {column}: {problem}.{advice}")

    def _number(self, row: int, column: str, cell: str) -> float:
        plain = cell.replace("\N{MINUS SIGN}", "-")
        if not self.decimal_comma and "," in plain and _GROUPED.fullmatch(plain.lstrip("+-")):
            raise self.error(
                row, column, f"{cell!r} is ambiguous; write it with a decimal point and no other separator"
            )
        if "." not in plain:
            plain = plain.replace(",", ".")
        if not _NUMBER.fullmatch(plain) or math.isinf(number := float(plain)):
            raise self.error(row, column, fault(cell) or (f"{cell!r} is not a number" if cell else "the cell is empty"))
        return number
