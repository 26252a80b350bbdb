"""From a column of genotypes, however it is written, to 0, 1 and 2 copies of what is to be tested."""

import collections
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence

import attrs

from pgxframe.contracts.faulty_cells import fault
from pgxframe.contracts.model import Selection
from pgxframe.contracts.table import MISSING
from pgxframe.io import diplotypes
from pgxframe.io.allele_functions import AlleleFunctions, is_reduced
from pgxframe.io.diplotypes import Diplotypes
from pgxframe.io.genotypes import BadCellError, Coding

_CARRIERS: dict[str, float] = {
    **dict.fromkeys(("yes", "y", "true", "carrier", "positive", "pos", "present", "+", "detected"), 1.0),
    **dict.fromkeys(("no", "n", "false", "non-carrier", "noncarrier", "non carrier", "negative", "neg", "absent"), 0.0),
    "not detected": 0.0,
}
_CARRIER_COLUMN = re.compile(r".*(carrier|\*\d).*|hla.*|rs\d+.*", re.IGNORECASE)
_GROUPS = {"pm": "poor", "im": "intermediate", "nm": "normal", "em": "normal", "rm": "rapid", "um": "ultrarapid"}
_GROUPS |= {"extensive": "normal", "ultra-rapid": "ultrarapid", "ultra rapid": "ultrarapid", "slow": "poor"}
_GROUPS |= {"decreased": "intermediate", "increased": "rapid"}
_REDUCED_COPIES = {"poor": 2.0, "intermediate": 1.0, "normal": 0.0, "rapid": 0.0, "ultrarapid": 0.0}
_GROUP = re.compile(
    r"(?:[a-z]+\d\w* |tpmt |dpyd )?(?:likely |possible )?(.*?)(?: metaboli[sz]ers?| acetylators?| function)?"
)
_NO_GROUP = MISSING | {"indeterminate", "unknown", "no result", "no call", "undetermined", "uncertain"}
_DELETED_GENE = re.compile(r"GST[MT]1.*", re.IGNORECASE)
_HAS_THE_GENE = r"present|positive|non[- ]?null|active|wt|\+"
_MOSTLY = 0.8
_MOST_LISTED = 8
_TOO_COARSE = "a type too coarse to tell"


@attrs.frozen(kw_only=True)
class Counting:
    """One way to count a column."""

    copies: Mapping[str, float]
    """Each cell's, with NaN where there are none to count."""
    effect: str
    other: str
    note: str = ""
    """What was assumed, as a clause."""
    is_asked_for: bool = False
    """Whether it follows the user's effect alleles or their table of functions."""
    of_alleles: bool = True
    """Whether the copies are of alleles, and so have a frequency and Hardy-Weinberg proportions."""
    against_the_rest: bool = False


@attrs.frozen
class Wanted:
    """What the user asks to be counted."""

    alleles: tuple[str, ...] = ()
    functions: AlleleFunctions | None = None

    @classmethod
    def of(cls, selection: Selection) -> "Wanted":
        # PharmCAT's names may hold a comma, as in "c.1129-5923C>G, c.1236G>A (HapB3)", so the whole is tried too.
        whole = (selection.effect_allele or "").strip()
        names = [name.strip() for name in re.split(r"[,;]", whole) if name.strip()]
        functions = AlleleFunctions.read(selection.allele_functions) if selection.allele_functions else None
        return cls(tuple(dict.fromkeys([*names, whole] if ", " in whole else names)), functions)


def _group(cell: str) -> str:
    found = _GROUP.fullmatch(cell.casefold().replace("_", " "))
    word = found[1] if found else ""
    return _GROUPS.get(word, word)


def _mostly(cells: Mapping[str, int], fits: Callable[[str], bool]) -> bool:
    present = {cell: times for cell, times in cells.items() if cell.casefold() not in _NO_GROUP}
    return sum(times for cell, times in present.items() if fits(cell)) > _MOSTLY * sum(present.values())


def _holds_groups(cells: Mapping[str, int]) -> bool:
    return _mostly(cells, lambda cell: _group(cell) in _REDUCED_COPIES)


def _holds_carriers(cells: Mapping[str, int]) -> bool:
    return _mostly(cells, lambda cell: cell.casefold() in _CARRIERS)


def _deletions(column: str, cells: Iterable[str]) -> Counting | None:
    """Return how to count a gene that is often deleted. In its column null is a genotype, and not a missing value."""
    sides = {cell: re.split(r"\s*[/|]\s*", cell.casefold()) for cell in cells}
    if not _DELETED_GENE.fullmatch(column) or not any("null" in each for each in sides.values()):
        return None
    copies = {}
    for cell, each in sides.items():
        if len(each) <= 2 and all(re.fullmatch(f"null|{_HAS_THE_GENE}", side) for side in each):
            copies[cell] = float(each.count("null"))
        elif cell.casefold() in _NO_GROUP:
            copies[cell] = math.nan
        else:
            raise BadCellError(cell, fault(cell) or f"{cell!r} is not null, present or a pair of them")
    if len({len(sides[cell]) for cell, value in copies.items() if not math.isnan(value)}) > 1:
        single = next(cell for cell, each in sides.items() if len(each) == 1 and not math.isnan(copies[cell]))
        raise BadCellError(single, f"{single!r} does not give both alleles, as other cells of the column do")
    return Counting(copies=copies, effect="null", other="present", note="each null counts as a copy", of_alleles=False)


