import itertools
import json
import math
import re
from typing import ClassVar

import attrs
import docx
import numpy as np
import pytest
from scipy import stats

import pgxframe
from pgxframe import Component, Spending, parameter
from pgxframe.registry import HOOKS
from pgxframe.report.protocol import protocol
from pgxframe.report.wording import rounded_for_readers
from pgxframe.search.composition import examples
from pgxframe.simulation.sensitivity import sensitivity
from tests.support import EITHER, NORMAL, YAN, cli, refusal
from tests.third_party.min2 import Min2

NESTED = "both:spending=hwang-shih-decani:gamma=3"


def text_of(design):
    return " ".join(text for paragraphs in protocol(design).sections.values() for text in paragraphs)


@pytest.mark.parametrize("contract", [each for each in HOOKS.values() if each.kind != "reader"], ids=lambda c: c.kind)
def test_every_built_in_component_has_its_own_words_and_no_key_names(contract):
    for component in examples(contract):
        assert type(component).wording is not Component.wording, component.name
        words = component.wording()
        assert not re.search(r"\w_\w|\bNone\b|\bTrue\b", " ".join([words.phrase, *words.sentences])), component.name


@pytest.mark.parametrize(
    "study",
    [
        {"model": YAN, "looks": 3, "stopping": "both", "spending": "pocock"},
        {"model": YAN, "n": 2000, "power": 0.9, "solve": "effect"},
        {"model": EITHER, "looks": 2, "selection": "best"},
        {"model": NORMAL, "looks": 2, "futility": "conditional-power", "stopping": "wang-tsiatis"},
    ],
)
def test_the_protocol_has_the_designs_numbers_and_cites_each_reference(study):
    design = pgxframe.design(study)
    found, text = protocol(design), text_of(design)
    assert all(f"{look.n:,} " in text and f"{look.efficacy:.4f}" in text for look in design.looks)
    assert f"{design.power:.1%}" in text
    cited = [int(number) for group in re.findall(r"\[([\d, ]+)\]", text) for number in group.split(",")]
    assert list(dict.fromkeys(cited)) == list(range(1, len(found.references) + 1))
    assert not re.search(r"\w_\w| = true| = false", text)


def test_a_third_partys_component_is_described_by_default():
    @attrs.frozen
    class Steep(Spending):
        """Spend late."""

        name: ClassVar[str] = "steep"
        rate_of_rise: float = parameter(4.0, help="Exponent.")

        def spent(self, fraction, total):
            return total * fraction**self.rate_of_rise

    text = text_of(pgxframe.design({"model": NORMAL, "looks": 2, "spending": Steep()}))
    assert 'spent by the spending function "steep" (rate of rise 4). Its author describes it thus: Spend late.' in text


def test_the_power_under_wrong_assumptions_is_that_of_the_fixed_design():
    design = pgxframe.design({"model": YAN, "looks": 2})
    found = {words: each.reject for words, each in sensitivity(design).items()}
    assert found["Recessive inheritance"] == pytest.approx(pgxframe.evaluate(design, mode="recessive").power)
    assert found["Allele frequency 22%"] == pytest.approx(pgxframe.evaluate(design, allele_frequency=0.22).power)
    smaller = found["A quarter less effect: relative risk with two copies 1.38"]
    assert smaller == pytest.approx(pgxframe.evaluate(design, relative_risk=1.375).power)


def test_the_word_file_has_real_headings_tables_and_figures(tmp_path):
    design = pgxframe.design({"model": YAN, "looks": 2, "title": "<b>A & B</b>\x07"})
    design.save(tmp_path / "d.json")
    cli("report", tmp_path / "d.json", "-o", tmp_path / "report.docx")
    document = docx.Document(tmp_path / "report.docx")
    assert document.paragraphs[0].text == "<b>A & B</b>\\x07"
    headings = [each.text for each in document.paragraphs if each.style.name == "Heading 2"]
    assert headings == [*protocol(design).sections, "References"]
    cells = [cell.text for cell in document.tables[0].rows[2].cells]
    assert cells[:3] == ["2", f"{design.n:,}", f"{design.looks[1].efficacy:.3f}"]
    assert len(document.inline_shapes) == 3
    assert "must end in .html or .docx" in refusal("report", tmp_path / "d.json", "-o", tmp_path / "report.pdf")


