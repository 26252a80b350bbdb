import pytest

from tests.comparisons import comparisons


@pytest.mark.parametrize("name", comparisons())
def test_every_figure_is_within_its_tolerance(name):
    gaps = list(comparisons()[name](full=False))
    assert gaps
    assert [gap for gap in gaps if gap.share > 1] == []
