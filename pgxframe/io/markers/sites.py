"""Which alleles of a site are tested."""

from collections.abc import Sequence


def tested_alleles(alleles: Sequence[str], seen: Sequence[int]) -> list[tuple[int, str]]:
    """Return the number of each allele to count, and what it is counted against.

    A site may list alleles that nobody has, such as <NON_REF>. If more than two are seen, each stands against the rest.
    """
    if len(seen) > 2:
        return [(allele, ",".join(alleles[other] for other in seen if other != allele)) for allele in seen]
    other, effect = sorted(list(dict.fromkeys([*seen, 0, 1]))[:2])
    return [(effect, alleles[other])]
