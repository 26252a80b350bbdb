"""A user's table of what each star allele does. None is shipped, since it would go stale."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import attrs

from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.diplotypes import core, genes_in, parts_of, split_gene

_ALLELE_COLUMNS = ("starallele", "star_allele", "allele", "haplotype")
_FUNCTION_COLUMNS = ("function", "allele_function", "functional_status", "allele_clinical_functional_status")
_ACTIVITY_COLUMNS = ("activityscore", "activity_score", "activity_value", "activity")
_ACTIVITIES: dict[str, tuple[float, float]] = {
    **dict.fromkeys(("no", "none", "null", "non", "nonfunctional", "loss of"), (0.0, 0.0)),
    **dict.fromkeys(("decreased", "reduced", "severely decreased", "poor"), (0.0, math.nextafter(1, 0))),
    "normal": (1.0, 1.0),
    "increased": (math.nextafter(1, 2), math.inf),
    **dict.fromkeys(("unknown", "uncertain", "unassigned", "indeterminate", ""), (0.0, math.inf)),
}
"""The range of one gene copy's activity, where normal is 1."""
_ANY_GENE = ""


class Activity(NamedTuple):
    """What is known of an activity, and the score that the table gives, if any."""

    least: float
    most: float
    score: float = math.nan


_UNKNOWN = Activity(0.0, math.inf)


@attrs.frozen
class AlleleFunctions:
    origin: str
    by_gene: Mapping[str, Mapping[str, Activity]]

    @classmethod
    def read(cls, table: Table) -> "AlleleFunctions":
        allele_column, function_column = table.find(*_ALLELE_COLUMNS), table.find(*_FUNCTION_COLUMNS)
        activity_column, rows = table.find(*_ACTIVITY_COLUMNS), len(table.rows)
        if allele_column is None or not (function_column or activity_column):
            raise DataError(
                f"{table.origin} needs a column allele, and a column function or activity. {table.listing()}"
            )
        genes = table.text("gene") if table.has("gene") else [_ANY_GENE] * rows
        scores = table.numbers(activity_column, missing=True).tolist() if activity_column else [math.nan] * rows
        words = table.labels(function_column) if function_column else [None] * rows
        by_gene: dict[str, dict[str, Activity]] = {}
        for row, cell in enumerate(table.text(allele_column)):
            word = re.sub(r"[\s_-]*function$", "", (words[row] or "").casefold()).replace("_", " ")
            if word.startswith("possible"):
                word = "uncertain"
            if function_column and word not in _ACTIVITIES:
                allowed = "no, decreased, normal, increased, uncertain or unknown function"
                raise table.error(row, function_column, f"{words[row]!r} is not {allowed}")
            by_score = not word and not math.isnan(scores[row])
            activity = Activity(*((scores[row],) * 2 if by_score else _ACTIVITIES[word]), scores[row])
            prefix, allele = split_gene(cell)
            gene = min(genes_in((genes[row] or prefix or "").upper()), default=_ANY_GENE)
            if by_gene.setdefault(gene, {}).setdefault(allele, activity)[:2] != activity[:2]:
                raise table.error(row, allele_column, f"{cell} is listed twice, with different functions")
        return cls(table.origin, by_gene)

    def of_gene(self, genes: frozenset[str], column: str) -> Mapping[str, Activity] | None:
        """Return the functions of a column's alleles, or None if the table is about other genes."""
        words = genes | {word.upper() for word in re.findall(r"[A-Za-z0-9]+", column)}
        if len(named := [gene for gene in self.by_gene if gene in words]) == 1:
            return self.by_gene[named[0]]
        if _ANY_GENE in self.by_gene or (len(self.by_gene) == 1 and not genes):
            return self.by_gene.get(_ANY_GENE) or next(iter(self.by_gene.values()))
        return None


def is_reduced(allele: str, functions: Mapping[str, Activity]) -> bool | None:
    """Return whether a chromosome's gene copies together have less than normal activity, or None if that is unknown."""
    if (whole := functions.get(allele) or functions.get(core(allele))) is not None:
        least, most = whole[:2]
    else:
        least = most = 0.0
        for name, times in parts_of(allele):
            one = functions.get(name) or functions.get(core(name), _UNKNOWN)
            low, high = one[:2] if math.isnan(one.score) or one.most == math.inf else (one.score,) * 2
            fewest = 1 if times is None else 2 if times == "N" else int(times.lstrip("≥"))
            is_open = times is not None and not times.isdigit()
            least, most = least + fewest * low, most + (math.inf if is_open and high else fewest * high)
    return True if most < 1 else False if least >= 1 else None
