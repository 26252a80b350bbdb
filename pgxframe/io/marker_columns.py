"""Which of a table's columns hold markers, in any spelling."""

from collections.abc import Mapping

import attrs

from pgxframe.contracts.table import Table
from pgxframe.io.countings import is_laboratory_marker
from pgxframe.io.genotypes import marker_columns, parse_call


def markers_among(cells: Mapping[str, Mapping[str, int]], pairs: Mapping[str, tuple[str, str]]) -> list[str]:
    """Return the markers in the order of their columns, given how often each cell occurs in each column.

    ``pairs`` are the markers that have a column for each allele.
    """
    by_first_half = {first: name for name, (first, _) in pairs.items()}
    halved = {half for pair in pairs.values() for half in pair}
    whole = {name: tally for name, tally in cells.items() if name not in halved}
    reported = {
        name
        for name, tally in whole.items()
        if any(parse_call(cell) is None for cell in tally) and is_laboratory_marker(name, tally)
    }
    others = {name: tally for name, tally in whole.items() if name not in reported}
    found = {*reported, *by_first_half, *marker_columns(others, beside_letters=bool(reported or pairs))}
    return [by_first_half.get(name, name) for name in cells if name in found]


def joined_halves(first: str, second: str) -> str:
    return f"{first}/{second}"


def with_joined_halves(table: Table, marker: str, columns: tuple[str, str]) -> Table:
    """Return a table whose only column is a marker that had a column for each allele."""
    return attrs.evolve(table, header=[marker], rows=[[cell] for cell in map(joined_halves, *map(table.text, columns))])
