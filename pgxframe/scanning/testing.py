"""From a block of counts to its statistics, p-values and notes."""

from collections.abc import Iterator, Sequence

import numpy as np

from pgxframe import limits
from pgxframe.contracts.arrays import Array
from pgxframe.contracts.genotype_tables import GenotypeTables
from pgxframe.contracts.null import Null, PValues
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.statistic import Criterion, Statistic
from pgxframe.contracts.summaries import GenotypeScores, ratio
from pgxframe.errors import PluginError
from pgxframe.io.counts import GenotypeCounts
from pgxframe.io.markers.block import NOT_TESTED, Block
from pgxframe.progress import track
from pgxframe.scanning.equilibrium import equilibrium_p
from pgxframe.scanning.rows import Rows
from pgxframe.study.parse import exact_null

LEVEL = 0.05
"""What a simulated null is told, for its choice of replicates."""
_SMALL_P = 0.01
"""Where either p-value is below this, a large-sample one that is off has the exact one beside it."""


def tested(block: Block, criterion: Criterion, null: Null) -> Rows:
    """Return the one-look test of each marker."""
    found = GenotypeCounts(block.names, np.asfortranarray(block.counts))
    tables = GenotypeTables.from_counts(found.counts)
    floor = np.full(len(block.names), limits.MIN_PROBABILITY)
    if not len(block.names):
        tests, doubts = PValues(np.zeros(0), np.zeros(0), []), {}
    elif exact := null.exact_p_values(criterion, tables):
        tests, doubts = exact, dict(criterion.statistic.exact_p_doubts(tables, exact.values, exact.p))
    else:
        tests, floor = _by_laws(found, criterion, null)
        doubts = _errors(tests.p, criterion, tables) if null.large_sample else {}
    undefined = np.isnan(tests.values)
    methods = list(tests.methods)
    for row in np.flatnonzero(undefined).tolist():
        methods[row] = ""

    pooled = found.counts[:, :3] + found.counts[:, 3:]
    n = pooled.sum(axis=1)
    flags = np.column_stack([pooled == 0, found.group_sizes() == 0, undefined, tests.p <= floor])
    codes = flags @ (1 << np.arange(flags.shape[1]))
    texts = {
        code: "; ".join(_notes([bool(code >> bit & 1) for bit in range(flags.shape[1])]))
        for code in set(codes.tolist())
    }
    notes = [texts[code] for code in codes.tolist()]
    for row, doubt in doubts.items():
        notes[row] = f"{notes[row]}; {doubt}" if notes[row] else doubt
    for row, note in block.notes.items():
        notes[row] = note if note.startswith(NOT_TESTED) or not notes[row] else f"{note}; {notes[row]}"
    return Rows(
        marker=block.names,
        effect_allele=block.effect_alleles,
        n=n.astype(np.int64),
        statistic=tests.values,
        p=np.clip(tests.p, floor, 1),
        note=notes,
        other_allele=block.other_alleles,
        chromosome=block.chromosomes,
        position=block.positions,
        allele_frequency=ratio(pooled[:, 1] / 2 + pooled[:, 2], n),
        missing=block.missing,
        hwe_p=equilibrium_p(pooled),
        method=methods,
    )


def _by_laws(found: GenotypeCounts, criterion: Criterion, null: Null) -> tuple[PValues, Array]:
    """Return the tests from the null's law at each marker's frequencies, and the smallest p that each resolves."""
    values = criterion.values(found.counts)
    defined = ~np.isnan(values)
    p, floor = np.full(len(values), np.nan), np.full(len(values), limits.MIN_PROBABILITY)
    fast = None
    if criterion.statistic.form != "value" and defined.any():
        scores = GenotypeScores.from_counts(found.counts.T[:, defined].T)
        fast = null.p_values(criterion, values[defined], scores.loadings(criterion.statistic))
    if fast is not None:
        p[defined] = fast
    else:
        for row in track(np.flatnonzero(defined).tolist(), "Testing markers"):
            n = found.counts[row].sum()
            law = null.boundary_law(Setting(criterion=criterion, h0=found.pooled(row), alpha=LEVEL))
            p[row], floor[row] = law.start(n, n).above(values[row]), 3 * law.resolution()
    return PValues(values, p, [null.name] * len(values)), floor


def _errors(p: Array, criterion: Criterion, tables: GenotypeTables) -> dict[int, str]:
    """Return a note for each marker whose large-sample p-value is small and wrong, or should be small."""
    exact = exact_null().exact_p_values(criterion, tables)
    assert exact is not None
    accurate = (np.array(exact.methods) != "large-sample") & (np.minimum(p, exact.p) < _SMALL_P)
    wrong = accurate & (np.abs(np.maximum(p, limits.MIN_PROBABILITY) / exact.p - 1) > limits.P_VALUE_TOLERANCE)
    return {row: f"the exact p is {exact.p[row]:.2g}" for row in np.flatnonzero(wrong).tolist()}


def require_standardised(statistic: Statistic) -> None:
    """Refuse a statistic whose components plainly do not have unit variance, since its p-values would be wrong."""
    loadings = GenotypeScores.from_counts(np.array([[49e4, 42e4, 9e4] * 2])).loadings(statistic)
    variances = (loadings**2).sum(axis=-1).ravel()
    if statistic.form != "value" and (abs(variances - 1) > 0.01).any():
        raise PluginError(
            f"the components of statistic {statistic.name!r} have variances {variances.round(3)} under H0, not 1."
        )


def _notes(flags: Sequence[bool]) -> Iterator[str]:
    *nobody, no_cases, no_controls, undefined, floored = flags
    absent = [copies for copies in range(3) if nobody[copies]]
    if no_cases or no_controls:
        yield "no genotypes" if no_cases and no_controls else "no cases" if no_cases else "no controls"
    elif len(absent) == 2:
        yield "monomorphic" if 1 in absent else "everyone is heterozygous"
    elif undefined:
        yield "the statistic has no variance"
    else:
        if absent:
            yield f"nobody has {absent[0]} {'copy' if absent[0] == 1 else 'copies'}"
        if floored:
            yield "p is an upper limit"
