"""Named alleles as laboratories write them: *1/*2, *1/*4x2, *36+*10/*1, B*57:01/B*08:01, Reference/c.2846A>T."""

import functools
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence

from pgxframe.contracts.table import MISSING

Diplotypes = tuple[tuple[str, ...], ...]
"""The pairs of alleles that a cell may stand for. There is none for no call, and a half call is a single allele."""

_NO_CALL = MISSING | {"no call", "nocall", "no result", "unknown", "indeterminate", "undetermined", "none", "failed"}
_NO_CALL |= {"fail", "not called", "not available", "-9", "0", "00", "00:00", "0000", "*?", "unk"}
_GENE = r"(?:HLA[-_ ]?)?[A-Z][A-Z0-9]*"
_HLA = re.compile(rf"(?:(?P<gene>{_GENE}) ?\*|\*)?(?P<fields>\d\d+(?::\d\d+)+[GPNLSQ]?)", re.IGNORECASE)
_SHORT_HLA = re.compile(rf"(?:(?P<gene>{_GENE}) ?\*|\*)?(?P<first>\d\d)(?P<second>\d\d)?", re.IGNORECASE)
_STAR = re.compile(
    rf"(?P<gene>{_GENE})? ?\*(?P<number>\d+(?:\.\d+|[A-WYZ]+)?)(?:[xX×](?P<times>≥?\d+|N))?", re.IGNORECASE
)
_HLA_GENE = re.compile(r"HLA.*|[ABC]|D[PQR][AB]\d", re.IGNORECASE)
_REPEAT = re.compile(r"\(?[ACGT]+\)?\d+|\d+R[CG]?", re.IGNORECASE)
_SYMBOL, _DESCRIBED = re.compile(r"[A-Z][A-Z0-9-]{2,}"), re.compile(r"\b[cmp]\.\d|\brs\d|sequence")
"""A gene's symbol as a column's name, and an allele that is described in words or by its variant."""
_WORDS = frozenset({"reference", "ref", "alt", "wt", "mut", "var", "variant"})
_HALF = re.compile(r"(?P<stem>.+?)[ _.-]*(?:allele|hap|haplotype)?[ _.-]*(?P<half>[12]|(?<=[ _.])[ab])", re.IGNORECASE)
_MOSTLY = 0.8


def genes_in(name: str) -> frozenset[str]:
    """Return the words of a name that may be a gene's symbol, in capitals and without HLA."""
    words = re.findall(r"[A-Za-z0-9]+", re.sub(r"(?i)^HLA(?=[A-Z])", "HLA-", name))
    return frozenset(
        word.upper()
        for before, word in zip(["", *words], words, strict=False)
        if word.upper() != "HLA" and (word.isupper() or before.upper() == "HLA" or re.match(r"(?i)[a-z]{3,}\d", word))
    )


def is_hla(column: str) -> bool:
    return bool(_HLA_GENE.fullmatch(column))


def split_gene(text: str, hla: bool = False) -> tuple[str | None, str]:
    """Return an allele's gene, if it names one, and the allele as it is compared: *4x2, *36+*10 or *57:01."""
    text = text.strip()
    if found := _HLA.fullmatch(text):
        return found["gene"], f"*{found['fields'].upper()}"
    if (found := _SHORT_HLA.fullmatch(text)) and (hla or is_hla(found["gene"] or "")):
        return found["gene"], "*" + ":".join(filter(None, found.group("first", "second")))
    parts = [_STAR.fullmatch(part.strip()) for part in text.strip("[]").split("+")]
    if not all(parts):
        return None, text
    stars = [part for part in parts if part]
    spelt = (f"*{star['number'].upper()}" + (f"x{star['times'].upper()}" if star["times"] else "") for star in stars)
    return stars[0]["gene"], "+".join(spelt)


@functools.lru_cache(maxsize=4096)
def parse_diplotypes(cell: str, hla: bool = False) -> Diplotypes:
    """Return what a cell stands for. An allele that is no star allele and no HLA type is left as it is."""
    found: list[tuple[str, ...]] = []
    for alternative in re.split(r" OR | or ", cell):
        if " AND " in alternative:
            # PharmCAT lists a gene's variants so when it cannot say which chromosome each is on.
            return (("?",),)
        for sides in itertools.product(*_chromosomes(alternative, hla)):
            if alleles := tuple(split_gene(side, hla)[1] for side in sides if side.strip().casefold() not in _NO_CALL):
                found.append(alleles)
    return () if cell.casefold() in _NO_CALL else tuple(found)


def _chromosomes(text: str, hla: bool) -> list[list[str]]:
    """Return the alleles that each chromosome may have."""
    if hla or _HLA.match(text):
        # In a genotype list string a plus parts the chromosomes, and a slash the alternatives.
        if text.count("+") == 1:
            return [side.split("/") for side in text.split("+")]
        return [[side] for side in re.split(r"\s*[/|,;]\s*|(?<=\d)\s+", text)]
    if run_together := re.fullmatch(rf"((?:{_GENE})?\*\w+) ?(\*\w+)", text):
        return [[side] for side in run_together.groups()]
    return [[side] for side in re.split(r"[/|](?![^()]*\))", text)]


