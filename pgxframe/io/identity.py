"""Who is who: the one place that decides whether two files speak of the same subject."""

import collections
import re
from collections.abc import Hashable, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.table import Table, column_key
from pgxframe.errors import DataError

ID_COLUMNS: tuple[str, ...] = (
    "iid",
    "id",
    "subject",
    "subject_id",
    "patient",
    "patient_id",
    "sample",
    "sample_id",
    "usubjid",
)
ID_COLUMNS += ("individual_id", "participant_id")
FAMILY_COLUMNS = ("fid", "family", "family_id", "set")
_PEDIGREE_COLUMNS = frozenset({*ID_COLUMNS, *FAMILY_COLUMNS, "sid", "pat", "mat"})
_NO_FAMILY = "0"
"""What PLINK writes where there is no family identifier."""
_SPREADSHEET_NUMBER = re.compile(r"\d+[.,]0")
_R_NUMBER = re.compile(r"[1-9](\.\d{1,2})?e\+(0[5-9]|1[0-5])")
ABSENT = -1


def names_people(column: str) -> bool:
    """Return whether a column names subjects, their families or their parents, and so holds no marker."""
    return column_key(column) in _PEDIGREE_COLUMNS


def _plain(names: Sequence[str]) -> list[str]:
    return [_whole_number(name) for name in names]


def _whole_number(name: str) -> str:
    """Return an identifier with a spreadsheet's 7.0 as 7, and R's 1e+05 as 100000."""
    if _SPREADSHEET_NUMBER.fullmatch(name):
        return name[:-2]
    return f"{float(name):.0f}" if _R_NUMBER.fullmatch(name) else name


@attrs.frozen(eq=False)
class Roster:
    """The subjects of one file, in its order. Families may number their members alike."""

    origin: str
    names: Sequence[str] = attrs.field(converter=_plain)
    families: Sequence[str] | None = attrs.field(default=None, converter=attrs.converters.optional(_plain))
    has_fid: bool = False
    """Whether the families are PLINK's FID, which is part of a subject's identity, and not just a grouping."""

    @classmethod
    def of(cls, table: Table, column: str | None = None) -> "Roster | None":
        """Return a table's subjects, if it names them, refusing one who is listed twice."""
        if (column := column or table.find(*ID_COLUMNS)) is None:
            return None
        family = table.find(*FAMILY_COLUMNS)
        roster = cls(table.origin, table.text(column), table.text(family) if family else None, table.has("fid"))
        rows: dict[Hashable, int] = {}
        for row, key in enumerate(roster.keys()):
            if not roster.names[row]:
                raise table.error(row, column, "the identifier is empty")
            if rows.setdefault(key, row) != row:
                where = f"here and in row {table.lines[rows[key]]}"
                raise table.error(row, column, f"{roster.label(row)} is listed twice, {where}")
        return roster

    def __len__(self) -> int:
        return len(self.names)

    def keys(self) -> Sequence[Hashable]:
        return self.names if self.families is None else list(zip(self.families, self.names, strict=True))

    def label(self, row: int) -> str:
        """Return how a message names a subject."""
        return self.names[row] if self.families is None else f"{self.names[row]} of {self.families[row]}"

    def only(self, rows: Sequence[int]) -> "Roster":
        """Return the subjects in these rows."""
        families = None if self.families is None else [self.families[row] for row in rows]
        return attrs.evolve(self, names=[self.names[row] for row in rows], families=families)

    def followed_by(self, other: "Roster") -> "Roster":
        """Return these subjects and then another file's."""
        families = [*self.families, *other.families] if self.families and other.families else None
        return attrs.evolve(other, names=[*self.names, *other.names], families=families)

    def places_in(self, other: "Roster") -> NDArray[np.intp]:
        """Return the row that each of these subjects has in another file, or ``ABSENT``.

        Where both files give families, both identifiers must agree, as in PLINK. Otherwise a name may also be the two
        joined by an underscore, which is how PLINK writes them to a VCF. The reading that finds most subjects is taken.
        """
        # A matched set is not a FID, though its number may happen to equal one.
        are_alike = self.has_fid == other.has_fid or (self._family_is_identity() and other._family_is_identity())
        if self.families is not None and other.families is not None and are_alike:
            places = _places(self.keys(), other.keys())
            if (places != ABSENT).any() or (self._family_is_identity() and other._family_is_identity()):
                return places
        readings = [(self.names, other.names)]
        readings += [(joined, other.names) for joined in self._joined_names()]
        readings += [(self.names, joined) for joined in other._joined_names()]
        ours, theirs = max(readings, key=lambda reading: len(set(reading[0]) & set(reading[1])))
        shared = set(ours) & set(theirs)
        self._require_distinct(ours, shared, other)
        other._require_distinct(theirs, shared, self)
        return _places(ours, theirs)

    def near_match(self, other: "Roster") -> str | None:
        """Return a clause about subjects who would be the same but for their family or their spelling, if any are."""
        if self._numbers_members() and other._numbers_members():
            return None
        theirs = {_loosely(name): row for row, name in enumerate(other.names)}
        for row, name in enumerate(self.names):
            if (twin := theirs.get(_loosely(name))) is not None:
                return f"{self.origin} has {self.label(row)} and {other.origin} has {other.label(twin)}"
        return None

    def _family_is_identity(self) -> bool:
        return self._numbers_members() or (self.has_fid and set(self.families or ()) != {_NO_FAMILY})

    def _numbers_members(self) -> bool:
        """Return whether names repeat from family to family, and so say nothing by themselves."""
        return self.families is not None and len(set(self.names)) < len(self.names)

    def _joined_names(self) -> list[list[str]]:
        """Return FID_IID. With no families, FID is what PLINK would have made up: the name again, or 0."""
        choices = [self.names, [_NO_FAMILY] * len(self)] if self.families is None else [self.families]
        return [[f"{family}_{name}" for family, name in zip(each, self.names, strict=True)] for each in choices]

    def _require_distinct(self, names: Sequence[str], shared: set[str], other: "Roster") -> None:
        for name, times in collections.Counter(name for name in names if name in shared).most_common(1):
            if times > 1:
                raise DataError(
                    f"{times} subjects of {self.origin} are called {name}, so {other.origin} cannot tell them apart; "
                    "give both files the columns FID and IID."
                )


def _places(ours: Sequence[Hashable], theirs: Sequence[Hashable]) -> NDArray[np.intp]:
    rows = {key: row for row, key in enumerate(theirs)}
    return np.array([rows.get(key, ABSENT) for key in ours], dtype=np.intp)


def _loosely(name: str) -> str:
    """Return a name without what a spreadsheet or a typist changes: letter case and leading zeros."""
    return name.casefold().lstrip("0")
