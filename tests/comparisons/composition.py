"""Every cell of the table of what fits, and random designs of every model, against simulation."""

import math

import numpy as np

import pgxframe
from pgxframe.registry import installed
from pgxframe.search.problem import Problem
from pgxframe.study.parse import as_study
from tests.comparisons import Gap

SLOW = ("conditional", "enumeration", "importance-sampling")
"""Nulls whose cells only the full run designs; the tests check them elsewhere."""


def example(kind, name):
    (entry,) = (entry for entry in installed().of_kind(kind) if entry.component.name == name)
    return {"name": name, **entry.component.example}


def cells():
    """Yield each cell's study of two looks, and the reason for refusing it, if there is one."""
    for fit in pgxframe.fits():
        pair = {"model": example("model", fit.model), "statistic": example("statistic", fit.statistic), "looks": 2}
        for null, reason in fit.nulls.items():
            yield {**pair, "null": example("null", null)}, reason
        usual = as_study({**pair, "n": 8}).null.name
        null = usual if fit.nulls[usual] is None else next(name for name, reason in fit.nulls.items() if reason is None)
        for rule, reason in fit.stopping.items():
            yield {**pair, "null": example("null", null), "stopping": example("stopping", rule)}, reason


def against_simulation(design, replicates, case, slack=(0.003, 0.01)):
    """A large-sample law is allowed ``slack`` on the level and on the power."""
    found = pgxframe.simulate(design, replicates)
    pairs = (design.under_h0, found.under_h0), (design.under_h1, found.under_h1)
    for quantity, (claimed, simulated), room in zip(("level", "power"), pairs, slack, strict=True):
        error = math.sqrt(claimed.reject * (1 - claimed.reject) / replicates + (claimed.reject_se or 0) ** 2)
        room = 4.5 * error + 2 / replicates + room * design.study.null.large_sample
        yield Gap(quantity, simulated.reject - claimed.reject, room, case)
    if design.study.stopping.keeps_level():
        room = 1e-6 + 4.5 * math.sqrt(2) * (design.under_h0.reject_se or 0)
        yield Gap("level above that asked for", max(design.alpha_attained - design.level, 0), room, case)


def compare_cells(full):
    for index, (study, reason) in enumerate(cells()):
        if reason is not None and (full or index % 9 == 0):
            try:
                message = pgxframe.design({**study, "n": 8}) and "accepted"
            except pgxframe.StudyError as error:
                message = str(error)
            yield Gap("refused with the reason", not message.startswith(reason), 0, study)
        elif reason is None and (full or (index % 19 == 0 and study["null"]["name"] not in SLOW)):
            most = Problem(as_study({**study, "n": 8})).largest_n
            # The exact test is for small studies, and is slow in large ones.
            n, replicates = (60, 8000) if study["null"]["name"] == "conditional" else (1000, 50_000 if full else 8000)
            design = pgxframe.design({**study, "n": n if most >= n else max(most // 2, 2)})
            if _says_its_level_is_off(design):
                # That and the power are checked here, and the large-sample level at a size where it should hold.
                yield _stated_level(design, replicates, study)
                yield from (gap for gap in against_simulation(design, replicates, study) if gap.quantity == "power")
                design = pgxframe.design({**study, "n": 4 * design.n})
            yield from against_simulation(design, replicates, study)


def _says_its_level_is_off(design):
    if design.true_level is None or design.n < 1000:
        return False
    return abs(design.true_level - design.alpha_attained) > 0.003 + 2 * design.true_level_se


def _stated_level(design, replicates, case):
    """The true level that a design states ignores futility stops that do not bind, so it is then an upper limit."""
    error = pgxframe.simulate(design, replicates, seed=1).under_h0.reject - design.true_level
    error = error if design.boundaries == design.boundaries.enforced() else max(error, 0)
    spread = math.sqrt(design.true_level * (1 - design.true_level) / replicates + design.true_level_se**2)
    return Gap("level, where it is stated to be off", error, 4.5 * spread, case)


def _random_model(name, rng):
    def between(low, high):
        return round(float(rng.uniform(low, high)), 3)

    if name == "normal":
        return {"effect": between(0.05, 0.5)}
    if name == "single-arm":
        p0 = round(between(0.05, 0.6), 2)
        return {"p0": p0, "p1": round(p0 + between(0.15, 0.3), 2), "population": [None, 200][rng.integers(2)]}
    if name == "crossover":
        stay = [[between(0, 0.9), between(0, 0.9)] for _ in range(2)]
        return {
            "interaction": between(0.1, 0.2),
            "sd": 1,
            "correlation": between(0, 0.7),
            "carrier_fraction": between(0.2, 0.6),
            "stay": stay,
        }
    if name.startswith("genotype-dose"):
        rates = [
            [rate, rate + gain / 2, rate + gain]
            for rate, gain in ((between(0.1, 0.5), between(0.1, 0.4)) for _ in range(3))
        ]
        return {"allele_frequency": between(0.25, 0.6), "response": rates[: rng.integers(1, 4)]}
    if name == "two-arm":
        control = between(0.2, 0.5)
        return {"control": control, "treatment": round(control + between(0.05, 0.1), 3), "ratio": between(0.7, 1.5)}
    if name == "quantitative":
        return {"allele_frequency": between(0.25, 0.6), "difference": between(0.5, 2), "sd": between(1, 2)}
    keys = {"allele_frequency": between(0.25, 0.6), "relative_risk": between(1.25, 1.5)}
    keys["mode"] = str(rng.choice(["dominant", "additive", "recessive", "multiplicative"]))
    return keys | ({"response_rate": between(0.15, 0.4)} if name in ("case-control", "cohort") else {})


def compare_random_designs(full):
    rng, fits = np.random.default_rng(9), pgxframe.fits()
    for name in list(dict.fromkeys(fit.model for fit in fits)) * (15 if full else 1):
        choices = [fit for fit in fits if fit.model == name and fit.statistic != "min3"]
        fit = choices[rng.integers(len(choices))]
        rules = [rule for rule, reason in fit.stopping.items() if reason is None and rule not in ("given", "screening")]
        study = {
            "model": {"name": name, **_random_model(name, rng)},
            "statistic": fit.statistic,
            "stopping": str(rng.choice(rules)),
            "spending": str(rng.choice(["obrien-fleming", "pocock", "linear", "power", "hwang-shih-decani"])),
            "looks": int(rng.integers(2, 6)),
            "alpha": float(rng.choice([0.01, 0.025, 0.05])),
            "power": float(rng.choice([0.8, 0.9])),
        }
        if study["model"].get("population"):
            # That rule needs independent patients.
            study["stopping"] = "both" if study["stopping"] == "sprt" else study["stopping"]
        if study["stopping"] == "haybittle-peto":
            # With many components, the usual bound of 3 leaves nothing of a small level.
            study["stopping"] = {"name": "haybittle-peto", "bound": 4.5}
        if name == "genotype-dose":
            study["null"] = {"name": "monte-carlo", "replicates": 50_000 if full else 6000}
        design = pgxframe.design(study)
        yield from against_simulation(design, 100_000 if full else 8000, study)
        yield Gap(
            "power short of that asked for",
            max(study["power"] - design.power, 0),
            1e-9 + 3 * (design.under_h1.reject_se or 0),
            study,
        )
