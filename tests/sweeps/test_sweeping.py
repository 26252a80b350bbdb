import pytest

import pgxframe
from pgxframe.progress import listening
from tests.support import NORMAL, ROOT, YAN, cli, refusal, rows

STUDY = ROOT / "examples" / "max3.toml"


def test_each_row_is_the_design_of_its_combination(tmp_path):
    vary = ["spending=pocock,hwang-shih-decani:gamma=-2", "looks=1,[0.3,1]", "power=0.8:0.9:0.1"]
    cli(
        "sweep",
        STUDY,
        *(f"--vary={values}" for values in vary),
        "-o",
        tmp_path / "out.csv",
        "--plot",
        tmp_path / "out.png",
    )
    found = rows(tmp_path / "out.csv")
    assert list(found[0])[:8] == [
        "spending",
        "looks",
        "study.power",
        "n",
        "power",
        "expected_n_h0",
        "expected_n_h1",
        "note",
    ]
    last = pgxframe.design(
        {"model": YAN, "spending": {"name": "hwang-shih-decani", "gamma": -2}, "looks": [0.3, 1], "power": 0.9}
    )
    assert (len(found), int(found[-1]["n"]), float(found[-1]["power"])) == (8, last.n, pytest.approx(last.power))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.csv", "out.png"]


def test_a_combination_with_no_design_is_a_row():
    found = pgxframe.sweep({"model": YAN, "max_n": 2000}, {"model.relative_risk": [1, 1.1, 1.5]}).rows
    assert [row.n for row in found] == [None, None, 1483]
    assert "no effect" in found[0].note
    assert "max_n" in found[1].note


def test_a_parameter_of_a_default_component_can_vary():
    delta, unit = pgxframe.sweep({"model": YAN, "n": 900}, {"null.power_variance": ["delta", "unit"]})
    assert delta.power != unit.power


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("model.alele_frequency=0.1", "Did you mean"),
        ("alpah=0.1", "Did you mean"),
        ("alpha", "key=value"),
        ("alpha=", "list of values"),
    ],
)
def test_a_mistake_is_refused_at_once(vary, message):
    assert message in refusal("sweep", STUDY, "--vary", vary)


def test_an_interrupted_sweep_resumes(tmp_path):
    def interrupt(label, done, total):
        if done == 6:
            raise KeyboardInterrupt

    arguments, output = ({"model": NORMAL}, {"n": range(10, 20)}), tmp_path / "out.csv"
    with pytest.raises(KeyboardInterrupt), listening(interrupt):
        pgxframe.sweep(*arguments, output=output)
    (journal,) = tmp_path.iterdir()
    journal.write_text(journal.read_text() + '{"varied": {"n"')
    assert pgxframe.sweep({"model": NORMAL, "alpha": 0.01}, arguments[1], output=output).resumed == 0
    found = pgxframe.sweep(*arguments, output=output)
    assert (found.resumed, found, list(tmp_path.iterdir())) == (6, pgxframe.sweep(*arguments), [output])


def test_a_fixed_design_under_a_wrong_guess():
    design = pgxframe.design({"model": YAN, "looks": 2})
    (found,) = pgxframe.sweep(design, {"model.mode": ["recessive"], "model.allele_frequency": [0.2]}, fixed=True)
    given = {"name": "given", "efficacy": design.boundaries.efficacy}
    truth = {**YAN, "mode": "recessive", "allele_frequency": 0.2}
    simulated = pgxframe.simulate(pgxframe.design({"model": truth, "looks": design.sizes, "stopping": given}), 40_000)
    assert (found.n, found.power) == (design.n, pytest.approx(simulated.under_h1.reject, abs=0.012))
    assert pgxframe.evaluate(design).under_h1 == design.under_h1
    with pytest.raises(pgxframe.StudyError, match="only its model's parameters"):
        pgxframe.sweep(design, {"alpha": [0.01]}, fixed=True)