def is_laboratory_marker(column: str, cells: Mapping[str, int]) -> bool:
    """Return whether a column holds a marker. Yes and no may be about anything, so there its name must say."""
    if _DELETED_GENE.fullmatch(column) and any("null" in cell.casefold() for cell in cells):
        return True
    if _holds_carriers(cells):
        return bool(_CARRIER_COLUMN.fullmatch(column)) or any("carrier" in cell.casefold() for cell in cells)
    if _holds_groups(cells):
        says_so = any(re.search(r"(?i)metaboli|acetylat|^[pinerum]m$", cell) for cell in cells)
        return says_so or bool(re.search(r"(?i)metaboli|[a-z]{3}\d|TPMT|DPYD", column))
    return diplotypes.holds_diplotypes(column, cells)


def laboratory_countings(column: str, cells: Mapping[str, int], wanted: Wanted) -> list[Counting] | None:
    """Return how to count a column of named alleles, carriers or metaboliser groups, or None if it is none of those.

    ``cells`` has every cell, with how often it occurs among the subjects who are analysed.
    """
    seen = {cell: max(times, 1) for cell, times in cells.items()}
    if (deletions := _deletions(column, cells)) is not None:
        return [deletions]
    if _holds_carriers(seen):
        return [_of_carriers(cells)]
    if _holds_groups(seen):
        return [_of_groups(cells, wanted)]
    return _of_diplotypes(column, cells, wanted) if diplotypes.holds_diplotypes(column, seen) else None


def _of_carriers(cells: Iterable[str]) -> Counting:
    copies = {cell: _CARRIERS.get(cell.casefold(), math.nan) for cell in cells}
    for cell, value in copies.items():
        if math.isnan(value) and cell.casefold() not in _NO_GROUP:
            raise BadCellError(cell, fault(cell) or f"{cell!r} is not yes or no, as the column's other cells are")
    note = "a carrier counts as one copy"
    return Counting(copies=copies, effect="carrier", other="non-carrier", note=note, of_alleles=False)


def _of_groups(cells: Mapping[str, int], wanted: Wanted) -> Counting:
    groups = {cell: _group(cell) for cell in cells if cell.casefold() not in _NO_GROUP}
    for cell, group in groups.items():
        if group not in _REDUCED_COPIES:
            raise BadCellError(
                cell, fault(cell) or f"{cell!r} is not a poor, intermediate, normal or rapid metaboliser"
            )
    present = [group for group in _REDUCED_COPIES if group in groups.values()]
    if named := [group for group in _REDUCED_COPIES if group in map(_group, wanted.alleles)]:
        values = {group: float(group in named) for group in _REDUCED_COPIES}
        effect, other = ",".join(named), ",".join(group for group in present if group not in named)
    else:
        values, effect, other = _REDUCED_COPIES, "reduced function", "other"
    note = "metaboliser groups as copies: " + ", ".join(f"{group} {values[group]:.0f}" for group in present)
    copies = {cell: values[groups[cell]] if cell in groups else math.nan for cell in cells}
    return Counting(copies=copies, effect=effect, other=other, note=note, is_asked_for=bool(named), of_alleles=False)


def _listed(names: Iterable[str], separator: str = ",") -> str:
    def in_number_order(name: str) -> list[tuple[int, str]]:
        return [(int(digits or 0), rest) for digits, rest in re.findall(r"(\d{0,9})(\D*)", name)]

    found = sorted(set(names), key=in_number_order)
    return separator.join(found if len(found) <= _MOST_LISTED else [*found[: _MOST_LISTED - 1], "..."])


