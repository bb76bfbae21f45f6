"""Seeded costs, each beside its meaning in cvxpy, and the identities that every prox obeys."""

import cvxpy as cp
import numpy as np
from scipy.special import expit

from dynadmm_ros import costs


def example(kind, robots, size, seed=0):
    """A cost with a robot axis, and (robot, variable) -> (cvxpy objective, constraints).

    A kind such as "l1+box" is a sum. Every set holds the origin, so all robots' sets meet.
    """
    random = np.random.default_rng(seed)
    parts = [_single(name, robots, size, random) for name in kind.split("+")]

    def model(robot, x):
        terms = [term(robot, x) for _, term in parts]
        sets = [term for term in terms if isinstance(term, list)]
        objective = sum(term for term in terms if not isinstance(term, list))
        return objective, [row for rows in sets for row in rows]

    return sum((cost for cost, _ in parts[1:]), parts[0][0]), model


def _single(name, robots, size, random):
    a, b = random.normal(size=(robots, size + 1, size)), 2 * random.normal(size=(robots, size + 1))
    v, reach = b[:, :size], random.uniform(0.2, 0.6, (robots, size + 1))
    h, high = a.swapaxes(1, 2) @ a, reach[:, :size]
    center = 0.05 * v / np.abs(v).max()

    def logistic(i):
        return costs.Smooth(
            lambda x: np.logaddexp(0, a[i] @ x - b[i]).sum(),
            lambda x: a[i].T @ expit(a[i] @ x - b[i]),
            size,
        )

    def shrink(v, weight):
        return v * max(0, 1 - 0.3 / max(weight * np.linalg.norm(v), 1e-300))

    return {
        "quadratic": lambda: (
            costs.Quadratic(h, v),
            lambda i, x: cp.quad_form(x, h[i]) / 2 + v[i] @ x,
        ),
        "linear": lambda: (costs.Quadratic(0 * h, v), lambda i, x: v[i] @ x),
        "squares": lambda: (
            costs.LeastSquares(a, b),
            lambda i, x: cp.sum_squares(a[i] @ x - b[i]) / 2,
        ),
        "l1": lambda: (
            costs.L1(target=v, weight=high),
            lambda i, x: high[i] @ cp.abs(x - v[i]),
        ),
        "l1_fit": lambda: (costs.L1(a, b), lambda i, x: cp.norm1(a[i] @ x - b[i])),
        "huber": lambda: (
            costs.Huber(target=v, threshold=0.5),
            lambda i, x: cp.sum(cp.huber(x - v[i], 0.5)) / 2,
        ),
        "huber_fit": lambda: (
            costs.Huber(a, b),
            lambda i, x: cp.sum(cp.huber(a[i] @ x - b[i])) / 2,
        ),
        "box": lambda: (costs.Box(-0.1, high), lambda i, x: [x >= -0.1, x <= high[i]]),
        "ball": lambda: (
            costs.Ball(center, reach[:, 0]),
            lambda i, x: [cp.norm(x - center[i]) <= reach[i, 0]],
        ),
        "polytope": lambda: (costs.Polytope(a, reach), lambda i, x: [a[i] @ x <= reach[i]]),
        "plane": lambda: (
            costs.Polytope(np.ones((1, size)), 0, lower=0),
            lambda i, x: [cp.sum(x) == 0],
        ),
        "smooth": lambda: (
            costs.PerRobot(map(logistic, range(robots))),
            lambda i, x: cp.sum(cp.logistic(a[i] @ x - b[i])),
        ),
        "own": lambda: (
            costs.Proximal(shrink, size, lambda x: 0.3 * np.linalg.norm(x)),
            lambda i, x: 0.3 * cp.norm(x),
        ),
    }[name]()


def minimise(parts):
    """Solve the sum of these (objective, constraints) as tightly as Clarabel can."""
    objectives, sets = zip(*parts, strict=True)
    problem = cp.Problem(cp.Minimize(sum(objectives)), [row for rows in sets for row in rows])
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-13, tol_gap_rel=1e-13, tol_feas=1e-13)
    return problem.value


def assert_prox_identities(cost, robots, size, seed=0):
    random = np.random.default_rng(seed)
    u, v = 3 * random.normal(size=(2, robots, size))
    weight = random.uniform(0.3, 3, robots)
    x, y = cost.prox(u, weight), cost.prox(v, weight)
    assert np.isfinite(cost.value(x)).all()

    # weight·(u − x) is a subgradient at x, and so the step is firmly non-expansive.
    rise = weight * ((u - x) * (y - x)).sum(axis=1)
    assert (cost.value(y) >= cost.value(x) + rise - 1e-7).all()
    assert (((x - y) * (u - v - x + y)).sum(axis=1) >= -1e-8).all()

    # The resolvent identity ties the steps at two weights together.
    np.testing.assert_allclose(cost.prox((u + x) / 2, 2 * weight), x, atol=1e-8)
    matrix = weight[:, None, None] * np.eye(size)
    np.testing.assert_allclose(cost.minimize(matrix, weight[:, None] * u), x, atol=1e-8)
    np.testing.assert_allclose(cost.of(1).prox(u[1:2], weight[1:2]), x[1:2], atol=1e-8)
