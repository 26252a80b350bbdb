import numpy as np
import pytest

import pgxframe
from tests.comparisons.crossover import patients, totals
from tests.support import FIBRILLATION, ROOT, cli

SELECTIVE = {**FIBRILLATION, "switching": "outcome"}


def formula_design(study):
    return pgxframe.design({"null": "gaussian", **study})


def test_the_layouts_stand_side_by_side():
    path = ROOT / "examples" / "atrial_fibrillation.toml"
    found = pgxframe.design(path)
    assert [(row.name, row.n) for row in found.alternatives] == [
        ("parallel", 624),
        ("crossover", 104),
        ("adaptive", 166),
    ]
    assert pgxframe.load(found.to_dict()) == found
    assert "Side by side" in cli("design", path).stdout


def test_an_allele_frequency_gives_the_carriers():
    model = {**FIBRILLATION, "carrier_fraction": None, "allele_frequency": 0.12}
    assert "22.6%" in formula_design({"model": model}).notes[0]


def test_the_detectable_interaction():
    found = formula_design({"model": {**FIBRILLATION, "interaction": None}, "n": 660, "power": 0.8, "solve": "effect"})
    assert found.effect == pytest.approx(10 * (165.06 / 660) ** 0.5, rel=1e-4)


def test_few_carriers_warn_and_simulation_mends_the_size():
    formula = formula_design({"model": FIBRILLATION})
    assert "the true power is 0.7" in formula.warnings[0]
    assert pgxframe.simulate(formula, 40_000).under_h1.reject < 0.79
    simulated = pgxframe.design({"model": FIBRILLATION})
    assert simulated.study.null.name == "monte-carlo"
    assert pgxframe.simulate(simulated, 40_000).under_h1.reject == pytest.approx(0.8, abs=0.012)


@pytest.mark.parametrize(("statistic", "mean"), [("mixture", -9.2), ("likelihood", -10)])
def test_staying_by_outcome_biases_only_the_mixture(statistic, mean):
    design = formula_design({"model": SELECTIVE, "statistic": statistic, "n": 166})
    rows = totals(patients(SELECTIVE, 166, np.random.default_rng(1), (10_000,)))
    estimates, _ = design.study.statistic.fit(design.study.model.summarise(rows))
    assert np.nanmean(estimates) == pytest.approx(mean, abs=0.15)
    assert any("biased" in text for text in design.warnings) == (statistic == "mixture")
    assert design.power == pytest.approx(np.mean(design.study.criterion.values(rows) >= 1.959964), abs=0.025)


@pytest.mark.parametrize("stopping", ["both", "double-triangular"])
def test_interim_looks(stopping):
    found = formula_design({"model": {**FIBRILLATION, "interaction": 3}, "looks": 3, "stopping": stopping})
    simulated = pgxframe.simulate(found, 30_000)
    assert simulated.under_h0.reject == pytest.approx(found.under_h0.reject, abs=0.006)
    assert simulated.under_h1.reject == pytest.approx(0.8, abs=0.012)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"correlation": 1}, "below 1"),
        ({"sd": 0}, "above 0"),
        ({"stay": [[0.5, 1.2], [0.3, 0.3]]}, "at most 1"),
        ({"stay": [[0.5, 0.3]]}, "two rows"),
        ({"allele_frequency": 0.1}, "give one of"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(pgxframe.StudyError, match=message):
        formula_design({"model": {**FIBRILLATION, **keys}})


def test_a_full_crossover_is_a_difference_of_mean_changes():
    keys = {**FIBRILLATION, "stay": [[0, 0], [0, 0]]}
    rows = patients(keys, 104, np.random.default_rng(2))
    change = (rows["period1"] - rows["period2"]) * np.where(rows["first_drug"] == "A", 1, -1)
    carrier = rows.pop("carrier") == 1
    found = pgxframe.monitor(formula_design({"model": keys}), {**rows, "rs10033464": np.where(carrier, "GT", "GG")})
    assert found.estimate == pytest.approx(change[carrier].mean() - change[~carrier].mean())


@pytest.mark.parametrize(
    ("column", "message"), [({"carrier": [0] * 20}, "no carriers"), ({"patient": [*range(19), 3]}, "3 is listed twice")]
)
def test_bad_data(column, message):
    rows = patients(FIBRILLATION, 20, np.random.default_rng(2))
    with pytest.raises(pgxframe.DataError, match=message):
        pgxframe.monitor(formula_design({"model": FIBRILLATION}), {**rows, **column})


@pytest.mark.parametrize("statistic", ["mixture", "likelihood"])
def test_patients_who_await_their_second_period_count_for_less(statistic):
    keys = {**FIBRILLATION, "correlation": 0.8, "carrier_fraction": 0.4, "stay": [[0, 0], [0, 0]], "interaction": 0}
    design = formula_design({"model": keys, "statistic": statistic, "n": 400, "looks": 2})
    rows = patients(keys, 400, np.random.default_rng(3))
    early = {**rows, "period2": np.where(np.arange(400) < 100, rows["period2"], np.nan)}
    first, last = pgxframe.monitor(design, [early, rows]).looks
    # A lone period has (1 − ρ) / 2 of the information of a pair.
    assert (first.fraction, last.fraction) == (pytest.approx((100 + 300 * 0.1) / 400, abs=0.03), 1)


def test_a_sequence_says_who_switched():
    design, rows = formula_design({"model": FIBRILLATION}), patients(FIBRILLATION, 166, np.random.default_rng(3))
    expected = pgxframe.monitor(design, rows).estimate
    on_b = rows.pop("first_drug") == "B"
    rows["sequence"] = np.array([["AA", "AB"], ["BB", "BA"]])[on_b * 1, rows.pop("switched")]
    assert pgxframe.monitor(design, rows).estimate == expected
    with pytest.raises(pgxframe.DataError, match="same drug twice"):
        pgxframe.monitor(design, {**rows, "switched": [1] * 166})
