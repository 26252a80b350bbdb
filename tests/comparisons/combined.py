"""Classical bounds, futility rules and repeated inference, against rpact, closed forms and raw trials."""

import itertools
import math

import numpy as np
from scipy import integrate, stats

import pgxframe
from tests import unpruned
from tests.comparisons import Gap, simulated_gap
from tests.support import NORMAL, YAN, reference

COUNT = {"name": "single-arm", "p0": 0.2, "p1": 0.4}
EFFICACY_RULES = ("efficacy", {"name": "wang-tsiatis", "delta": 0.25}, "haybittle-peto")
UNDER = ("planned", "observed", "predictive")


def futility_rules(bounds):
    rules = [{"name": "fixed", "bounds": bounds}, {"name": "beta-spending"}]
    return rules + [{"name": "conditional-power", "under": under} for under in UNDER]


def combinations(bounds, full):
    """Every efficacy rule with every futility rule, binding or not; or, for short, each rule once."""
    every = itertools.product(EFFICACY_RULES, futility_rules(bounds), (False, True))
    return [(stopping, {**rule, "binding": binds}) for stopping, rule, binds in every][:: 1 if full else 7]


def compare_classical_bounds(full):
    binding = {"name": "fixed", "bounds": [0, 0], "binding": True}
    for keys, expected in (
        ({"stopping": {"name": "wang-tsiatis", "delta": 0}}, [4.048591, 2.862786, 2.337455, 2.024296]),
        ({"stopping": {"name": "wang-tsiatis", "delta": 0.25}}, [2.988714, 2.513199, 2.270932, 2.113340]),
        ({"stopping": {"name": "wang-tsiatis", "delta": 0.5}}, [2.361300] * 4),
        ({"stopping": "haybittle-peto"}, [3, 3, 3, 1.982751]),
        ({"futility": binding}, [3.710303, 2.510358, 1.968276]),
    ):
        found = pgxframe.design({"model": NORMAL, "alpha": 0.025, "n": 1200, "looks": len(expected), **keys})
        yield Gap("bounds", np.abs(np.subtract(found.boundaries.efficacy, expected)).max(), 1e-4, keys)


def _rpact_design(name, sides):
    family, *words = name.split()
    keys = {"model": NORMAL, "alpha": 0.025 * sides, "sides": sides, "looks": [100, 200, 300]}
    if family == "wang-tsiatis":
        keys["stopping"] = {"name": family, "delta": float(words[0])}
    else:
        keys["stopping" if family == "haybittle-peto" else "spending"] = family
    if "binding" in words:
        keys["futility"] = {"name": "fixed", "bounds": [0, 0], "binding": True}
    return pgxframe.design(keys)


def compare_repeated_inference(full):
    for case, rows in itertools.groupby(
        reference("repeated.csv"), lambda row: (row["design"], row["sides"], row["case"])
    ):
        rows = list(rows)
        data = [{"information": 100 * int(row["look"]), "z": row["z"]} for row in rows]
        found = pgxframe.monitor(_rpact_design(case[0], int(case[1])), data)
        for look, row in zip(found.looks, rows, strict=True):
            # rpact has no interim p-value for Haybittle and Peto's rule, and gives a half for any that is larger.
            if row["repeated_p"] != "NA":
                yield Gap("repeated p", min(look.repeated_p, 0.5) - float(row["repeated_p"]), 2e-6, (case, row))
            # Under binding stops rpact keeps the lowered bounds, and moves a limit to a futility bound.
            if "binding" not in case[0]:
                error = np.subtract(look.repeated_interval, [float(row["low"]), float(row["high"])])
                yield Gap("repeated interval", np.abs(error).max(), 1e-5, (case, row))


def _normal_chance(z, sizes, efficacy, mean):
    """Return the chance of a later rejection, by quadrature, when a unit of information adds this mean to the score."""
    score, step = z * math.sqrt(sizes[0]), sizes[1] - sizes[0]
    law = stats.norm(score + mean * step, math.sqrt(step))
    edge = efficacy[0] * math.sqrt(sizes[1])
    if len(sizes) == 2:
        return law.sf(edge)
    going_on = integrate.fixed_quad(
        lambda s: law.pdf(s) * _normal_chance(s / math.sqrt(sizes[1]), sizes[1:], efficacy[1:], mean),
        min(law.ppf(1e-12), edge),
        edge,
        n=80,
    )[0]
    return law.sf(edge) + going_on


