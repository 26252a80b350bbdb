"""Two-stage exact designs, against a vectorised search with no pruning."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

import pgxframe
from benchmarks import Figure, design_memory, seconds


def study(p0: float, p1: float, alpha: float = 0.05, **keys: object) -> dict[str, object]:
    model = {"name": "single-arm", "p0": p0, "p1": p1}
    return {
        "model": model,
        "alpha": alpha,
        "power": 0.9,
        "looks": 2,
        "spending": "optimal",
        "stopping": "futility",
        **keys,
    }


def unpruned(p0: float, p1: float, most: int) -> float:
    """Return the smallest expected size up to a cap, trying all bounds of each pair of sizes at once."""
    counts = np.arange(most + 1)
    pmf = [stats.binom.pmf(counts, counts[:, None], p) for p in (p0, p1)]
    tail = [stats.binom.sf(np.arange(-most, most + 1), counts[:, None], p) for p in (p0, p1)]
    best = np.inf
    for n in range(2, most + 1):
        for m in range(1, n):
            needed = most + counts[:n] - counts[m:0:-1, None]
            level, power = (
                (f[m, m:0:-1, None] * t[n - m][needed]).cumsum(axis=0) for f, t in zip(pmf, tail, strict=True)
            )
            valid = ((level <= 0.05) & (power >= 0.9)).any(axis=1)
            best = min(best, (m + (n - m) * pmf[0][m, m:0:-1].cumsum()[valid]).min(initial=np.inf))
    return best


def measure() -> Iterator[Figure]:
    work = partial(pgxframe.design, study(0.3, 0.45))
    # The optimum has n = 110; a user who cannot know that might cap the search at 150.
    assert abs(unpruned(0.3, 0.45, 150) - work().loss) < 1e-9
    slow, ours = seconds(partial(unpruned, 0.3, 0.45, 150), 1), seconds(work, 9)
    yield Figure(
        "unpruned to 150 over pgxframe, n = 110", slow / ours, at_least=50, detail=f"{slow:.2f} s, {ours * 1e3:.0f} ms"
    )
    for case, quoted, target in (((0.5, 0.58), 7.0, 10), ((0.05, 0.25, 0.1), 0.02, 3)):
        ours = seconds(partial(pgxframe.design, study(*case)), 9)
        yield Figure(
            f"clinfun's quoted {quoted:g} s (not rerun) over pgxframe, {case}",
            quoted / ours,
            at_least=target,
            detail=f"{ours * 1e3:.1f} ms",
        )
    for p1 in (0.65, 0.6, 0.57, 0.55):
        work = partial(pgxframe.design, study(0.5, p1))
        yield Figure(f"seconds at n = {work().n}", seconds(work, 1))
    yield Figure("MB at n near 1000", design_memory(study(0.5, 0.55)), at_most=500)
