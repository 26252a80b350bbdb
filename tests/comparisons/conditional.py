"""Exact p-values against lists of every table, and the scan's shortcuts against the exact p-values."""

import collections
import itertools
import math

import attrs
import numpy as np
from scipy.stats import multivariate_hypergeom

import pgxframe
from pgxframe.study.parse import as_study
from pgxframe_plugins.conditional.genetic import GeneticTest
from tests import trials
from tests.comparisons import Gap
from tests.support import COUNT_COLUMNS, reference

SCORES = np.array([[0, 0, 1], [0, 1, 2], [0, 1, 1]], dtype=float)
MODES = ("additive", "dominant", "recessive")
ODD = {"name": "trend", "scores": [0, 3, -1]}


def columns(tables):
    return dict(zip(COUNT_COLUMNS, np.array(tables).T.tolist(), strict=True))


def trend_tests(u, v, scores):
    """Return each trend test that has a variance, for rows of scores u."""
    variances = np.einsum("ki,ij,kj->k", scores, v, scores)
    return (u @ scores.T)[:, variances > 1e-12] / np.sqrt(variances[variances > 1e-12])


def listed_p(cases, chances, seen, statistic, sides):
    """Return the p-value of row ``seen`` among all the cases' counts, from their own mean and covariance."""
    u = cases - chances @ cases
    v = (u.T * chances) @ u
    if statistic == "genotypic":
        values = np.einsum("ri,ij,rj->r", u, np.linalg.pinv(v, 1e-10), u)
    else:
        z = trend_tests(
            u, v, np.array([ODD["scores"]]) if statistic == ODD else SCORES[[1]] if statistic == "trend" else SCORES
        )
        z = abs(z) if sides == 2 else z
        if statistic == "min3":
            z = -np.log([[chances[column >= value - 1e-9].sum() for value in column] for column in z.T]).T
        values = z.max(axis=1)
    return chances[values >= values[seen] - 1e-9].sum()


def every_table(members, drawn):
    pairs = itertools.product(range(min(members[1], drawn) + 1), range(min(members[2], drawn) + 1))
    cases = np.array([(drawn - one - two, one, two) for one, two in pairs if 0 <= drawn - one - two <= members[0]])
    return cases, multivariate_hypergeom.pmf(cases, members, drawn)


def random_tables(count, rng, most_cases, most_controls):
    found = []
    while len(found) < count:
        q = math.exp(rng.uniform(math.log(0.003), math.log(0.5)))
        shares = trials.population({"allele_frequency": q if rng.random() < 0.8 else 1 - q})
        raised = shares * np.exp(rng.normal(0, rng.choice([0, 0.3, 1.5]), 3))
        sizes = [round(math.exp(rng.uniform(1, math.log(most)))) for most in (most_cases, most_controls)]
        groups = [rng.multinomial(sizes[0], raised / raised.sum()), rng.multinomial(sizes[1], shares)]
        if np.count_nonzero(sum(groups)) > 1:
            found.append(np.concatenate(groups[:: rng.choice([1, 1, -1])]))
    return found


def compare_known_answers(full):
    expected = reference("exact-conditional.csv")
    tables = columns([[int(row[name]) for name in COUNT_COLUMNS] for row in expected])
    for statistic in ("max3", "trend"):
        for null, tolerance in (("conditional", 1e-5), (None, 0.1)):
            for found, row in zip(pgxframe.scan(tables, statistic, null=null), expected, strict=True):
                error = found.p / float(row[f"{statistic}_p"]) - 1
                yield Gap(f"{null or 'default'} p, relative", error, tolerance, row["marker"])


def compare_every_table(full):
    tables = random_tables(400 if full else 25, np.random.default_rng(1), 50, 5000)
    listed = [every_table(table[:3] + table[3:], table[:3].sum()) for table in tables]
    for statistic, sides in [("genotypic", 2), *itertools.product(("max3", "min3", "trend", ODD), (1, 2))]:
        found = pgxframe.scan(columns(tables), statistic, null="conditional", sides=sides)
        for marker, table, (cases, chances) in zip(found, tables, listed, strict=True):
            if len(cases) < 2000 and chances.min() > 1e-290:
                seen = (cases == table[:3]).all(axis=1).argmax()
                exact = listed_p(cases, chances, seen, statistic, sides)
                yield Gap("p, relative", marker.p / exact - 1, 1e-5, (statistic, sides, table))


