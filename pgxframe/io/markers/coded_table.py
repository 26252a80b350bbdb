"""A table of subjects, held as a number for each cell so that a column of genotypes takes little memory."""

import collections
import itertools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe import limits
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.joining import ByColumns, lazy_rows


@attrs.frozen(eq=False)
class Codes:
    numbers: NDArray[np.unsignedinteger]
    """A row for each column of the table."""
    words: Sequence[str]
    """What each number stands for."""

    def text(self, column: int) -> list[str]:
        return [self.words[number] for number in self.numbers[column].tolist()]

    def tally(self, column: int) -> dict[str, int]:
        """Return how often each cell occurs."""
        return {
            self.words[number]: times for number, times in collections.Counter(self.numbers[column].tolist()).items()
        }


def coded_table(first: Table, rest: Iterator[Table]) -> tuple[Table, Codes]:
    """Return the whole of a table that is read in parts, and its cells as numbers."""
    numbers: dict[str, int] = collections.defaultdict(itertools.count().__next__)
    parts, width = [], len(first.header)
    lines: list[int] = []
    for table in itertools.chain([first], rest):
        part = np.fromiter(map(numbers.__getitem__, itertools.chain.from_iterable(table.rows)), np.uint32)
        parts.append(part.astype(np.min_scalar_type(len(numbers))).reshape(-1, width).T)
        lines += table.lines
        if len(lines) * width > limits.MAX_HELD_CALLS:
            raise DataError(
                f"{first.origin} has more than {limits.MAX_HELD_CALLS:,} cells, the limit; use a .bed file."
            )
    codes = Codes(np.hstack(parts), list(numbers))
    whole = ByColumns(
        first.origin,
        first.header,
        lazy_rows(len(lines), width, codes.text),
        lines,
        first.decimal_comma,
        first.notes,
        guessed_encoding=first._guessed_encoding,
        cells=codes.text,
    )
    return whole, codes
