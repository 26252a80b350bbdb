import math

import pytest

import pgxframe
from tests.support import NORMAL, YAN


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"alpha": 5}, "alpha = 5 is not allowed"),
        ({"alpha": math.nan}, "alpha = nan"),
        ({"alpha": "0.05"}, "must be a number"),
        ({"alpha": 1e-13}, "the limit is 1e-12"),
        ({"tests": 10**11}, "per test"),
        ({"sides": True}, "sides = True"),
        ({"n": 10**9 + 1}, r"at most 1e\+09"),
        ({"n": 10.5}, "whole number"),
        ({"n": 100, "power": 0.8}, "give power or n"),
        ({"power": 0.01}, "above the level"),
        ({"looks": 51}, "the limit is 50"),
        ({"looks": [0.7, 0.3, 1]}, "out of order"),
        ({"looks": [0.3, 0.7]}, "end in 1"),
        ({"looks": [0.99999, 1]}, "too close"),
        ({"looks": [50, 100], "n": 120}, "looks ends at 100"),
        ({"look_grid": [0.5]}, "needs an objective"),
        ({"spendng": "pocock"}, "Did you mean 'spending'"),
        ({"spending": "pockock"}, "Did you mean 'pocock'"),
        ({"spending": {"name": "custom", "cumulative": [0.5, 1]}}, "2 shares, but looks gives 1"),
        ({"statistic": "score"}, "These fit: genotypic, max3, mert, min3, trend"),
        ({"statistic": "genotypic", "sides": 1}, "needs sides = 2"),
        ({"statistic": "genotypic", "null": "efron"}, "bounds a maximum"),
        ({"objective": "max-power", "looks": 2}, "give n instead"),
        ({"model": {**YAN, "allele_frequency": 0}}, "allele_frequency = 0"),
        ({"model": {**YAN, "relative_risk": 6, "response_rate": 0.4, "mode": "recessive"}}, "two copies 1.66"),
        ({"model": {**YAN, "relative_risk": 1}}, "no effect at all"),
        ({"model": {**YAN, "relative_risk": 0.5}, "sides": 1}, "points the other way"),
        ({"model": {**YAN, "mode": "dominnt"}}, "Did you mean 'dominant'"),
        ({"model": {**YAN, "alpha": 0.05}}, "before the first"),
        ({"model": "case-control"}, "needs response_rate"),
    ],
)
def test_bad_input_names_its_cause(keys, message):
    with pytest.raises(pgxframe.StudyError, match=message):
        pgxframe.design({"model": YAN, **keys})


def test_toml_json_and_mapping_are_one_study(tmp_path):
    (tmp_path / "a.toml").write_text('looks = 2\n[model]\nname = "normal"\neffect = 0.1\n', encoding="utf-16")
    (tmp_path / "a.json").write_text('{"looks": 2, "model": {"name": "normal", "effect": 0.1}}')
    expected = pgxframe.design({"model": NORMAL, "looks": 2})
    assert pgxframe.design(tmp_path / "a.toml") == pgxframe.design(tmp_path / "a.json") == expected


def test_sizes_in_looks_are_kept():
    assert pgxframe.design({"model": NORMAL, "looks": [13, 77, 301]}).sizes == (13, 77, 301)
