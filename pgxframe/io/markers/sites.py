"""Which alleles of a site are tested."""

import itertools
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.reader import GenotypeBlock


def tested_alleles(alleles: Sequence[str], seen: Sequence[int]) -> list[tuple[int, str]]:
    """Return the number of each allele to count, and what it is counted against.

    A site may list alleles that nobody has, such as <NON_REF>. If more than two are seen, each stands against the rest.
    """
    if len(seen) > 2:
        return [(allele, ",".join(alleles[other] for other in seen if other != allele)) for allele in seen]
    other, effect = sorted(list(dict.fromkeys([*seen, 0, 1]))[:2])
    return [(effect, alleles[other])]


@attrs.frozen(eq=False, kw_only=True)
class _Summed(GenotypeBlock):
    source: GenotypeBlock
    parts: Sequence[Sequence[int]]
    """The source's rows that each marker adds up."""

    def read(self, rows: NDArray[np.intp]) -> NDArray[np.floating]:
        parts = [self.parts[row] for row in rows.tolist()]
        copies = self.source.read(np.array([row for part in parts for row in part], dtype=np.intp))
        return np.asarray(np.add.reduceat(copies, np.cumsum([0, *map(len, parts)])[:-1])) if parts else copies


def with_named_alleles(block: GenotypeBlock, named: Sequence[str]) -> GenotypeBlock:
    """Return the block, with one marker for the named alleles of each site that has more than two."""
    if not (named and block.against_the_rest):
        return block
    names, of_many = {name.upper() for name in named}, set(block.against_the_rest)

    def site(row: int) -> object:
        alleles = frozenset([block.effect_alleles[row], *block.other_alleles[row].split(",")])
        return (block.names[row], alleles) if row in of_many else row

    parts, others = [], []
    for _, members in itertools.groupby(range(len(block.names)), site):
        rows = list(members)
        if rows[0] in of_many and (counted := [row for row in rows if block.effect_alleles[row].upper() in names]):
            parts.append(counted)
            others.append(",".join(block.effect_alleles[row] for row in rows if row not in counted))
        else:
            parts += [[row] for row in rows]
            others += [block.other_alleles[row] for row in rows]
    firsts = [part[0] for part in parts]
    return _Summed(
        names=[block.names[row] for row in firsts],
        copies=None,
        effect_alleles=[",".join(block.effect_alleles[row] for row in part) for part in parts],
        other_alleles=others,
        chromosomes=[block.chromosomes[row] for row in firsts] if len(block.chromosomes) else (),
        positions=[block.positions[row] for row in firsts] if len(block.positions) else (),
        untested={place: block.untested[row] for place, row in enumerate(firsts) if row in block.untested},
        against_the_rest={place for place, row in enumerate(firsts) if row in of_many},
        source=block,
        parts=parts,
    )
