import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pgxframe import ConvergenceError, find_root


@given(st.floats(-50, 50), st.floats(-50, 50))
def test_finds_the_root_from_any_guess(root, guess):
    assert find_root(lambda x: math.sinh((x - root) / 3), guess) == pytest.approx(root, abs=1e-7)


def test_finds_a_jump_between_infinities():
    assert find_root(lambda x: math.copysign(math.inf, x - 2), 0) == pytest.approx(2, abs=1e-7)


def test_stops_at_the_end_of_the_range():
    assert find_root(lambda x: x - 5, 0, high=3) == 3


def test_says_so_when_it_fails():
    with pytest.raises(ConvergenceError):
        find_root(lambda x: math.nan, 0)
