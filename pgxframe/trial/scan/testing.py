"""From a block of counts to its statistics, p-values and notes."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from pgxframe import limits
from pgxframe.contracts.arrays import Array
from pgxframe.contracts.null import Null
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.statistic import Criterion, Statistic
from pgxframe.contracts.summaries import GenotypeScores, ratio
from pgxframe.errors import PluginError
from pgxframe.io.counts import MIN_EXPECTED, GenotypeCounts
from pgxframe.io.markers.block import Block
from pgxframe.progress import track
from pgxframe.trial.scan.equilibrium import equilibrium_p
from pgxframe.trial.scan.rows import Rows

LEVEL = 0.05
"""What a simulated null is told, for its choice of replicates."""


def tested(block: Block, criterion: Criterion, null: Null) -> Rows:
    """Return the one-look test of each marker."""
    found = GenotypeCounts(block.names, np.asfortranarray(block.counts))
    values = criterion.values(found.counts) if len(block.names) else np.zeros(0)
    defined = ~np.isnan(values)
    p, floor = np.full(len(values), np.nan), np.full(len(values), limits.MIN_PROBABILITY)
    fast = None
    if criterion.statistic.form != "value" and defined.any():
        counts = found.counts.T[:, defined].T
        fast = null.p_values(criterion, values[defined], _loadings(criterion.statistic, counts))
    if fast is not None:
        p[defined] = fast
    else:
        for row in track(np.flatnonzero(defined).tolist(), "Testing markers"):
            n = found.counts[row].sum()
            law = null.boundary_law(Setting(criterion=criterion, h0=found.pooled(row), alpha=LEVEL))
            p[row], floor[row] = law.start(n, n).above(values[row]), 3 * law.resolution()

    pooled = found.counts[:, :3] + found.counts[:, 3:]
    n = pooled.sum(axis=1)
    sparse = (found.smallest_expected() < MIN_EXPECTED) & null.large_sample
    flags = np.column_stack([pooled == 0, found.group_sizes() == 0, ~defined, sparse, p < floor])
    codes = flags @ (1 << np.arange(flags.shape[1]))
    texts = {
        code: "; ".join(_notes([bool(code >> bit & 1) for bit in range(flags.shape[1])]))
        for code in set(codes.tolist())
    }
    notes = [texts[code] for code in codes.tolist()]
    for row, note in block.notes.items():
        notes[row] = note if note.startswith("not tested") or not notes[row] else f"{note}; {notes[row]}"
    return Rows(
        marker=block.names,
        effect_allele=block.effect_alleles,
        n=n.astype(np.int64),
        statistic=values,
        p=np.clip(p, floor, 1),
        note=notes,
        other_allele=block.other_alleles,
        chromosome=block.chromosomes,
        position=block.positions,
        allele_frequency=ratio(pooled[:, 1] / 2 + pooled[:, 2], n),
        missing=block.missing,
        hwe_p=equilibrium_p(pooled),
    )


def require_standardised(statistic: Statistic) -> None:
    """Refuse a statistic whose components plainly do not have unit variance, since its p-values would be wrong."""
    variances = (_loadings(statistic, np.array([[49e4, 42e4, 9e4] * 2])) ** 2).sum(axis=-1).ravel()
    if statistic.form != "value" and (abs(variances - 1) > 0.01).any():
        raise PluginError(
            f"the components of statistic {statistic.name!r} have variances {variances.round(3)} under H0, not 1."
        )


def _loadings(statistic: Statistic, counts: Array) -> Array:
    """Return how each component moves with the two independent parts of a marker's score under H0."""
    scores = GenotypeScores.from_counts(counts)
    a, b, c = -scores.v[:, 0, 1], -scores.v[:, 0, 2], -scores.v[:, 1, 2]
    # The columns of a Cholesky factor of v, from which any statistic's own response gives its loadings.
    first = np.nan_to_num(ratio(scores.v[:, 0], np.sqrt(a + b)[:, None]))
    second = np.sqrt(c + np.nan_to_num(ratio(a * b, a + b)))[:, None] * np.array([0.0, 1.0, -1.0])
    step = 1e-6
    moved = (statistic.components(attrs.evolve(scores, u=step * u)) for u in (first, second))
    return np.stack([np.column_stack([components]) for components in moved], axis=-1) / step


def _notes(flags: Sequence[bool]) -> Iterator[str]:
    *nobody, no_cases, no_controls, undefined, sparse, floored = flags
    absent = [copies for copies in range(3) if nobody[copies]]
    if no_cases or no_controls:
        yield "no subjects" if no_cases and no_controls else "no cases" if no_cases else "no controls"
    elif len(absent) == 2:
        yield "monomorphic" if 1 in absent else "everyone is heterozygous"
    elif undefined:
        yield "the statistic has no variance"
    else:
        if absent:
            yield f"nobody has {absent[0]} {'copy' if absent[0] == 1 else 'copies'}"
        if sparse:
            yield f"an expected count is below {MIN_EXPECTED}, so p is doubtful"
        if floored:
            yield "p is an upper limit"
