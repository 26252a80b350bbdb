"""Error spending against rpact 3.3.4, against cases that peers refuse, and against direct integration."""

import itertools

import numpy as np
from scipy import integrate, stats

import pgxframe
from tests.comparisons import Gap
from tests.support import NORMAL, reference


def compare_rpact(full):
    for case in reference("group-sequential.json"):
        found = pgxframe.design(case["study"])
        for kind in ("efficacy", "futility"):
            for look, bound in zip(found.looks, case[kind], strict=False):
                yield Gap(f"{kind} bound", getattr(look, kind) - bound, 1e-4, case)
        sides = case["study"]["sides"]
        sizes = (found.n, found.under_h0.expected_n, found.under_h1.expected_n)
        for size, key in zip(sizes, ("information", "expected_information_h0", "expected_information_h1"), strict=True):
            yield Gap(f"sizes, relative, {sides}-sided", size / 1e6 / case[key] - 1, 1e-4 if sides == 1 else 3e-4, case)


def compare_hard_cases(full):
    for alpha, first, bounds in (
        (0.025, 0.99, (1.972462, 2.045371)),
        (0.025, 0.999, (1.961206, 2.003861)),
        (0.025, 0.05, (9.955146, 1.959964)),
        (2.5e-8, 0.5, (7.794739, 5.451310)),
    ):
        found = pgxframe.design({"model": NORMAL, "alpha": alpha, "looks": [first, 1], "n": 100_000})
        for look, bound in zip(found.looks, bounds, strict=True):
            yield Gap("bound", look.efficacy - bound, 1e-6, (alpha, first))


def compare_real_looks(full):
    design = pgxframe.design({"model": NORMAL, "alpha": 0.025, "looks": 3, "n": 387})
    for last, bound in ((393, 2.013686), (385, 2.010305)):
        found = pgxframe.monitor(design, [{"information": v, "z": 1} for v in (205, 285, last)], final=True)
        for look, expected in zip(found.looks, (2.866898, 2.392987, bound), strict=True):
            yield Gap("bound", look.efficacy - expected, 1e-6, last)


def compare_direct_integration(full):
    for alpha, t in itertools.product((0.2, 0.025, 1e-6, 1e-12), (0.02, 0.5, 0.98)):
        found = pgxframe.design({"model": NORMAL, "alpha": alpha, "looks": [t, 1], "n": 1000, "spending": "linear"})
        first, last = (look.efficacy for look in found.looks)

        def crossing(z, t=t, last=last):
            return stats.norm.pdf(z) * stats.norm.sf((last - z * np.sqrt(t)) / np.sqrt(1 - t))

        second = integrate.quad(
            crossing, -9, first, epsabs=0, epsrel=1e-10, points=[min(last * np.sqrt(t), first) - 0.1]
        )[0]
        yield Gap("level, relative", (stats.norm.sf(first) + second) / alpha - 1, 1e-6, (alpha, t))
