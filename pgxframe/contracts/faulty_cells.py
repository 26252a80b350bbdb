"""Cells that a spreadsheet failed to fill. They are neither values nor missing, so a column with one cannot be used."""

import re

_FAULT = "#FAULT! "
# Excel translates its errors (#VALUE!, #WERT!, #¡VALOR!), and shows #### for a value too wide for its column.
_ERROR = re.compile(r"#[¡¿]?[^\W\d_][\w/.]*[!?]|#{3,}|Err:\d{3}")


def faulty(problem: str) -> str:
    """Return the text that stands in a table for a workbook's faulty cell. It carries its own explanation."""
    return _FAULT + problem


def fault(cell: str) -> str | None:
    """Return what is wrong with a cell that a spreadsheet failed to fill, and None for any other."""
    if cell.startswith(_FAULT):
        return cell.removeprefix(_FAULT)
    if _ERROR.fullmatch(cell):
        return f"{cell} is a spreadsheet's error; correct it, or write NA if the value is missing"
    return None


def first_fault(cells: list[str]) -> tuple[int, str] | None:
    """Return the index of the first such cell, and what is wrong with it."""
    # One search of all the text spares an ordinary column a match for each cell.
    together = "".join(cells)
    if "#" not in together and "Err:" not in together:
        return None
    return next(((row, problem) for row, cell in enumerate(cells) if (problem := fault(cell))), None)