@pytest.mark.parametrize(
    ("option", "right"),
    [
        ("--stopping=both:spending=hwang-shih-decani,gamma=3", NESTED),
        ("--stopping=both:spending.gamma=3", NESTED),
        ("--stopping=both:gamma=3", NESTED),
        ("--spending=power(rho=3)", "power:rho=3"),
        ("--spending=power,rho=3", "power:rho=3"),
    ],
)
def test_a_nested_option_in_the_wrong_form_is_shown_the_right_one(option, right):
    command = ["design", "normal", "--effect", "0.2", "--looks", "2"]
    assert f"{right}." in refusal(*command, option)
    cli(*command, option.partition("=")[0], right)


def test_the_printed_bounds_of_an_exact_trial_have_the_power_stated():
    model = {"name": "two-arm", "control": 0.2, "treatment": 0.6}
    design = pgxframe.design({"model": model, "sides": 1, "looks": 2, "stopping": "both", "null": "unconditional"})
    with rounded_for_readers():
        early, futile, last = map(float, re.findall(r"z is ([\d.]+) or", text_of(design)))
    assert [look.n for look in design.looks] == [20, 39]

    def z(controls, treated, n0, n1):
        pooled = (controls + treated) / (n0 + n1)
        return (treated / n1 - controls / n0) / math.sqrt(pooled * (1 - pooled) * (1 / n0 + 1 / n1) or math.nan)

    laws = [
        list(enumerate(stats.binom.pmf(range(n + 1), n, p))) for n, p in ((10, 0.2), (10, 0.6), (10, 0.2), (9, 0.6))
    ]
    # A look with no variance has no z, and the trial goes on.
    power = 0
    for (a, pa), (b, pb), (c, pc), (d, pd) in itertools.product(*laws):
        first = z(a, b, 10, 10)
        power += pa * pb * pc * pd * (first >= early or (not first <= futile and z(a + c, b + d, 20, 19) >= last))
    assert power == pytest.approx(design.power, abs=1e-9)


def test_a_subgroups_events_are_called_so_and_its_share_is_not_said_to_be_harmless():
    model = {"name": "two-arm", "outcome": "survival", "question": "subgroup", "enrol": "all", "groups": [0.6, 0.4]}
    design = pgxframe.design({"model": {**model, "control": 0.8, "horizon": 12, "hazard_ratio": [1, 0.6]}})
    assert f"after {design.n} events in the subgroup" in text_of(design)
    assert [words for words in sensitivity(design) if "subgroup is" in words] == []


def test_non_inferiority_looks_away_from_its_margin_though_the_treatment_is_assumed_worse():
    model = {"name": "two-arm", "control": 0.8, "treatment": 0.78, "margin": 0.1, "better": "higher", "ratio": 0.5}
    text = text_of(pgxframe.design({"model": model, "alpha": 0.05, "tests": 7}))
    assert "against the alternative that the difference of rates is above -0.1" in text
    assert "randomised 1:2 in that order" in text
    assert "98.57% confidence interval" in text


def test_two_hypotheses_state_their_share_of_alpha_and_their_joint_statistic():
    study = {"model": EITHER, "alpha": 0.05, "tests": 2, "looks": 2, "stopping": "both", "subgroup_weight": 0.3}
    design = pgxframe.design(study)
    text, last = text_of(design), design.looks[-1]
    assert "any false rejection at 2.5%. That is their share of 5%" in text
    assert f"z| / {last.subgroup_efficacy / last.overall_efficacy:.4g}." in text.replace("z /", "z| /")


def test_straight_lines_are_timed_by_v_and_say_what_h0_takes():
    model = {"name": "matched", "controls": 3, "allele_frequency": 0.2, "relative_risk": 2}
    design = pgxframe.design({"model": model, "looks": 4, "statistic": "trend", "stopping": "triangular"})
    v, text = design.looks[-1].v, text_of(design)
    v_of_a_set = 3 / 4 * 2 * 0.2 * 0.8
    assert f"about {design.n} sets under the effect assumed and {v / v_of_a_set:.0f} under the null" in text
    assert f"when V reaches {v:.4g}" in text