def genes_of(column: str, cells: Iterable[str]) -> frozenset[str]:
    """Return what a column's gene may be called: as its cells say, or else as its name does."""
    prefixes = {found[1] for cell in cells if (found := re.match(rf"({_GENE}) ?\*", cell, re.IGNORECASE))}
    return frozenset().union(*(genes_in(prefix.upper()) for prefix in prefixes)) or genes_in(column)


def _is_named_allele(allele: str) -> bool:
    return allele.startswith("*") or "reference" in allele.casefold() or allele.casefold() in _WORDS


def holds_diplotypes(column: str, cells: Mapping[str, int]) -> bool:
    """Return whether most of a column's cells are pairs of named alleles."""
    hla, pairs, present, named = is_hla(column), 0, 0, False
    for cell, times in cells.items():
        if diplotypes := parse_diplotypes(cell, hla):
            present += times
            if is_pair := len(diplotypes[0]) == 2:
                named = named or any(_is_named_allele(each) or _REPEAT.fullmatch(each) for each in diplotypes[0])
                named = named or bool(_SYMBOL.fullmatch(column) and _DESCRIBED.search(cell))
            pairs += times * (is_pair or _is_named_allele(diplotypes[0][0]) or " AND " in cell)
    return named and pairs > _MOSTLY * present


def halves(header: Sequence[str], cells: Mapping[str, Iterable[str]]) -> dict[str, tuple[str, str]]:
    """Return the pairs of columns that hold one allele each, such as HLA-B_1 and HLA-B_2, by the marker's name."""
    by_stem: dict[str, dict[str, str]] = {}
    for name in header:
        if found := _HALF.fullmatch(name):
            by_stem.setdefault(found["stem"], {})[found["half"].lower()] = name
    pairs, names = {}, set(header)
    for stem, columns in by_stem.items():
        # R tells two columns of one name apart as B and B.1.
        pair = (stem, f"{stem}.1") if stem in names else tuple(columns[half] for half in sorted(columns))
        if len(pair) == 2 and names >= set(pair) and all(_are_single(cells[name], is_hla(stem)) for name in pair):
            pairs[stem] = (pair[0], pair[1])
    return pairs


def _are_single(cells: Iterable[str], hla: bool) -> bool:
    calls = [found[0] for cell in cells if (found := parse_diplotypes(cell, hla))]
    return bool(calls) and sum(len(call) == 1 and call[0].startswith("*") for call in calls) > _MOSTLY * len(calls)


def core(allele: str) -> str:
    """Return an allele without its suballele, as in *4.001, or an HLA type at its first two fields."""
    if ":" in allele and allele.startswith("*"):
        return ":".join(allele.rstrip("GP").split(":")[:2])
    return re.sub(r"(?<=\d)\.\d+", "", allele) if allele.startswith("*") else allele


def parts_of(allele: str) -> list[tuple[str, str | None]]:
    """Return the gene copies on one chromosome: each star allele, and how many times it is repeated if that is said."""
    if not allele.startswith("*"):
        return [(allele, None)]
    return [(name, times or None) for name, _, times in (part.partition("x") for part in allele.split("+"))]


def is_allele(allele: str, named: str, hla: bool, lettered: bool = True) -> bool | None:
    """Return whether a chromosome has the allele named, or None if it was typed too coarsely to tell.

    With ``lettered``, *3 stands for *3A and *3C too.
    """
    if allele.startswith("[") and named != allele:
        # PharmCAT brackets the variants that share a chromosome.
        return any(is_allele(split_gene(part)[1], named, hla, lettered) for part in allele.strip("[]").split(" + "))
    if not allele.startswith("*"):
        # PharmCAT gives some alleles two names, as in c.1905+1G>A (*2A).
        if named.casefold() in (allele.casefold(), allele.casefold().partition(" (")[0]) or f"({named})" in allele:
            return True
        # A serotype, such as B57, does not say which allele it is.
        return None if hla and named.startswith("*") else False
    if hla or ":" in allele or ":" in named:
        has, wanted = (text.rstrip("GP").split(":") for text in (allele, named))
        return None if len(has) < len(wanted) and wanted[: len(has)] == has else has[: len(wanted)] == wanted
    spellings = {allele, core(allele), *core(allele).split("+")}
    if named in spellings or any(named in (part, core(part)) for part, _ in parts_of(allele)):
        return True
    if lettered and any(re.fullmatch(rf"{re.escape(named)}[A-Z]+", part) for part, _ in parts_of(allele)):
        return True
    # What is left may be the allele with a remark, as *4? is.
    return None if re.match(rf"{re.escape(named)}[^\w.]", allele) else False
