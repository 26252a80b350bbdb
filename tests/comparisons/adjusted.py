"""Scans with covariates, against refitted regressions, R's coxph, PLINK 2, and null markers."""

import itertools
import math
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize
from scipy.special import expit

import pgxframe
from tests import genomes
from tests.comparisons import Gap, simulated_gap
from tests.support import require_r, rows, shared, write_table

CODINGS = {"additive": [0, 1, 2], "dominant": [0, 1, 1], "recessive": [0, 0, 1]}


def compare_real_studies(full):
    expected = rows(shared("reference/adjusted.csv"))
    for row in expected if full else expected[::4] + expected[-5:]:
        (found,) = pgxframe.scan(
            shared(f"data/{row['file']}"),
            "trend",
            outcome=row["outcome"],
            covariates=row["covariates"].split(";"),
            markers=row["marker"],
            effect_allele=row["effect_allele"].replace(";", ","),
        )
        case, se = (row["marker"], row["outcome"]), float(row["se"])
        yield Gap("n", found.n - int(row["n"]), 0, case)
        yield Gap("estimate, in standard errors", (found.estimate - float(row["estimate"])) / se, 0.02, case)
        yield Gap("se, relative", found.se / se - 1, 0.02, case)
        if row["score_z"]:
            yield Gap("z", found.statistic - abs(float(row["score_z"])), 0.01, case)
        else:
            yield Gap("log10 p, relative", math.log10(found.p) / float(row["log10_p"]) - 1, 0.01, case)


def cohort(n, markers, seed, missing=0.03, frequencies=(0.1, 0.45)):
    """Return copies, covariates that are related to them, and a linear predictor."""
    rng = np.random.default_rng(seed)
    site, age = rng.integers(3, size=n), rng.normal(60, 10, n).round(1)
    copies = rng.binomial(2, rng.uniform(*frequencies, (3, markers))[site]).astype(float)
    predictor = 0.04 * (age - 60) + 0.5 * (site == 1) + 0.6 * copies[:, 0]
    copies[rng.random(copies.shape) < missing] = np.nan
    return copies, {"age": age, "clinic": np.array(["north", "south", "west"])[site]}, predictor, rng


def design_matrix(covariates):
    clinic = covariates["clinic"]
    return np.column_stack([np.ones(len(clinic)), covariates["age"] - 60, clinic == "south", clinic == "west"])


def squares(x, y):
    return ((y - x @ np.linalg.lstsq(x, y)[0]) ** 2).sum()


def compare_least_squares(full):
    """One trend test is Student's t, and the genotypic test Fisher's F, however few the subjects."""
    for n in (14, 40, 300, 3000) if full else (14, 300):
        copies, covariates, predictor, rng = cohort(n, 6, n, frequencies=(0.3, 0.5))
        y, x = predictor + rng.normal(size=n), design_matrix(covariates)
        table = {**genomes.columns(copies, y), **covariates}
        for name, coding in (*CODINGS.items(), ("genotypic", None)):
            statistic = name if coding is None else {"name": "trend", "mode": name}
            found = pgxframe.scan(table, statistic, covariates="age,clinic", effect_allele="A")
            for marker, column in zip(found, copies.T, strict=True):
                kept = ~np.isnan(column)
                terms = (np.eye(3)[:, 1:] if coding is None else np.array(coding)[:, None])[column[kept].astype(int)]
                both = np.column_stack([x[kept], terms])
                left = kept.sum() - np.linalg.matrix_rank(both)
                if not (added := np.linalg.matrix_rank(both) - np.linalg.matrix_rank(x[kept])):
                    yield Gap("a p-value where no term varies", marker.p is not None, 0, (n, name))
                    continue
                f = (squares(x[kept], y[kept]) / squares(both, y[kept]) - 1) * left / added
                yield Gap("p, relative", marker.p / stats.f.sf(f, added, left) - 1, 1e-7, (n, name, marker.marker))
                if name == "additive":
                    slope = np.linalg.lstsq(both, y[kept])[0][-1]
                    yield Gap("slope", marker.estimate - slope, 1e-9, n)
                    yield Gap("se", marker.se - abs(slope) / math.sqrt(f), 1e-7, n)


def compare_max3_of_few_measurements(full):
    """With the genotypes and covariates held, normal errors give MAX3's law by simulation."""
    replicates = 2_000_000 if full else 100_000
    for n in (12, 20, 60):
        copies, covariates, predictor, rng = cohort(n, 1, n + 1, missing=0, frequencies=(0.4, 0.5))
        y, x = predictor + rng.normal(size=n), design_matrix(covariates)
        beyond = np.eye(n) - x @ np.linalg.pinv(x)
        terms = beyond @ np.array(list(CODINGS.values())).T[copies[:, 0].astype(int)]
        residuals = np.vstack([y, rng.normal(size=(replicates, n))]) @ beyond
        largest = np.abs(residuals @ (terms / np.linalg.norm(terms, axis=0))).max(axis=1)
        seen, *drawn = largest / np.linalg.norm(residuals, axis=1)
        (found,) = pgxframe.scan({**genomes.columns(copies, y), **covariates}, covariates="age,clinic")
        yield simulated_gap("p", np.mean(np.array(drawn) >= seen), found.p, replicates, n)


