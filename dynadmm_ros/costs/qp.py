"""Small quadratic programs, handed to DAQP where it is installed and to scipy otherwise."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec

import numpy as np

from dynadmm_ros.arrays import Floats
from dynadmm_ros.errors import InputError

Solver = Callable[[Floats, Floats, Floats, Floats, Floats], Floats]

EMPTY = "the constraints leave an empty set"
RIDGE = 1e-6  # the least eigenvalue that a solver is shown, as a share of the problem's scale
STEEPEST = 1e15  # beside slopes this many times as large, curvature is lost in rounding


def solve_qp(hessian: Floats, linear: Floats, rows: Floats, lower: Floats, upper: Floats) -> Floats:
    """argmin ½xᵀHx + linearᵀx with lower ≤ rows·x ≤ upper, for each robot.

    ``linear`` is (robots, p), and the rest broadcast to it. H is positive semidefinite.
    """
    (robots, p), m = linear.shape, rows.shape[-2]
    shapes = (robots, p, p), (robots, p), (robots, m, p), (robots, m), (robots, m)
    hessian, linear, rows, lower, upper = (
        np.array(np.broadcast_to(part, shape), dtype=float, order="C")
        for part, shape in zip((hessian, linear, rows, lower, upper), shapes, strict=True)
    )
    spectrum = np.linalg.eigvalsh(hessian)
    norms = np.linalg.norm(rows, axis=2)
    norms[norms == 0] = 1.0
    problems = spectrum, hessian, linear, rows / norms[..., None], lower / norms, upper / norms
    return np.array(list(map(_solve_one, *problems)))


def _solve_one(spectrum: Floats, hessian: Floats, linear: Floats, *constraints: Floats) -> Floats:
    # The solvers' tolerances are absolute, so every problem is brought to one scale.
    scale = max(spectrum[-1], 1e-2 * np.abs(linear).max()) or 1.0
    if spectrum[0] >= RIDGE * scale:
        return _solver()(hessian / scale, linear / scale, *constraints)
    curvature = spectrum[-1]
    if not scale / STEEPEST < curvature < scale * RIDGE:
        ridge = np.full(len(linear), RIDGE)
        return _without_ridge(ridge, hessian / scale, linear / scale, *constraints)
    # One ridge to suit the steepest variable would freeze the rest, so each has its own. A slight
    # one travels far; where that is lost in scipy's rounding, a firm one serves.
    problem = hessian / curvature, linear / curvature, *constraints
    steep = np.abs(problem[1]) * (np.abs(problem[1]) > 1e3)
    with suppress(InputError):
        return _without_ridge(RIDGE * (1 + steep / 100), *problem)
    return _without_ridge(RIDGE + steep / 10, *problem)


def _without_ridge(ridge: Floats, hessian: Floats, linear: Floats, *constraints: Floats) -> Floats:
    """Centre the ridge on the last answer until it pulls no more: the proximal-point method."""
    solver, hessian = _solver(), hessian + np.diag(ridge)
    x = solver(hessian, linear, *constraints)
    for _ in range(1000):
        last, x = x, solver(hessian, linear - ridge * x, *constraints)
        if (x - last) @ (x - last) <= 1e-14 * (1 + x @ x):
            return x
    raise InputError("a robot's local problem is unbounded below; add curvature or a constraint")


@cache
def _solver() -> Solver:
    return _daqp if find_spec("daqp") else _scipy


def _daqp(hessian: Floats, linear: Floats, rows: Floats, lower: Floats, upper: Floats) -> Floats:
    import daqp

    sense = np.zeros(len(rows), dtype=np.intc)
    x, _, flag, _ = daqp.solve(hessian, linear, rows, upper, lower, sense, primal_tol=1e-10)
    # Degenerate vertices can defeat DAQP at this tolerance, so a failure gets a second opinion.
    return x if flag > 0 else _scipy(hessian, linear, rows, lower, upper)


def _scipy(hessian: Floats, linear: Floats, rows: Floats, lower: Floats, upper: Floats) -> Floats:
    """Whiten to min ‖y‖ with Gy ≥ h, whose dual is NNLS (Lawson and Hanson's LDP)."""
    from scipy.optimize import nnls

    whiten = np.linalg.inv(np.linalg.cholesky(hessian)).T
    free = -whiten @ (whiten.T @ linear)
    bounds = np.r_[lower, -upper]
    signed, bounds = np.r_[rows, -rows][bounds > -np.inf], bounds[bounds > -np.inf]
    g, h = signed @ whiten, bounds - signed @ free
    if not (h > 0).any():
        return free
    norms = np.maximum(np.linalg.norm(g, axis=1), 1e-12)
    g, h = g / norms[:, None], h / norms
    dual = np.vstack([g.T, h / h.max()])
    active = nnls(dual, np.eye(len(dual))[-1], maxiter=30 * len(h))[0] > 0
    x = free + whiten @ np.linalg.lstsq(g[active], h[active], rcond=None)[0]
    slip = bounds - signed @ x
    if slip.max() > 1e-7 * (1 + np.abs(x).max()) + 1e-12 * np.abs(free).max():
        raise InputError(EMPTY)
    return x + np.linalg.lstsq(signed[active], slip[active], rcond=None)[0]
