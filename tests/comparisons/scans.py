"""Scans against bed-reader, PLINK 1.9, a real study, and a plain sum for the Hardy-Weinberg test."""

import math
import shutil
import subprocess
import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from bed_reader import open_bed

import pgxframe
from pgxframe.scanning.equilibrium import equilibrium_p
from tests import genomes
from tests.comparisons import Gap
from tests.support import rows, shared


def compare_bed_reader(full):
    for subjects in (*range(61, 69), 127, 129, 203, 70_001) if full else (7, 64, 65, 203):
        with tempfile.TemporaryDirectory() as folder:
            copies, outcomes = genomes.simulated(subjects, seed=subjects)
            path = genomes.write_bed(Path(folder, "g.bed"), copies, outcomes)
            with open_bed(path) as bed:
                decoded = bed.read(dtype="float64")
            for found, column in zip(pgxframe.scan(path, "trend", sides=1), decoded.T, strict=True):
                called = ~np.isnan(column)
                counted = column[called] if found.effect_allele == "A" else 2 - column[called]
                yield Gap("n", found.n - called.sum(), 0, subjects)
                yield Gap("missing", found.missing - 1 + called.mean(), 1e-12, subjects)
                yield Gap(
                    "minor allele's frequency",
                    found.allele_frequency - min(counted.mean(), 2 - counted.mean()) / 2,
                    1e-12,
                )
                if counted.std() and outcomes[called].std():
                    yield Gap(
                        "z", found.statistic - np.corrcoef(counted, outcomes[called])[0, 1] * called.sum() ** 0.5, 1e-9
                    )


def compare_plink(full):
    if not shutil.which("plink1.9"):
        pytest.skip("plink1.9 is not installed")
    with tempfile.TemporaryDirectory() as folder:
        copies, outcomes = genomes.simulated(1003, 2000 if full else 60)
        chromosomes = ["1"] * (copies.shape[1] - 5) + ["23"] * 5
        path = genomes.write_bed(
            Path(folder, "g.bed"), copies, outcomes, chromosome=chromosomes, sex=np.arange(1003) % 2 + 1
        )
        command = [
            "plink1.9",
            "--bfile",
            path.with_suffix(""),
            "--model",
            "--cell",
            "0",
            "--hardy",
            "--out",
            Path(folder, "g"),
        ]
        subprocess.run(command, check=True, capture_output=True)
        model, hardy = (
            [line.split() for line in Path(folder, name).read_text().splitlines()] for name in ("g.model", "g.hwe")
        )
        for test, statistic in (("TREND", "trend"), ("GENO", "genotypic")):
            theirs = [row for row in model if row[4] == test]
            for found, row in zip(pgxframe.scan(path, statistic, null="gaussian"), theirs, strict=True):
                yield Gap("p, relative (PLINK prints four digits)", found.p / float(row[9]) - 1, 6e-4, row)
        for found, row in zip(pgxframe.scan(path), [row for row in hardy if row[2] == "ALL"], strict=True):
            yield Gap("Hardy-Weinberg p, relative", found.hwe_p / float(row[8]) - 1, 6e-4, row)


def compare_exact_equilibrium(full):
    rng = np.random.default_rng(1)
    tables = np.vstack([rng.integers(0, top, (300 if full else 40, 3)) for top in (3, 12, 150)])
    tables = tables[tables.any(axis=1)]
    for (a, h, b), found in zip(tables.tolist(), equilibrium_p(tables.astype(float)), strict=True):
        weights = {
            k: math.comb(a + h + b, k) * math.comb(a + h + b - k, a + (h - k) // 2) * 2**k
            for k in range(h % 2, h + 2 * min(a, b) + 1, 2)
        }
        exact = Fraction(sum(w for w in weights.values() if w <= weights[h]), sum(weights.values()))
        yield Gap("p, relative", found / float(exact) - 1, 1e-6, (a, h, b))


def compare_asthma_study(full):
    path, expected = shared("data/asthma.csv"), rows(shared("reference/asthma-expected.csv"))
    subjects = rows(path)
    markers, outcomes = [row["marker"] for row in expected], [int(row["casecontrol"]) for row in subjects]
    alleles = [sorted({allele for row in subjects if row[name] != "NA" for allele in row[name]}) for name in markers]
    copies = np.array(
        [
            [
                math.nan if row[name] in ("NA", "") else row[name].count(pair[0])
                for name, pair in zip(markers, alleles, strict=True)
            ]
            for row in subjects
        ]
    )
    with tempfile.TemporaryDirectory() as folder:
        vcf, phenotypes = genomes.write_vcf(Path(folder, "a.vcf"), copies, outcomes, alleles)
        book = genomes.write_workbook(Path(folder, "a.xlsx"), data=[subjects[0], *(row.values() for row in subjects)])
        for data, options in (
            (path, {"outcome": "casecontrol"}),
            (book, {"outcome": "casecontrol"}),
            (genomes.write_bed(Path(folder, "a.bed"), copies, outcomes, alleles), {}),
            (vcf, {"phenotypes": phenotypes}),
        ):
            for found, row in zip(pgxframe.scan(data, null="gaussian", **options), expected, strict=True):
                yield Gap(
                    "allele and n",
                    (found.effect_allele, found.n) != (row["effect_allele"], int(row["n"])),
                    0,
                    data.name,
                )
                yield Gap("MAX3", found.statistic - float(row["max3"]), 1e-5, data.name)
                yield Gap("p, relative", found.p / float(row["max3_p"]) - 1, 1e-5, data.name)
    model = {
        "name": "case-control",
        "allele_frequency": 0.4,
        "relative_risk": 1.6,
        "response_rate": 0.1,
        "case_fraction": 0.215,
    }
    order = np.random.default_rng(0).permutation(len(subjects))
    looks = [{key: [subjects[k][key] for k in order[:n]] for key in subjects[0]} for n in (500, 1100, len(order))]
    design = pgxframe.design({"model": model, "n": len(order), "looks": 3})
    found = pgxframe.monitor(design, looks, marker=markers[0], outcome="casecontrol", final=True)
    yield Gap("MAX3", found.looks[2].statistic - float(expected[0]["max3"]), 1e-5, "third look")