def compare_firth(full):
    """No control has the allele, so the likelihood has no maximum but the penalised one does."""
    for seed in range(6 if full else 2):
        _, covariates, predictor, rng = cohort(150, 1, seed)
        y = (rng.random(150) < expit(predictor - 1.5)) * 1
        copies = (y * (rng.random(150) < 0.2))[:, None] * 1.0
        x = np.column_stack([copies, design_matrix(covariates) / [1, 10, 1, 1]])

        def penalised(beta, x=x, y=y):
            p = expit(x @ beta)
            return -(y @ np.log(p) + (1 - y) @ np.log1p(-p) + np.linalg.slogdet(x.T * p * (1 - p) @ x)[1] / 2)

        (found,) = pgxframe.scan({**genomes.columns(copies, y), **covariates}, covariates="age,clinic")
        yield Gap("marked as Firth's", found.fit != "firth", 0, seed)
        yield Gap("log odds ratio", found.estimate - minimize(penalised, np.zeros(5), tol=1e-9).x[0], 1e-4, seed)


COXPH = """
library(survival); d <- read.csv(commandArgs(TRUE))
for (name in grep("^rs", names(d), value = TRUE)) {
  own <- d[!is.na(d[[name]]), ]; own$g <- c(GG = 0, AG = 1, AA = 2)[own[[name]]]
  h0 <- coxph(Surv(time, outcome) ~ age + clinic, own, eps = 1e-11)
  at_h0 <- coxph(Surv(time, outcome) ~ g + age + clinic, own, init = c(0, coef(h0)), iter.max = 0)
  fit <- coxph(Surv(time, outcome) ~ g + age + clinic, own, eps = 1e-11)
  cat(format(c(sqrt(at_h0$score), coef(fit)[1], sqrt(vcov(fit)[1, 1])), digits = 12), "\n")
}
"""


def compare_coxph(full):
    require_r("survival")
    for n, per_unit in itertools.product((80, 600), (1e6, 4)) if full else [(300, 4)]:
        copies, covariates, predictor, rng = cohort(n, 8, n, missing=0.015)
        event, leaving = rng.exponential(np.exp(-predictor)), rng.uniform(0, 2, n)
        time = np.ceil(np.minimum(event, leaving) * per_unit)
        table = {**genomes.columns(copies, (event < leaving) * 1), "time": time, **covariates}
        with tempfile.TemporaryDirectory() as folder:
            path = write_table(Path(folder, "times.csv"), table)
            printed = subprocess.run(["Rscript", "-e", COXPH, path], capture_output=True, check=True, text=True).stdout
            options = {"time": "time", "covariates": "age,clinic", "effect_allele": "A"}
            bed = genomes.write_bed(Path(folder, "g.bed"), copies, table["outcome"])
            scans = pgxframe.scan(path, "trend", **options), pgxframe.scan(bed, "trend", phenotypes=path, **options)
        for found, in_genome, line in zip(*scans, printed.splitlines(), strict=True):
            z, estimate, se = map(float, line.split())
            yield Gap("score test's z", found.statistic - z, 1e-5, (n, per_unit))
            yield Gap("log hazard ratio", found.estimate - estimate, 1e-5, (n, per_unit))
            yield Gap("se", found.se - se, 1e-5, (n, per_unit))
            if n >= 300:
                yield Gap("z in a genome file, by one step", in_genome.statistic - z, 0.01, (n, per_unit))