def _assumed_chance(under, z, sizes, efficacy):
    estimate, error = z / math.sqrt(sizes[0]), 1 / math.sqrt(sizes[0])
    if under != "predictive":
        return _normal_chance(z, sizes, efficacy, NORMAL["effect"] if under == "planned" else estimate)
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    return weights @ [_normal_chance(z, sizes, efficacy, estimate + error * x) for x in nodes] / weights.sum()


def compare_conditional_power_bounds(full):
    for under, binds in itertools.product(UNDER, (False, True)):
        rule = {"name": "conditional-power", "below": 0.15, "under": under, "binding": binds}
        design = pgxframe.design({"model": NORMAL, "looks": [200, 450, 700], "futility": rule, "spending": "pocock"})
        low, high = design.boundaries.futility, design.boundaries.efficacy
        for look in (0, 1):
            chance = _assumed_chance(under, low[look], design.sizes[look:], high[look + 1 :])
            yield Gap("chance at the bound, normal", chance - 0.15, 1e-6, (rule, look))
        (early,) = pgxframe.monitor(design, {"information": 170, "z": 1.0}).looks
        chance = _assumed_chance(under, early.futility, (170, 450, 700), high[1:])
        yield Gap("chance at the bound, normal", chance - 0.15, 1e-6, (rule, "off the plan"))


def compare_conditional_power_of_counts(full):
    for under, population in itertools.product(UNDER, (None, 100)):
        rule = {"name": "conditional-power", "below": 0.3, "under": under}
        design = pgxframe.design({"model": {**COUNT, "population": population}, "looks": [20, 40], "futility": rule})
        for n in (20, 25):
            (look,) = pgxframe.monitor(design, {"n": n, "responders": 7}).looks
            counts, needed = np.arange(n + 1), design.looks[-1].efficacy
            rates = np.full(n + 1, 0.4) if under == "planned" else counts / n
            if under == "predictive":
                chances = stats.betabinom.sf(needed - counts - 1, 40 - n, counts + 1, n - counts + 1)
            elif population:
                left = np.round(rates * population) - counts
                chances = stats.hypergeom.sf(needed - counts - 1, population - n, left, 40 - n)
            else:
                chances = stats.binom.sf(needed - counts - 1, 40 - n, rates)
            yield Gap(
                "bound of a count",
                (-1 if look.futility is None else look.futility) - counts[chances < 0.3].max(initial=-1),
                0,
                (rule, population, n),
            )


def _count_looks(looks, with_futility):
    return [
        (look.n, look.futility if with_futility and look.futility is not None else -1, look.efficacy or math.inf)
        for look in looks
    ]


def compare_counts_by_enumeration(full):
    for stopping, rule in combinations([2, 6], full):
        design = pgxframe.design({"model": COUNT, "looks": 3, "stopping": stopping, "futility": rule})
        level = unpruned.rejection(0.2, None, _count_looks(design.looks, rule["binding"]))[0]
        power = unpruned.rejection(0.4, None, _count_looks(design.looks, True))[0]
        yield Gap("level and power", max(abs(level - design.alpha_attained), abs(power - design.power)), 1e-12, rule)
        yield Gap("level above alpha", max(level - 0.05, 0), 1e-12, (stopping, rule))
        for shifts in ((0, 0, 0), (-3, 2, 4), (4, -2, -3)):
            sizes = [int(n) for n in np.add(design.sizes, shifts)]
            looks = _bounds_at(design, sizes)
            if not any(shifts):
                yield Gap("bounds on plan", _count_looks(looks, True) != _count_looks(design.looks, True), 0, rule)
            level = unpruned.rejection(0.2, None, _count_looks(looks, rule["binding"]))[0]
            yield Gap("level above alpha", max(level - 0.05, 0), 1e-12, (stopping, rule, sizes))


def _bounds_at(design, sizes):
    """Return the looks of a study of counts that is steered to stay just above its futility bounds."""
    data = []
    for n in sizes:
        last = data[-1]["responders"] if data else 0
        look = pgxframe.monitor(design, [*data, {"n": n, "responders": last}], final=n == sizes[-1]).looks[-1]
        data.append({"n": n, "responders": max(last, int(look.futility + 1) if look.futility is not None else 0)})
    return pgxframe.monitor(design, data, final=True).looks


