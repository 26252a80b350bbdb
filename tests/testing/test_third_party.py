"""What a third party can do with the public API alone, in few lines."""

import json
from typing import ClassVar

import attrs
import numpy as np
import pytest
from scipy import stats

import pgxframe
from pgxframe.scaffold import rendered
from tests import genomes
from tests.support import ROOT, YAN, cli, counts, refusal

COPIES, OUTCOMES = genomes.simulated(80, 4)


def source(name):
    if name in ("futility", "reader"):
        return rendered("mine", name)["pgxframe_mine/__init__.py"]
    return (ROOT / "tests" / "third_party" / f"{name}.py").read_text()


@pytest.mark.parametrize("name", ["allelic", "min2", "biobank", "futility", "reader", "ped"])
def test_a_short_plugin_passes_its_checks(name, install):
    install("mine", source(name))
    assert len(source(name).splitlines()) < 40
    assert "FAILED" not in cli("plugins", "check", "mine").stdout


def test_the_allelic_test_is_pearsons_on_alleles_and_its_exact_p_is_the_trend_tests(install):
    install("mine", source("allelic"))
    table = counts((30, 25, 25), (60, 20, 15))
    (large_sample,), (exact,) = (pgxframe.scan(table, "allelic", null=null) for null in ("gaussian", "conditional"))
    assert large_sample.p == pytest.approx(stats.chi2_contingency([[85, 75], [140, 50]], correction=False).pvalue)
    assert exact.p == pytest.approx(pgxframe.scan(table, "trend", null="conditional").markers[0].p)
    sizes = [pgxframe.design({"model": YAN, "statistic": name}).n for name in ("allelic", "trend")]
    assert sizes[0] == pytest.approx(sizes[1], rel=0.01)


def test_a_statistics_own_p_values_serve_a_scan_until_they_are_small(install):
    install("mine", source("min2"))
    for cases, method in (((4940, 4200, 860), "large-sample"), ((4750, 4350, 900), "exact")):
        table = counts(cases, (5000, 4200, 800))
        (quick,), (exact,) = pgxframe.scan(table, "min2"), pgxframe.scan(table, "min2", null="conditional")
        assert (quick.method, quick.p) == (method, pytest.approx(exact.p, rel=0.02))


def test_a_model_inherits_linkage_disequilibrium(install):
    install("mine", source("biobank"))
    model = {"name": "biobank", "allele_frequency": 0.3, "relative_risk": 1.1}
    sizes = [pgxframe.design({"model": {**model, "r_squared": r2}, "statistic": "trend"}).n for r2 in (1, 0.5)]
    assert sizes[1] == pytest.approx(2 * sizes[0], rel=0.01)


def test_a_reader_of_tables_serves_every_command(install, tmp_path):
    install("mine", source("reader"))
    columns = {name: np.array(cells).tolist() for name, cells in genomes.columns(COPIES, OUTCOMES).items()}
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    (path := tmp_path / "data.jsonl").write_text("\n".join(map(json.dumps, rows)))
    found, design = pgxframe.scan(path), pgxframe.design({"model": YAN, "null": "gaussian", "looks": 2})
    assert found.markers == pgxframe.scan(columns).markers
    assert "was read by reader mine" in found.notes[0]
    assert pgxframe.monitor(design, path, marker="rs1").looks == pgxframe.monitor(design, columns, marker="rs1").looks


def test_a_reader_of_genotypes_takes_a_format_that_is_otherwise_refused(install, tmp_path):
    calls = np.array(["1 1", "1 2", "2 2", "0 0"])[np.nan_to_num(COPIES, nan=3).astype(int)]
    lines = (
        f"f{k} s{k} 0 0 1 {y + 1} {' '.join(row)}\n" for k, (y, row) in enumerate(zip(OUTCOMES, calls, strict=True))
    )
    (path := tmp_path / "g.ped").write_text("".join(lines))
    assert "PLINK .ped" in refusal("scan", path)
    install("mine", source("ped"))
    expected = pgxframe.scan(genomes.columns(COPIES, OUTCOMES))
    assert [row.p for row in pgxframe.scan(path)] == pytest.approx([row.p for row in expected])


@pytest.mark.parametrize(("mean", "sd"), [(50, 1), (1e4, 1), (-1e4, 1), (0, 1e-4), (1, 1e-4), (1e8, 1e4)])
def test_results_do_not_depend_on_the_outcomes_zero_or_units(mean, sd, install):
    install("mine", source("trait"))
    y = np.random.default_rng(0).normal(0.1, 1, 150)

    def results(mean, sd):
        model = {"name": "trait", "mean": mean, "sd": sd, "shift": 0.15 * sd}
        design = pgxframe.design({"model": model, "looks": 3, "stopping": "both", "power": 0.9})
        (look,) = pgxframe.monitor(design, {"y": mean + sd * y}).looks
        figures = (design.n, design.alpha_attained, design.power, *design.boundaries.efficacy)
        return (*figures, look.statistic, look.efficacy, look.futility, look.conditional_power, look.repeated_p)

    assert results(mean, sd) == pytest.approx(results(0, 1), abs=2e-5)


