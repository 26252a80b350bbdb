import json

import pytest

import pgxframe
from tests.support import YAN, cli, counts, refusal, write_table

OPTIONS = ("design", "case-control", "--allele-frequency", 0.3, "--relative-risk", 1.5, "--response-rate", 0.1)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_options_give_what_python_gives():
    printed = cli(*OPTIONS, "--looks", "0.4,1", "--spending", "hwang-shih-decani:gamma=-2", "--json").stdout
    study = {"model": YAN, "looks": [0.4, 1], "spending": {"name": "hwang-shih-decani", "gamma": -2}}
    assert json.loads(printed) == pgxframe.design(study).to_dict()


def test_a_list_of_one_needs_no_brackets():
    printed = cli(*OPTIONS, "--looks", 2, "--stopping", "given:efficacy=3,2.3,futility=0.5", "--json").stdout
    assert [(look["futility"], look["efficacy"]) for look in json.loads(printed)["looks"]] == [(0.5, 3), (None, 2.3)]


def test_a_design_fits_one_screen_and_marks_defaults():
    lines = cli(*OPTIONS, "--looks", 2, "--spending", "pocock").stdout.splitlines()
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 80
    for expected in ("1,664", "2.4601", "alpha = 0.05*", "allele_frequency = 0.3,", "Single stage"):
        assert any(expected in line for line in lines), expected


def test_design_then_simulate_then_monitor():
    cli(*OPTIONS, "--looks", 2, "-o", "design.json")
    simulated = json.loads(cli("simulate", "design.json", "--replicates", "2e4", "--json").stdout)
    assert simulated["under_h1"]["reject"] == pytest.approx(0.8, abs=0.015)
    write_table("look.csv", counts((130, 180, 65), (200, 150, 25)))
    assert "stop for efficacy" in cli("monitor", "design.json", "look.csv").stdout


def test_scan_keeps_users_text_as_text():
    write_table("counts.csv", counts((1, 2, 3), (3, 2, 1), "=cmd()\x1b[2J"))
    assert cli("scan", "counts.csv").stdout.splitlines()[1].startswith("'=cmd()\\x1b[2J\t")


def test_plugins_are_listed_and_explained():
    assert "max3" in cli("plugins", "list").stdout
    assert "rho: a number above 0; default 2" in cli("plugins", "show", "power").stdout
    assert "Did you mean 'max3'" in refusal("plugins", "show", "max4")


def test_bad_input_exits_2_and_leaves_the_output_alone(tmp_path):
    (tmp_path / "design.json").write_text("precious")
    (tmp_path / "broken.toml").write_text("alpha = = 1")
    assert "alpha = 5" in refusal(*OPTIONS, "--alpha", 5, "-o", "design.json")
    assert "not valid TOML" in refusal("design", "broken.toml", "-o", "design.json")
    assert "cannot read" in refusal("design", "absent.toml")
    assert "is an input" in refusal("design", "broken.toml", "-o", "broken.toml")
    assert (tmp_path / "design.json").read_text() == "precious"


def test_an_infeasible_study_exits_1():
    assert "max_n = 100" in refusal(*OPTIONS, "--max-n", 100, status=1)
