"""Triangles, screening and trios against known answers; optimal spending against ordinary rules."""

import itertools

import numpy as np

import pgxframe
from tests.comparisons import Gap
from tests.support import NORMAL, YAN


def compare_textbook_triangles(full):
    for name, theta, power, looks, largest, rates, expected in (
        ("triangular", 0.693147, 0.8, 4, 16.706389, (0.050708, 0.802294), (8.0493, 9.5106)),
        ("double-triangular", 1, 0.9, 5, 13.249150, (0.050678, 0.90365), (7.8303, 7.1812)),
    ):
        stopping = {"name": name, "calibrate": False}
        found = pgxframe.design(
            {"model": {**NORMAL, "effect": theta / 1000}, "power": power, "looks": looks, "stopping": stopping}
        )
        yield Gap("largest V", found.looks[-1].v / 1e6 - largest, 1e-5, name)
        for behaviour, rate, v in zip((found.under_h0, found.under_h1), rates, expected, strict=True):
            yield Gap("level and power", behaviour.reject - rate, 1e-5, name)
            yield Gap("expected V", behaviour.expected_v / 1e6 - v, 1e-4, name)


def compare_calibrated_lines(full):
    models = ({**NORMAL, "effect": 0.001}, {**YAN, "relative_risk": 1.005})
    rules = ("triangular", "double-triangular", "sprt")
    for model, rule, looks in itertools.product(models, rules, (4, [0.3, 0.5, 1], 12) if full else (4,)):
        found = pgxframe.design({"model": model, "stopping": rule, "looks": looks, "power": 0.9})
        yield Gap("level", found.alpha_attained - 0.05, 1e-5, (model, rule, looks))
        yield Gap("power", found.power - 0.9, 1e-5, (model, rule, looks))
        n = np.array(found.sizes)
        upper = np.array([look.efficacy for look in found.looks]) * np.sqrt(n) + 0.583 * np.sqrt(np.diff(n, prepend=0))
        on_line = slice(-1 if rule == "sprt" else None)
        slopes = np.diff(upper[on_line]) / np.diff(n[on_line])
        yield Gap("straightness", np.ptp(slopes) / slopes[0], 1e-9, (model, rule, looks))


def compare_screening(full):
    for first, keep, futility, final in (
        (0.5, 0.1, 1.6449, 5.2329),
        (0.3, 0.01, 2.5758, 5.1558),
        (0.2, 0.05, 1.96, 5.1625),
    ):
        stopping = {"name": "screening", "keep": keep}
        found = pgxframe.design(
            {"model": NORMAL, "sides": 2, "tests": 300_000, "n": 4000, "looks": [first, 1], "stopping": stopping}
        )
        yield Gap("bound", found.looks[0].futility - futility, 1e-4, keep)
        yield Gap("bound", found.looks[1].efficacy - final, 1e-4, keep)


def compare_trios(full):
    for frequency, risk, alpha, n in (
        (0.1, 2, 5e-8, 689),
        (0.5, 2, 5e-8, 337),
        (0.5, 1.5, 5e-8, 946),
        (0.3, 1.5, 0.025, 213),
    ):
        model = {"name": "trios", "allele_frequency": frequency, "mode": "multiplicative", "relative_risk": risk**2}
        found = pgxframe.design({"model": model, "statistic": "trend", "sides": 1, "alpha": alpha})
        yield Gap("n, relative", found.n / n - 1, 0.02, model)


def compare_optimal_spending(full):
    rules = ["obrien-fleming", "pocock", "linear", *({"name": "power", "rho": rho} for rho in (0.5, 1.3, 3))]
    rules += [{"name": "hwang-shih-decani", "gamma": gamma} for gamma in (-8, -2, 3)]
    objectives = ("expected-n-null", "expected-n-alternative", "minimax", "weighted")
    cases = list(itertools.product((0.2, 0.03), objectives, ("efficacy", "futility", "both"), (2, 3)))
    for effect, objective, stopping, looks in cases if full else cases[::17]:
        study = {"model": {**NORMAL, "effect": effect}, "objective": objective, "stopping": stopping, "looks": looks}
        found = pgxframe.design({**study, "spending": "optimal"})
        best = min(pgxframe.design({**study, "spending": rule}).loss for rule in rules)
        yield Gap("excess loss, relative", max(found.loss / best - 1, 0), 1e-8, study)
        yield Gap("power short", max(0.8 - found.power, 0), 1e-9, study)
        yield Gap("level", found.alpha_attained - 0.05, 1e-7, study)