def _max3(cases, controls):
    totals, r, n = cases + controls, cases.sum(axis=1), (cases + controls).sum(axis=1)
    tests = []
    for x in np.array([[0, 0, 1], [0, 1, 2], [0, 1, 1]]):
        variance = r * (n - r) / n * (totals @ x**2 / n - (totals @ x / n) ** 2)
        tests.append(np.abs(cases @ x - r * (totals @ x) / n) / np.sqrt(variance))
    return np.max(tests, axis=0)


def _genotypes(risk):
    shares, risks = np.array([0.49, 0.42, 0.09]), np.array([1, (1 + risk) / 2, risk])
    responding = 0.1 * shares * risks / (shares @ risks)
    return responding / 0.1, (shares - responding) / 0.9


def _raw_trials(looks, risk, with_futility, replicates):
    """Return the share of case-control trials that reject."""
    rng, groups, n = np.random.default_rng(1), np.zeros((2, replicates, 3)), 0
    running, rejected = np.ones(replicates, bool), np.zeros(replicates, bool)
    for look in looks:
        for group, shares in zip(groups, _genotypes(risk), strict=True):
            group += rng.multinomial(look.n // 2 - n // 2, shares, replicates)
        value, n = _max3(*groups), look.n
        rejected |= running & (value >= (look.efficacy or math.inf))
        running &= ~rejected & ((value > look.futility) if with_futility and look.futility else True)
    return rejected.mean()


def compare_max3_with_raw_trials(full):
    replicates = 400_000 if full else 40_000
    for stopping, rule in combinations([0.6, 1.2], full):
        design = pgxframe.design({"model": YAN, "looks": 3, "stopping": stopping, "futility": rule, "null": "gaussian"})
        case, binds = (stopping, rule), rule["binding"]
        yield simulated_gap("level", _raw_trials(design.looks, 1, binds, replicates), 0.05, replicates, case, 0.001)
        power = _raw_trials(design.looks, 1.5, True, replicates)
        yield simulated_gap("power", power, design.power, replicates, case, 0.003)
        # Data that keep the statistic between the bounds, at the frequencies of H0, show the bounds off the plan.
        data = [_table_with_z(2 * round(share * design.n / 2), 2.0) for share in (0.28, 0.72, 1.06)]
        looks = pgxframe.monitor(design, data).looks
        yield simulated_gap(
            "level off the plan", _raw_trials(looks, 1, binds, replicates), 0.05, replicates, case, 0.001
        )


def _table_with_z(n, z):
    usual = np.array([0.49, 0.42, 0.09]) * n / 2
    move = z * usual * (np.arange(3) - 0.6) / math.sqrt(0.42 * n)
    cells = np.round([*(usual + move), *(usual - move)])
    cells[[0, 3]] += n // 2 - cells.reshape(2, 3).sum(axis=1)
    return {f"{group}_{k}": cells[3 * row + k] for row, group in enumerate(("case", "control")) for k in range(3)}


def compare_fixed_first_stages(full):
    model = {"name": "single-arm", "p0": 0.1, "p1": 0.45}
    for first, stages in itertools.product(([5], [4, 0], [7, 1], [6, 0, 4]), (2, 3) if full else (2,)):
        keys = {"model": model, "looks": stages, "stopping": "both", "spending": "optimal", "first_stage": first}
        try:
            found = pgxframe.design(keys).under_h0.expected_n
        except pgxframe.InfeasibleError:
            found = 99
        yield Gap("expected size", found - _best_after(first, stages), 1e-9, (first, stages))


def _best_after(first, stages):
    def options(n):
        return [(n, low, high) for low in range(-1, 4) for high in (*range(low + 2, 7), 99)]

    starts = options(first[0]) if len(first) == 1 else [(*first, 99)[:3]]
    best = 99
    for sizes in itertools.combinations(range(first[0] + 1, 24 if stages == 2 else 19), stages - 1):
        for plan in itertools.product(starts, *map(options, sizes[:-1])):
            for needed in range(1, 8):
                level, expected = unpruned.rejection(0.1, None, looks := [*plan, (sizes[-1], -1, needed)])
                if expected >= best:
                    break
                if level <= 0.05 and unpruned.rejection(0.45, None, looks)[0] >= 0.8:
                    best = expected
    return best
