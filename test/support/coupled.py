"""Seeded coupled and sharing problems, with cvxpy's answers."""

from functools import cache

import cvxpy as cp
import numpy as np
from support.costs import example, minimise

from dynadmm_ros.algorithms.coupling import Coupling

ROBOTS, SIZE, ROWS = 5, 2, 2


@cache
def coupled(kind, seed=0, inequality=False):
    """(cost, coupling, the optimum). The right-hand side is met by a point inside every set."""
    cost, model = example(kind, ROBOTS, SIZE, seed)
    random = np.random.default_rng(100 + seed)
    matrix = random.normal(size=(ROBOTS, ROWS, SIZE))
    share = np.einsum("nij,nj->ni", matrix, random.uniform(-0.05, 0.05, (ROBOTS, SIZE)))
    coupling = Coupling(matrix, share, inequality)
    x = cp.Variable((ROBOTS, SIZE))
    total = sum(matrix[i] @ x[i] - share[i] for i in range(ROBOTS))
    rows = [total[r] <= 0 if coupling.inequality[r] else total[r] == 0 for r in range(ROWS)]
    minimise([*(model(i, x[i]) for i in range(ROBOTS)), (0, rows)])
    return cost, coupling, x.value


@cache
def sharing(kind, shared_kind, seed=0):
    """(cost, shared cost, the optimum)."""
    cost, model = example(kind, ROBOTS, SIZE, seed)
    shared, shared_model = example(shared_kind, 1, SIZE, 100 + seed)
    x = cp.Variable((ROBOTS, SIZE))
    minimise([*(model(i, x[i]) for i in range(ROBOTS)), shared_model(0, cp.sum(x, axis=0))])
    return cost, shared.of(0), x.value
