import numpy as np
import pytest

from pgxframe.toolkit.likelihood.newton import Cumulants, information_about_first, maximise


class NormalMean:
    """A normal mean, and a second parameter with no information left, as when a hazard is fitted as zero."""

    def cumulants(self, parameters):
        return Cumulants(parameters[0] ** 2, np.array([2 * parameters[0], 0.0]), np.diag([2.0, 0.0]))

    def length(self, step):
        return np.abs(step).max()


def test_a_parameter_with_no_information_does_not_stop_the_others_being_fitted():
    parameters, at_best = maximise(NormalMean(), np.array([3.0, 0.0]), np.zeros(2))
    assert parameters == pytest.approx([1.5, 0])
    assert information_about_first(at_best.covariance) == pytest.approx(2)
