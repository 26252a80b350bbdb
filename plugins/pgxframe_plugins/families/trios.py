"""An affected child and both parents: the child's genotype against its Mendelian law."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import attrs
import numpy as np

from pgxframe import Array, DataError, Multinomials, Observed, Selection, Subjects, Table
from pgxframe.toolkit import GeneticModel
from pgxframe_plugins.families.conditional import Conditional, Kind, observed, units

_MEMBERS = ("father", "mother", "child")
_MENDEL = np.array([[np.convolve([1 - f / 2, f / 2], [1 - m / 2, m / 2]) for m in range(3)] for f in range(3)])
"""The chance of the child's copies, by the father's and the mother's."""


def _kind(father: int, mother: int, child: int) -> Kind:
    """Return a child as the case among the four children, equally likely, that its parents might have had."""
    case = np.eye(3, dtype=int)[child]
    return tuple(case.tolist()), tuple(((4 * _MENDEL[father, mother]).astype(int) - case).tolist())


def _kinds(trios: Array) -> list[tuple[float, Kind]]:
    """Return each kind of trio with its weight, from weights by the father's, the mother's and the child's copies."""
    return [(float(trios[f, m, c]), _kind(f, m, c)) for f, m, c in np.argwhere(trios > 0).tolist()]


@attrs.frozen
class Trios(Conditional, GeneticModel):
    """Affected children with both parents; with `trend`, the transmission disequilibrium test.

    `n` counts trios, and `inbreeding` is the parents'. Data are a row per trio, with genotypes in the columns `father`,
    `mother` and `child`; or a row per person, with the columns `family`, `role` (those three words) and the genotype.
    """

    name: ClassVar[str] = "trios"
    unit: ClassVar[str] = "trios"
    example_data: ClassVar[Mapping[str, Sequence[object]]] = {
        "father": [1, 1, 0, 2],
        "mother": [1, 0, 1, 1],
        "child": [2, 1, 0, 2],
    }
    measure: ClassVar[str] = "log relative risk"

    def source(self, effect: float) -> Multinomials:
        chances, parents, children = self.matings()
        trios = np.zeros((3, 3, 3))
        np.add.at(trios, tuple(parents.T), chances[:, None] * (children @ self.risks(effect)))
        return units(_kinds(trios))

    def read(self, tables: Sequence[Table], selection: Selection) -> list[Observed]:
        subjects = Subjects(tables, selection)
        trios = _by_person(subjects) if tables[-1].has("role") else _by_trio(subjects)
        found = []
        for table, rows in zip(tables, trios, strict=True):
            counts = np.zeros((3, 3, 3))
            np.add.at(counts, tuple(rows[~np.isnan(rows).any(axis=1)].astype(int).T), 1)
            untyped, impossible = len(rows) - counts.sum(), counts[_MENDEL == 0].sum()
            counts[_MENDEL == 0] = 0
            if not counts.any():
                raise DataError(f"{table.origin} has no complete trio that fits Mendel's laws.")
            if table is tables[-1] and untyped + impossible:
                subjects.notes.append(
                    f"{untyped + impossible:.0f} of the {len(rows)} trios of {table.origin} were left out: "
                    f"{untyped:.0f} with a genotype missing, {impossible:.0f} against Mendel's laws."
                )
            times, kinds = zip(*_kinds(counts), strict=True)
            found.append(observed(kinds, times, sum(times)))
        return [attrs.evolve(look, notes=tuple(subjects.notes)) for look in found]


def _by_trio(subjects: Subjects) -> list[Array]:
    found = subjects.genotypes([subjects.column(member) for member in _MEMBERS])
    subjects.require_growth({member: [look[:, i] for look in found] for i, member in enumerate(_MEMBERS)})
    return found


def _by_person(subjects: Subjects) -> list[Array]:
    family, role = subjects.column("family", "fid", "trio"), subjects.column("role")
    genotypes, found, roles = subjects.marker(), [], []
    for table, copies in zip(subjects.tables, genotypes, strict=True):
        parents: dict[tuple[str, str], float] = {}
        people = list(zip(table.text(family), map(str.casefold, table.text(role)), strict=True))
        for row, (name, member) in enumerate(people):
            if member not in _MEMBERS:
                raise table.error(row, role, f"{member!r} must be father, mother or child")
            if not name or (name, member) in parents:
                raise table.error(row, family, f"family {name} has a second {member}" if name else "the cell is empty")
            if member != "child":
                parents[name, member] = copies[row]
        trios = [
            [parents.get((name, "father"), np.nan), parents.get((name, "mother"), np.nan), own]
            for (name, member), own in zip(people, copies, strict=True)
            if member == "child"
        ]
        found.append(np.array(trios).reshape(-1, 3))
        roles.append(np.array([_MEMBERS.index(member) for _, member in people], dtype=float))
    subjects.require_growth({"role": roles, "genotype": genotypes})
    return found
