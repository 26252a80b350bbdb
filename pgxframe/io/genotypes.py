"""Genotypes as people write them: AG, GA, A/G, A|G, ins/del, or 0, 1 and 2 copies."""

import collections
import functools
import re
from collections.abc import Iterable, Mapping
from typing import Literal

import attrs

from pgxframe.contracts.faulty_cells import fault
from pgxframe.contracts.table import MISSING, column_key

COPIES = "copies"
"""Stands for the allele that a column of 0, 1 and 2 counts, which has no name."""

_NO_CALL = MISSING | {"00", "0 0", "--", "-/-", "./.", ".|.", "nn", "n/n", "??", "?/?", "-9"}
_NO_CALL |= {"undetermined", "nocall", "no call", "fail", "failed"}
_COUNTED = re.compile(r"([012])([.,]0+)?")
_ALLELE = r"(?:INS|DEL)[ACGT]*|[ACGT]+|[BDI-]|\d"
_PAIR = re.compile(rf"({_ALLELE}) *[/|: ] *({_ALLELE})|([ACGTBDI])([ACGTBDI])|(INS|DEL)[-_]?(INS|DEL)")
# A spreadsheet takes the genotypes 1/2 and 1:2 for a date and a time. Alleles are numbered up to 4.
_DATED = re.compile(
    r"\d{4}-0[1-4]-0[1-4]|0?[1-4][/.]0?[1-4][/.]\d{4}|0?[1-4][-. ]+(jan|feb|mar|apr)|0?[0-4]:0[0-4](:00)?",
    re.IGNORECASE,
)
_MARKER_NAME = re.compile(r"(rs|snp|marker)_?\d.*|.*_rs\d+(_.*)?|genotype|marker|snp|copies")
_COVARIATE = re.compile(
    r"(.*_)?(sex|gender|male|female|smok\w*|age|dose|arm|treatment|group|site|cent(re|er)|batch|state|country)(_.*)?"
)
_MENDELIAN = re.compile(r"([ABCDGT])[/| ]?(\1)", re.IGNORECASE)
"""As in AA, Aa and aa."""
PLINK_COLUMN = re.compile(r"(?P<marker>.+)_(?P<counted>[^_(]+)(\(/(?P<other>.+)\))?")
"""How a .raw file names a column of copies: rs1_A or, with include-alt, rs1_A(/G)."""
_MOSTLY = 0.8

Call = tuple[str, ...]
"""Two alleles; an empty call is a missing one."""


@functools.lru_cache(maxsize=4096)
def parse_call(cell: str) -> Call | None:
    """Return a cell's alleles, or None if it is not a genotype."""
    if cell.casefold() in _NO_CALL:
        return ()
    if counted := _COUNTED.fullmatch(cell):
        return (("", ""), ("", COPIES), (COPIES, COPIES))[int(counted[1])]
    pair = _PAIR.fullmatch(cell.upper())
    return tuple(allele for allele in pair.groups() if allele) if pair else None


def _is_counted(call: Call) -> bool:
    return bool(call) and call[0] in ("", COPIES)


def _is_lettered(call: Call | None) -> bool:
    return bool(call) and not any(allele.isdigit() or allele in ("", COPIES) for allele in call or ())


def marker_columns(columns: Mapping[str, Mapping[str, int]], beside_letters: bool = False) -> list[str]:
    """Return the columns that hold genotypes, given how often each cell occurs in each.

    Beside lettered genotypes, a column of 0, 1 and 2 is a covariate unless it is named like a marker.
    """
    kinds = {name: _kind_of_column(name, cells) for name, cells in columns.items()}
    beside_letters = beside_letters or "lettered" in kinds.values()
    return [
        name
        for name, kind in kinds.items()
        if kind == "lettered" or (kind == "counted" and (not beside_letters or _named_like_a_marker(name)))
    ]


def _named_like_a_marker(name: str) -> bool:
    return bool(_MARKER_NAME.fullmatch(column_key(name)))


def _kind_of_column(name: str, cells: Mapping[str, int]) -> Literal["lettered", "counted"] | None:
    """Return how a column spells its genotypes, or None if it has none."""
    named = _named_like_a_marker(name)
    # PLINK's --recode AD follows each marker with a column that marks its heterozygotes.
    if name.endswith("_HET") or (not named and _COVARIATE.fullmatch(column_key(name))):
        return None
    present, pairs, numbers = _tally(cells)
    if pairs + numbers < present:
        dated = [times for cell, times in cells.items() if _DATED.fullmatch(cell)]
        # Three genotypes make three dates, where a column of real dates has others too.
        if pairs or named or (len(dated) == 3 and sum(dated) == present):
            pairs += sum(dated)
    # A few stray cells make a marker with a mistake, which must be reported and not skipped.
    if pairs > _MOSTLY * present or (named and pairs + numbers >= present / 2):
        return "lettered" if pairs else "counted"
    nearly_all = numbers == present or numbers > max(_MOSTLY * present, present - 3, 20)
    return "counted" if present and nearly_all else None