def compare_shortcuts(full):
    tables = random_tables(60_000 if full else 2000, np.random.default_rng(2), 3000, 50_000)
    for statistic, sides in [("genotypic", 2), *itertools.product(("max3", "mert", "trend", ODD, "min3"), (1, 2))]:
        some = tables
        if statistic == "min3":
            # Its tables must be listed, which has a limit.
            some = [table for table in tables[: len(tables) // 30] if min(table[:3].sum(), table[3:].sum()) <= 500]
        usual, exact = (
            np.array([marker.p for marker in pgxframe.scan(columns(some), statistic, null=null, sides=sides)])
            for null in (None, "conditional")
        )
        errors = np.where(np.minimum(usual, exact) < 0.01, abs(usual / exact - 1), 0)
        yield Gap("default p, relative", errors.max(), 0.1, (statistic, sides, some[errors.argmax()]))


def compare_null_scan(full):
    rng, markers = np.random.default_rng(3), 200_000 if full else 30_000
    shares = trials.population({"allele_frequency": rng.uniform(0.01, 0.5, markers)}).T
    tables = np.hstack([rng.multinomial(100, shares), rng.multinomial(5000, shares)])
    p = np.array([marker.p for marker in pgxframe.scan(columns(tables))])
    yield Gap("genome-wide hits", (p < 5e-8).sum(), 0)
    for level in (1e-3, 1e-4)[: 1 + full]:
        yield Gap(f"share below {level:g}, over that", (p < level).mean() / level, 1.3)


def convolved(laws):
    """Return the law of a sum of independent counts, each given as its possible counts and their chances."""
    law = {(0, 0, 0): 1.0}
    for cases, chances in laws:
        grown = collections.Counter()
        for (before, chance), (more, weight) in itertools.product(law.items(), zip(cases, chances, strict=True)):
            grown[tuple(np.add(before, more).tolist())] += chance * weight
        law = grown
    return np.array(list(law)), np.array(list(law.values()))


def strata(name, table):
    """Return each stratum's members and cases by genotype, from a user's table."""
    table = {key: np.array(column) for key, column in table.items()}
    copies = {key: np.char.count(column, "T") for key, column in table.items() if column.dtype.kind == "U"}
    if name == "trios":
        passed = [[[0, 0], [0, 1], [1, 1]][parent] for parent in range(3)]
        return [
            ([a + b for a in passed[father] for b in passed[mother]], [child])
            for father, mother, child in zip(*copies.values(), strict=True)
        ]
    copies = copies["rs1"]
    if name == "time-to-event":
        time, event = table["time"], table["event"] == 1
        return [(copies[time >= t], copies[event & (time == t)]) for t in np.unique(time[event])]
    group = next(table[key] for key in ("set", "family", "dose") if key in table)
    return [(copies[group == k], copies[(group == k) & (table["outcome"] == 1)]) for k in np.unique(group)]


MODELS = [
    {"name": "matched", "allele_frequency": 0.2, "relative_risk": 6, "controls": 3},
    {"name": "sibships", "allele_frequency": 0.3, "relative_risk": 6, "siblings": 4, "affected": 2},
    {"name": "trios", "allele_frequency": 0.8, "relative_risk": 6},
    {"name": "time-to-event", "allele_frequency": 0.2, "relative_risk": 6},
]
DOSES = {"name": "genotype-dose", "allele_frequency": 0.4, "response": [[0.2, 0.3, 0.4], [0.2, 0.6, 0.9]]}
FEW = {"null": {"name": "conditional", "replicates": 100}, "n": 24, "effect_allele": "T"}


def compare_many_tables(full):
    rng = np.random.default_rng(4)
    cases_tried = [*itertools.product(MODELS, ("max3", "min3", "genotypic")[: 3 if full else 2]), (DOSES, "trend")]
    for model, statistic in cases_tried:
        design = pgxframe.design({"model": model, "statistic": statistic, "sides": 2, **FEW})
        for _ in range(10 if full else 1):
            (table,) = trials.looks(model, model.get("relative_risk", 1), [24], rng)
            if "time" in table:
                table["time"] = np.round(table["time"], 1).tolist()
            counted = [[np.bincount(each, minlength=3) for each in pair] for pair in strata(model["name"], table)]
            cases, chances = convolved(every_table(members, own.sum()) for members, own in counted)
            seen = (cases == sum(own for _, own in counted)).all(axis=1).argmax()
            exact = listed_p(cases, chances, seen, statistic, 2)
            found = pgxframe.monitor(design, table, final=True)
            yield Gap("p, relative", found.p_value / exact - 1, 1e-6, (model, statistic))


def compare_simulated_studies(full):
    """A design finds its simulated studies' p-values by Fourier transform, and monitoring term by term."""
    rng = np.random.default_rng(6)
    statistics = ["max3", "genotypic", "mert", *({"name": "trend", "mode": mode} for mode in MODES)]
    for model, statistic in itertools.product([*MODELS[:3], DOSES], statistics if full else statistics[::3]):
        study = as_study({"model": model, "statistic": statistic, "sides": 2, **FEW})
        source = attrs.evolve(study.model.source(model.get("relative_risk", 1) ** 0.2), contributions=None)
        for n in (15, 300):
            tables, test = source.tables(source.extend(source.empty(4), 0, n, rng)), GeneticTest(study.criterion)
            for row, p in enumerate(test.p_values(tables, 25.0, saddlepoint=False)[1]):
                if not math.isnan(p):
                    value, law = test.law(tables.of_studies(np.array([row])))
                    yield Gap("p", p - law.above(value), 1e-9, (model, statistic, n))


def compare_contrasts(full):
    rng = np.random.default_rng(5)
    for keys, sides in itertools.product(({}, {"interaction": True}, {"variance": "cell"}, {"mode": "max"}), (1, 2)):
        design = pgxframe.design({"model": DOSES, "statistic": {"name": "contrast", **keys}, "sides": sides, **FEW})
        for _ in range(6 if full else 1):
            (table,) = trials.looks(DOSES, 1, [50], rng)
            counted = [[np.bincount(each, minlength=3) for each in pair] for pair in strata("genotype-dose", table)]
            laws = [every_table(members, own.sum()) for members, own in counted]
            cells = [
                np.hstack([cases, members - cases]) for (cases, _), (members, _) in zip(laws, counted, strict=True)
            ]
            totals = np.array([np.concatenate(pair) for pair in itertools.product(*cells)], dtype=float)
            if (found := pgxframe.monitor(design, table, final=True)).p_value is None:
                continue
            extreme = design.study.criterion.values(totals) >= found.looks[0].statistic - 1e-9
            exact = np.outer(laws[0][1], laws[1][1]).ravel() @ extreme
            if keys.keys() & {"variance", "mode"}:
                yield Gap("shuffled p", found.p_value - exact, 4 * math.sqrt(exact / 200_000) + 1e-5, keys)
            else:
                yield Gap("convolved p, relative", found.p_value / exact - 1, 0.01, keys)