def compare_plink2(full):
    """PLINK's logistic test is Wald's, and ours the score test, so only the estimates are the same."""
    if not shutil.which("plink2"):
        pytest.skip("plink2 is not installed")
    copies, covariates, predictor, rng = cohort(2000, 2000 if full else 100, 7, missing=0.01)
    ids = {"#IID": genomes.names(2000, "s")}
    outcomes = {"linear": predictor + rng.normal(size=2000), "logistic": 1 + (rng.random(2000) < expit(predictor - 1))}
    with tempfile.TemporaryDirectory() as folder:
        bed = genomes.write_bed(Path(folder, "g.bed"), copies, outcomes["logistic"] - 1)
        files = {"covariate_file": write_table(Path(folder, "cov.txt"), {**ids, **covariates}, "\t")}
        for kind, y in outcomes.items():
            files["phenotypes"] = write_table(Path(folder, "ph.txt"), {**ids, "PHENO1": y}, "\t")
            command = ["plink2", "--bfile", bed.with_suffix(""), "--no-psam-pheno", "--pheno", files["phenotypes"]]
            command += ["--covar", files["covariate_file"], "--covar-variance-standardize"]
            command += ["--glm", "hide-covar", "cols=+beta"]
            subprocess.run([*command, "--out", Path(folder, kind)], check=True, capture_output=True)
            (report,) = Path(folder).glob(f"{kind}.PHENO1.glm.*")
            for found, row in zip(pgxframe.scan(bed, "trend", **files), rows(report, "\t"), strict=True):
                se = float(row["SE"])
                yield Gap("allele and n", (found.effect_allele, found.n) != (row["A1"], int(row["OBS_CT"])), 0, row)
                fit, (in_se, relative) = f"{kind}, {found.fit}", (0.002, 0.001) if found.fit == "full" else (0.1, 0.03)
                yield Gap(f"{fit}: estimate, in se", (found.estimate - float(row["BETA"])) / se, in_se, row)
                yield Gap(f"{fit}: se, relative", found.se / se - 1, relative, row)
                if kind == "linear":
                    yield Gap("linear: p, relative", found.p / float(row["P"]) - 1, 1e-4, row)
                elif found.p > 0.001:
                    yield Gap("logistic: z against Wald's", found.statistic - abs(float(row["Z_STAT"])), 0.03, row)


def null_scan(copies, columns, **options):
    """Return the scan of a .bed file of null markers."""
    with tempfile.TemporaryDirectory() as folder:
        bed = genomes.write_bed(Path(folder, "g.bed"), copies, np.arange(len(copies)) % 2)
        return pgxframe.scan(bed, phenotypes={"IID": genomes.names(len(copies), "s"), **columns}, **options)


def outcomes_of(predictor, rng, cases):
    """Yield the columns and options of a binary outcome, a measurement and a time, with so many cases or events."""
    logistic, event = predictor + rng.logistic(size=len(predictor)), rng.exponential(np.exp(-predictor))
    yield "binary", {"outcome": (logistic > np.sort(logistic)[-cases - 1]) * 1}, {}
    yield "measurement", {"outcome": predictor + rng.normal(size=len(predictor))}, {}
    end = np.sort(event)[cases]
    yield "time", {"outcome": (event < end) * 1, "time": np.minimum(event, end)}, {"time": "time"}


def compare_two_ancestries(full):
    markers, rng = 20_000 if full else 3000, np.random.default_rng(8)
    ancestry, shared_frequency = np.arange(1000) % 2, rng.uniform(0.15, 0.5, markers)
    own = rng.beta(19 * shared_frequency, 19 * (1 - shared_frequency), (2, markers))
    copies = rng.binomial(2, own[ancestry]).astype(np.float32)
    for kind, columns, options in outcomes_of(1.0 * ancestry, rng, 400):
        columns["ancestry"] = np.array(["east", "west"])[ancestry]
        plain, adjusted = (null_scan(copies, columns, covariates=each, **options) for each in (None, "ancestry"))
        yield Gap("unadjusted λ, below 2", max(2 - plain.inflation, 0), 0, (kind, plain.inflation))
        # The median of so many χ² has a relative standard error of 2.33 / √markers.
        yield Gap("adjusted λ, from 1", adjusted.inflation - 1, 4 * 2.33 / math.sqrt(markers), kind)


def compare_null_markers_with_few_cases(full):
    """One subject in 51 is a case. Frequencies are even on the log scale from 0.002 to 0.5, and differ by ancestry."""
    n, markers, rng = 5100, 20_000 if full else 1500, np.random.default_rng(9)
    p = {}
    for _ in range(25 if full else 1):
        ancestry, age = rng.integers(2, size=n), rng.normal(size=n)
        frequencies = np.exp(rng.uniform(math.log(0.002), math.log(0.5), markers)) * np.array([[0.8], [1.2]])
        frequencies = frequencies.astype(np.float32)[ancestry]
        copies = sum((rng.random((n, markers), dtype=np.float32) < frequencies).astype(np.int8) for _ in range(2))
        copies[rng.random((n, markers), dtype=np.float32) < 0.01] = -127
        for kind, columns, options in outcomes_of(0.7 * age + 0.7 * ancestry, rng, 100):
            found = null_scan(copies, {**columns, "age": age, "origin": ancestry}, covariates="age,origin", **options)
            p.setdefault(kind, []).extend(marker.p for marker in found if marker.p is not None)
    for (kind, found), level in itertools.product(p.items(), (1e-3, 1e-4) if full else (0.05,)):
        yield Gap(f"{kind}: share below {level:g}, over that", np.mean(np.array(found) < level) / level, 1.3)
