"""Exact designs against an unpruned search, published designs and exact inference."""

import numpy as np

import pgxframe
from tests import unpruned
from tests.comparisons import Gap
from tests.support import reference


def optimal(p0, p1, alpha, power, population=None, **keys):
    model = {"name": "single-arm", "p0": p0, "p1": p1, "population": population}
    study = {"model": model, "alpha": alpha, "power": power, "looks": 2, "spending": "optimal", "stopping": "futility"}
    return pgxframe.design(study | keys)


def compare_two_stage_table(full):
    for row in reference("two-stage-exact.csv"):
        rates = (float(row[key]) for key in ("p0", "p1", "alpha", "power"))
        keys = {
            key: int(row[key]) if row[key].isdigit() else row[key] or None for key in ("stopping", "objective", "max_n")
        }
        found = optimal(*rates, int(row["population"]) if row["population"] else None, **keys)
        under = found.under_h1 if row["objective"] == "expected-n-alternative" else found.under_h0
        yield Gap("expected n", under.expected_n - float(row["expected_n"]), 1e-5, row)
        yield Gap("n", found.n - int(row["n"]), 0, row)


def compare_known_designs(full):
    for rates, keys, notation in (
        ((0.3, 0.45, 0.05, 0.9), {}, "13/40, 40/110"),
        ((0.2, 0.3, 0.05, 0.9), {}, "15/71, 45/184"),
        ((0.5, 0.58, 0.05, 0.9), {}, "72/140, 213/396"),
        ((0.5, 0.58, 0.05, 0.9), {"objective": "minimax"}, "103/206, 181/333"),
    ):
        yield Gap("differs", f"notation: {notation}." not in optimal(*rates, **keys).notes[-1], 0, notation)
    listed = [design.notation for design in optimal(0.1, 0.3, 0.05, 0.85).admissible]
    yield Gap("differs", listed != ["2/18, 5/27", "1/13, 5/28", "1/11, 6/35"], 0, listed)
    for keys, expected, n in (
        ({"max_n": "single-stage"}, 24.243, 33),
        ({"objective": "minimax"}, 28.045, 32),
        ({}, 22.748, 38),
    ):
        found = optimal(0.2, 0.35, 0.05, 0.8, 80, stopping="both", **keys)
        yield Gap("expected n", found.under_h0.expected_n - expected, 5e-4, keys)
        yield Gap("differs", (found.n, found.single_stage_n) != (n, 36), 0, keys)


def compare_unpruned_search(full):
    rng = np.random.default_rng(4)
    losses = {
        "expected-n-null": lambda n, h0, h1: h0,
        "expected-n-alternative": lambda n, h0, h1: h1,
        "minimax": lambda n, h0, h1: n + h0 / 1000,
        "weighted": lambda n, h0, h1: (n + h0 + h1) / 3,
    }
    for case in range(180 if full else 12):
        stages, stopping = 2 + case % 2, ("efficacy", "futility", "both")[case % 3]
        population = [None, 20, 40][rng.integers(3)]
        p0 = int(rng.integers(2, 10)) / 20
        model = {
            "p0": p0,
            "p1": round(p0 + int(rng.integers(6, 9) if stages == 2 else rng.integers(8, 11)) / 20, 2),
            "population": population,
        }
        alpha, power = float(rng.uniform(0.04, 0.15)), float(rng.uniform(0.75, 0.85))
        most = min(36 if stages == 2 else 14, population or 99)
        every = list(unpruned.designs(model, alpha, power, stopping, stages, most))
        for objective, loss in losses.items():
            keys = {"stopping": stopping, "looks": stages, "objective": objective}
            found = optimal(model["p0"], model["p1"], alpha, power, population, **keys, max_n=most)
            ours = loss(found.n, found.under_h0.expected_n, found.under_h1.expected_n)
            yield Gap(
                f"loss, {stages} stages",
                ours - min(loss(*design) for design in every),
                1e-7,
                (model, alpha, power, keys),
            )
        for design in found.admissible:
            q = sum(design.weights) / 2
            best = min(q * n + (1 - q) * h0 for n, h0, _ in every)
            yield Gap(
                "admissible",
                q * design.sizes[-1] + (1 - q) * design.expected_n - best,
                1e-7,
                (model, alpha, power, keys),
            )


def compare_inference(full):
    design = optimal(0.1, 0.3, 0.05, 0.8)
    found = pgxframe.monitor(design, [{"n": 10, "responders": 2}, {"n": 29, "responders": 6}])
    yield Gap("p", found.p_value - 0.04708631, 1e-8)
    yield Gap("estimate", found.estimate - 0.2613085, 1e-7)
    yield Gap("lower limit", found.interval[0] - 0.1015, 5e-5)
    # The upper limit leaves 5% for outcomes at or below the one seen.
    yield Gap(
        "upper limit's tail", unpruned.rejection(found.interval[1], None, [(10, 1, 99), (29, -1, 7)])[0] - 0.95, 1e-8
    )