@attrs.frozen
class _Column:
    """A column's cells, each with the pairs of alleles that it may stand for."""

    calls: Mapping[str, Diplotypes]
    times: Mapping[str, int]

    def alleles(self) -> collections.Counter[str]:
        """Return how often each allele occurs in the pairs that are certain, with 0 for those in the others alone."""
        found: collections.Counter[str] = collections.Counter()
        for cell, pairs in self.calls.items():
            for allele in (allele for pair in pairs if len(pair) == 2 for allele in pair):
                found[allele] += self.times[cell] if len(pairs) == 1 else 0
        return found

    def counting(self, counts: Callable[[str], bool | None], why_not: str = "") -> Counting:
        """Return the copies of the alleles that count. A subject has none if that is in doubt for either of theirs."""
        verdicts = {allele: counts(allele) for allele in self.alleles()}
        copies, reasons = {}, collections.Counter[str]()
        for cell, pairs in self.calls.items():
            each = [[verdicts.get(allele) for allele in pair] for pair in pairs]
            totals = {pair.count(True) for pair in each}
            reason = ""
            if any(len(pair) != 2 for pair in pairs):
                reason = "whose two alleles are not both known"
            elif any(None in pair for pair in each):
                reason = f"with {why_not} ({_listed((a for a, verdict in verdicts.items() if verdict is None), ', ')})"
            elif len(totals) > 1:
                reason = "whose call is ambiguous"
            copies[cell] = math.nan if reason or not pairs else float(totals.pop())
            reasons[reason] += self.times[cell]
        lost = [f"{count:,} {reason}" for reason, count in reasons.items() if reason and count]
        return Counting(
            copies=copies,
            effect=_listed(allele for allele, verdict in verdicts.items() if verdict),
            other=_listed(allele for allele, verdict in verdicts.items() if verdict is False),
            note=f"left out {' and '.join(lost)}" if lost else "",
        )

    def each_allele(self, is_allele: Callable[[str, str], bool | None]) -> list[Counting]:
        """Return the minor allele against the major or, if there are more than two, each against the rest."""
        tally: collections.Counter[str] = collections.Counter()
        for allele, times in self.alleles().items():
            tally[diplotypes.core(allele)] += times
        names = sorted((name for name in tally if tally[name]), key=lambda name: (-tally[name], name))

        def against_the_others(name: str) -> Counting:
            found = self.counting(lambda allele: is_allele(allele, name), _TOO_COARSE)
            return attrs.evolve(found, effect=name, against_the_rest=len(names) > 2)

        return list(map(against_the_others, names if len(names) > 2 else names[1:] or ["?"]))

    def named(self, names: Sequence[str], is_allele: Callable[[str, str], bool | None]) -> Counting:
        def counts(allele: str) -> bool | None:
            verdicts = [is_allele(allele, name) for name in names]
            return True if True in verdicts else None if None in verdicts else False

        found = self.counting(counts, _TOO_COARSE)
        absent = [name for name in names if not any(is_allele(allele, name) for allele in self.alleles())]
        clauses = [found.note, f"nobody has {' or '.join(absent)}" if absent else ""]
        if also := [allele for allele in self.alleles() if allele not in names and counts(allele)]:
            clauses.insert(0, f"{_listed(also, ', ')} counted too, as one copy")
        return attrs.evolve(found, effect=",".join(names), note="; ".join(filter(None, clauses)), is_asked_for=True)


def _of_diplotypes(name: str, cells: Mapping[str, int], wanted: Wanted) -> list[Counting]:
    hla, genes = diplotypes.is_hla(name), diplotypes.genes_of(name, cells)
    column = _Column({cell: diplotypes.parse_diplotypes(cell, hla) for cell in cells}, cells)
    _require_pairs(column)

    def is_allele(allele: str, named: str) -> bool | None:
        return diplotypes.is_allele(allele, named, hla)

    if wanted.functions and (functions := wanted.functions.of_gene(genes, name)) is not None:
        found = column.counting(lambda allele: is_reduced(allele, functions), "an allele of unknown function")
        note = "; ".join(filter(None, ["alleles of decreased or no function are counted", found.note]))
        return [attrs.evolve(found, effect=found.effect or "none", note=note, is_asked_for=True)]
    is_starred, names = any(allele.startswith("*") for allele in column.alleles()), []
    for gene, allele in (diplotypes.split_gene(text, hla) for text in wanted.alleles):
        is_of_this_gene = not (gene and genes) or bool(diplotypes.genes_in(gene.upper()) & genes)
        is_alike = is_starred and allele.startswith("*") and (hla or ":" not in allele or ":" in "".join(cells))
        if is_of_this_gene and (is_alike or any(is_allele(each, allele) for each in column.alleles())):
            names.append(allele)
    if names:
        return [column.named(names, is_allele)]
    return column.each_allele(lambda allele, own: diplotypes.is_allele(allele, own, hla, lettered=False))


def _require_pairs(column: _Column) -> None:
    """Refuse a cell that is no diplotype, and a mistyped allele among star alleles or HLA types."""
    alleles = column.alleles()
    is_starred = sum(times for allele, times in alleles.items() if allele.startswith("*")) > _MOSTLY * alleles.total()
    for cell, pairs in column.calls.items():
        odd = [each for pair in pairs for each in pair if not re.match(r"[*?\[]|[A-Za-z]\w*[.\d]|(?i:ref)", each)]
        if fault(cell) or any(len(pair) > 2 for pair in pairs) or (is_starred and odd):
            raise BadCellError(cell, fault(cell) or f"{cell!r} is not a pair of alleles such as *1/*2 or 57:01/08:01")


def plain_countings(coding: Coding, cells: Mapping[str, int], wanted: Wanted) -> list[Counting]:
    """Return how to count a column of nucleotides, indels or numbered alleles."""
    column = _Column({cell: (call,) if call else () for cell, call in coding.calls.items()}, cells)
    spelt = (name if name in coding.alleles else name.upper() for name in wanted.alleles)
    if names := [name for name in spelt if name in coding.alleles]:
        return [column.named(names, str.__eq__)]
    return column.each_allele(str.__eq__)