def _tally(cells: Mapping[str, int]) -> tuple[int, int, int]:
    """Return how many cells are not missing, how many name alleles, and how many count copies."""
    present = pairs = numbers = single_letters = 0
    for cell, times in cells.items():
        call = parse_call(cell)
        # A spreadsheet's errors say nothing about what their column holds, however many they are.
        if call == () or (call is None and fault(cell)):
            continue
        present += times
        if call and _is_counted(call):
            numbers += times
        elif call:
            pairs += times
        elif cell in ("A", "C", "G", "T"):
            single_letters += times
    return present, pairs + single_letters if pairs else 0, numbers


class BadCellError(Exception):
    """A cell that cannot be read; whoever holds the table says where it is."""

    def __init__(self, cell: str, problem: str) -> None:
        super().__init__(problem)
        self.cell = cell


def _why_no_genotype(cell: str) -> str:
    if _DATED.fullmatch(cell):
        return (
            f"{cell!r} is a date or a time, which a spreadsheet makes of a genotype such as 1/2; format the column as "
            "text, and enter the genotypes again"
        )
    return fault(cell) or f"{cell!r} is not a genotype such as AG, A/G, ins/del, or 0, 1 or 2 copies"


def _in_context(calls: dict[str, Call]) -> dict[str, Call]:
    """Return a marker's calls, with those reread whose meaning depends on the others."""
    by_case = {cell: pair.groups() for cell in calls if (pair := _MENDELIAN.fullmatch(cell))}
    if any(first != second for first, second in by_case.values()):
        calls |= by_case
    alleles = {allele for call in calls.values() for allele in call}
    if "-/-" in calls and "-" in alleles and len(alleles) == 2:
        # Beside A/A and -/A, the dash is a deletion, so -/- is the third genotype and not a failed call.
        calls["-/-"] = ("-", "-")
    only_paired = all(call == ("0", "0") for call in calls.values() if "0" in call)
    if any(map(_is_lettered, calls.values())) or (len(alleles) == 3 and only_paired and COPIES not in alleles):
        # Among letters, or beside two other numbers, PLINK's 0 is a missing allele.
        calls = {cell: () if "0" in call or cell == "0" else call for cell, call in calls.items()}
    return calls


@attrs.frozen
class Coding:
    """What one marker's cells mean."""

    calls: Mapping[str, Call]
    alleles: tuple[str, ...]
    """The commonest first; ties go by the alphabet."""

    @classmethod
    def of(cls, cells: Mapping[str, int], later: Iterable[str] = ()) -> "Coding":
        """Return the coding of cells with their frequencies. ``later`` cells are understood, but not counted."""
        cells = {**dict.fromkeys(later, 0), **cells}
        calls = {}
        for cell in cells:
            if (call := parse_call(cell)) is None:
                raise BadCellError(cell, _why_no_genotype(cell))
            calls[cell] = call
        calls = _in_context(calls)
        kinds = {_is_counted(call) for call in calls.values() if call}
        if len(kinds) > 1:
            cell = min((cell for cell in calls if calls[cell]), key=lambda cell: (not _is_counted(calls[cell]), cell))
            raise BadCellError(cell, f"{cell!r} counts copies, but other cells of the column name alleles")
        if kinds == {True}:
            return cls(calls, ("", COPIES))
        return cls._tallied(calls, cells)

    def with_alleles(self, counted: str, other: str, cells: Mapping[str, int]) -> "Coding":
        """Return a coding of 0, 1 and 2 copies with names for its alleles."""
        names = {COPIES: counted, "": other}
        calls = {cell: tuple(names[allele] for allele in call) for cell, call in self.calls.items()}
        return self._tallied(calls, cells)

    @classmethod
    def _tallied(cls, calls: Mapping[str, Call], cells: Mapping[str, int]) -> "Coding":
        tally: collections.Counter[str] = collections.Counter()
        for cell, call in calls.items():
            for allele in call:
                tally[allele] += cells.get(cell, 0)
        return cls(calls, tuple(sorted(tally, key=lambda allele: (-tally[allele], allele))))

    def effect_allele(self, named: str | None = None) -> str | None:
        """Return the named allele, or else the minor one; None where the marker cannot have the one named."""
        if COPIES in self.alleles:
            return None if named else COPIES
        if named is None:
            return self.alleles[1] if len(self.alleles) > 1 else "?"
        if named in self.alleles:
            return named
        return named.upper() if named.upper() in self.alleles or len(self.alleles) < 2 else None

    def allele_counts(self, allele: str, cells: Mapping[str, int]) -> tuple[int, int]:
        """Return the copies of an allele, and those of any other, in cells with their frequencies."""
        copies = sum(times * self.calls[cell].count(allele) for cell, times in cells.items())
        return copies, sum(times * len(self.calls[cell]) for cell, times in cells.items()) - copies

    def copies(self, allele: str) -> dict[str, float]:
        """Return each cell's copies of the allele: NaN where it is missing."""
        return {cell: call.count(allele) if call else float("nan") for cell, call in self.calls.items()}