@pytest.mark.parametrize("names", [["EM", "PM"], ["*1/*1", "*2/*2"], ["01", "02"], ["1", "2"]])
def test_a_list_of_names_needs_no_quotes(names):
    trial = ["two-arm", "--groups", "0.6,0.4", "--control", "0.3", "--treatment", "0.5"]
    found = json.loads(cli("design", *trial, "--labels", ", ".join(names), "--json").stdout)
    assert found["study"]["model"]["labels"] == names


def test_a_report_under_another_suffix_says_what_it_holds(tmp_path):
    pgxframe.design({"model": NORMAL}).save(tmp_path / "design.json")
    assert "holds HTML" in cli("report", tmp_path / "design.json", "-o", tmp_path / "report.md").stderr


def test_a_trial_of_several_loci_has_rows_for_other_frequencies():
    model = {"name": "genotype-dose", "allele_frequency": [0.3, 0.4], "tested": "both", "response": [[0.2, 0.4, 0.6]]}
    design = pgxframe.design({"model": model, "statistic": "trend", "null": "gaussian", "n": 200})
    assert len([words for words in sensitivity(design) if words.startswith("Allele frequency")]) == 2


def test_looks_are_given_in_the_terms_that_time_them():
    model = {"name": "time-to-event", "allele_frequency": 0.3, "relative_risk": 2, "event_rate": 0.4}
    times = text_of(pgxframe.design({"model": model, "statistic": "trend", "looks": [79, 238]}))
    assert "After 32 events (expected from 79 subjects)" in times
    assert "after 96 events (expected from 238 subjects)" in times
    counts = text_of(pgxframe.design({"model": {**YAN, "case_fraction": 0.25}, "looks": [1000, 2000]}))
    assert "After 1,000 subjects (cases: 250; controls: 750)" in counts
    assert "give no statistic" in counts
    assert "after about 79 subjects" in times
    assert "one interim analysis, after 1,000 subjects" in counts


def test_only_a_count_of_responders_needs_no_rule_for_a_look_with_no_statistic():
    null = {"name": "monte-carlo", "replicates": 2000}
    by_value = text_of(pgxframe.design({"model": YAN, "statistic": Min2(), "null": null, "looks": [500, 1000]}))
    assert "null hypothesis fitted to the data" in by_value
    assert "give no statistic" in by_value
    count = text_of(pgxframe.design({"model": {"name": "single-arm", "p0": 0.1, "p1": 0.3}, "looks": 2}))
    assert "fitted" not in count
    assert "no statistic" not in count


def test_the_words_of_a_dose_contrast_give_its_value():
    response = [[0.1, 0.1, 0.1], [0.2, 0.3, 0.4], [0.2, 0.5, 0.8]]
    model = {"name": "genotype-dose", "allele_frequency": 0.4, "response": response}
    statistic = {"name": "contrast", "interaction": True, "variance": "cell"}
    design = pgxframe.design({"model": model, "statistic": statistic, "null": "gaussian", "n": 900})
    assert "weights of 0, 1 and 2 copies are -1, 0 and 1. At each dose they are multiplied" in text_of(design)
    assert "the plain mean of its three assumed rates, less the mean score" in text_of(design)
    responders = np.array([[12, 9, 11], [18, 33, 41], [25, 47, 70]])
    data = {"dose": [0] * 3 + [1] * 3 + [2] * 3, "genotype": [0, 1, 2] * 3, "n": [100] * 9}
    found = pgxframe.monitor(design, {**data, "responders": responders.ravel().tolist()})
    scores, rates = np.mean(response, axis=1), responders / 100
    weights = np.outer(scores - scores.mean(), [-1, 0, 1])
    z = (weights * rates).sum() / math.sqrt((weights**2 * rates * (1 - rates) / 100).sum())
    assert found.looks[0].statistic == pytest.approx(z)
