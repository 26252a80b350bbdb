import pytest

import pgxframe
from tests.support import YAN

STUDY = {"model": YAN, "looks": 2, "spending": "pocock", "null": {"name": "monte-carlo", "replicates": 40_000}}


def test_it_agrees_with_the_large_sample_design():
    found = pgxframe.design(STUDY)
    assert found.n == pytest.approx(1664, rel=0.03)
    assert [look.efficacy for look in found.looks] == pytest.approx([2.4601, 2.5119], abs=0.05)
    assert found.under_h1.reject_se == pytest.approx(0.002, rel=0.05)


def test_the_seed_alone_decides_the_noise():
    first, again, other = (pgxframe.design({**STUDY, "n": 300, "seed": seed}) for seed in (1, 1, 2))
    assert first == again
    assert first.power != other.power


def test_too_few_replicates_say_how_many_are_needed():
    with pytest.raises(pgxframe.StudyError, match="needs at least 500,000 replicates"):
        pgxframe.design({**STUDY, "alpha": 1e-4})
