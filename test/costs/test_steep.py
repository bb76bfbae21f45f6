"""Linear terms that dwarf the rest of a problem."""

import cvxpy as cp
import numpy as np
import pytest

from dynadmm_ros.costs import Box, Huber, qp


@pytest.mark.parametrize("without_daqp", [False, True])
@pytest.mark.parametrize("slope", [1e6, 1e9, 1e12])
def test_a_steep_variable_goes_to_its_bound_and_the_others_are_solved(
    slope, without_daqp, monkeypatch
):
    if without_daqp:
        monkeypatch.setattr(qp, "_solver", lambda: qp._scipy)
    random = np.random.default_rng(0)
    rows, target = random.normal(size=(4, 3)), random.normal(size=4)
    x = cp.Variable(3)
    rest = (cp.sum(cp.huber(rows @ x - target)) + cp.sum_squares(x)) / 2 - 0.3 * x[2]
    cp.Problem(cp.Minimize(rest), [x[:2] == [1, -1], cp.abs(x) <= 1]).solve(cp.CLARABEL)
    found = (Huber(rows, target) + Box(-1, 1)).minimize(np.eye(3), np.array([[slope, -slope, 0.3]]))
    np.testing.assert_allclose(found[0], x.value, atol=1e-5)