def test_the_effect_that_is_solved_for_follows_the_units(install):
    install(
        "mine",
        source("trait").replace(
            "shift: float = pgxframe.parameter(0.15", "shift: float | None = pgxframe.parameter(None"
        ),
    )
    studies = (
        {"model": {"name": "trait", "sd": sd}, "n": 300, "power": 0.8, "solve": "effect"} for sd in (1, 1e-6, 1e4)
    )
    usual, small, large = (pgxframe.design(study).effect for study in studies)
    assert (small * 1e6, large / 1e4) == pytest.approx((usual, usual), rel=1e-5)


def test_a_model_of_raw_sums_conforms_and_is_refused_where_rounding_takes_its_digits(install):
    install("mine", source("trait"))
    assert "FAILED" not in cli("plugins", "check", "mine").stdout
    for mean in (3e6, 1e8):
        with pytest.raises(pgxframe.StudyError, match="standard deviations from zero"):
            pgxframe.design({"model": {"name": "trait", "mean": mean}})


@attrs.frozen
class RandomArms(pgxframe.Model):
    """The totals are n, Σy and Σy² in each of two arms of random size, and y is its arm's mean ± 1."""

    name: ClassVar[str] = "random-arms"
    gives: ClassVar[type] = pgxframe.EfficientScore
    usual: ClassVar[dict] = {"statistic": "score", "null": "gaussian", "sides": 1}

    mean: float = pgxframe.parameter(0.0, help="The controls' mean.")

    def hypotheses(self):
        return pgxframe.Effect("difference", 0.0, 0.3)

    def source(self, effect):
        y = self.mean + np.array([-1, 1, effect - 1, effect + 1])
        powers, treated = y[:, None] ** np.arange(3), np.array([[0], [0], [1], [1]])
        return pgxframe.Multinomials([0.25] * 4, contributions=np.hstack([powers * (1 - treated), powers * treated]))

    def summarise(self, totals):
        n, total, squares = totals[:, 0::3], totals[:, 1::3], totals[:, 2::3]
        means = pgxframe.ratio(total, n)
        variance = pgxframe.ratio((squares - total * means).sum(axis=1), n.sum(axis=1))
        information = pgxframe.ratio(n.prod(axis=1), n.sum(axis=1) * variance)
        return pgxframe.EfficientScore((means[:, 1] - means[:, 0]) * information, information)


def test_raw_sums_in_groups_of_random_size_are_right_or_refused():
    def variance(mean):
        study = pgxframe.design({"model": RandomArms(), "n": 300}).study
        return pgxframe.toolkit.linearise(study.criterion, RandomArms(mean=mean).source(0.3)).covariance[0, 0]

    # The variance within an arm is 1 in every sample, so the statistic has exactly the variance of a z test.
    assert [variance(mean) for mean in (0, 50, 1e3, 2e3)] == pytest.approx([1] * 4, abs=2e-4)
    for mean in (1e4, 1e5):
        with pytest.raises(pgxframe.StudyError, match="standard deviations from zero"):
            variance(mean)


@pytest.mark.parametrize(("cases", "controls"), [((113, 336, 51), (148, 317, 35)), ((119, 374, 7), (82, 407, 11))])
def test_a_scan_finds_small_allelic_p_values_where_heterozygotes_are_in_excess(cases, controls, install):
    install("mine", source("allelic"))
    (found,), (exact,) = (
        pgxframe.scan(counts(cases, controls), "allelic", null=null) for null in (None, "conditional")
    )
    assert exact.p < 0.01
    assert found.p == pytest.approx(exact.p, rel=0.1)


def test_a_value_is_simulated_unless_a_null_is_named(install):
    install("mine", source("min2"))
    assert pgxframe.design({"model": YAN, "statistic": "min2", "n": 300}).study.null.name == "monte-carlo"


def test_a_readers_positions_are_whole_numbers_or_missing(install, tmp_path):
    (path := tmp_path / "g.calls").write_text("calls")

    def scanned(positions):
        @pgxframe.register
        class Calls(pgxframe.Reader):
            name, holds, suffixes = "calls", "genotypes", (".calls",)

            def read(self, file):
                block = pgxframe.GenotypeBlock(names=list("abcd"), copies=COPIES.T, positions=positions)
                return pgxframe.GenotypeFile({"IID": list(range(80)), "outcome": OUTCOMES}, [block])

        return [row.position for row in pgxframe.scan(path)]

    install("mine", source("allelic"))
    assert scanned([1, "NA", "30", "."]) == [1, None, 30, None]
    with pytest.raises(pgxframe.DataError, match="position is '2cM'"):
        scanned([1, "2cM", 3, 4])
