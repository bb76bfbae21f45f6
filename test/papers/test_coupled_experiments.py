"""Cao and Liu's, Zhang and Zavlanos's, and Falsone's experiments."""

import json

import cvxpy as cp
import numpy as np
import pytest

from dynadmm_ros.papers import falsone, reproduce, zhang_zavlanos


def quick(name, folder, figures):
    folder = reproduce(name, folder, quick=True)
    assert [path.read_bytes()[:4] for path in folder.glob("*.png")] == [b"\x89PNG"] * figures
    return json.loads((folder / "results.json").read_text(encoding="utf-8"))


@pytest.mark.long
def test_cao_liu(tmp_path):
    results = quick("cao-liu", tmp_path, 2)
    levels = {name: curve["level"] for name, curve in results["sharing"].items()}
    assert max(levels["ρ = 0.1"], levels["default ρ"]) < levels["ρ = 0.01"] / 2
    for lasso in results["lasso"].values():
        gaps = lasso["gaps"]
        assert gaps["ADMM to truth"]["level"] < 1.5 * gaps["optimum to truth"]["level"]


@pytest.mark.long
def test_zhang_zavlanos(tmp_path):
    results = quick("zhang-zavlanos", tmp_path, 2)
    errors = [results["steps"][f"α = {steps}"]["average"]["cost_error"] for steps in (1, 3, 10, 30)]
    assert errors == sorted(errors, reverse=True)
    violation = {name: run["average"]["violation"] for name, run in results["methods"].items()}
    assert violation["C-ADAL"] < violation["consensus ADMM"] < violation["dual decomposition"]


@pytest.mark.long
def test_falsone(tmp_path):
    results = quick("falsone", tmp_path, 1)
    assert len(results["tracking_admm"]) == 5
    assert results["others"]["Parallel ADMM"]["cost_error"] < 1e-3
    assert all(last < first for first, last in results["consensus_error"].values())
    lossy = results["lossy"]
    assert lossy["CoupledADMM, untuned"]["violation"] < lossy["Tracking-ADMM"]["violation"] / 2


@pytest.mark.parametrize(
    "draw", [zhang_zavlanos.draw_instance, lambda random: falsone.draw_instance(random)[0]]
)
def test_the_least_cost_is_cvxpy_s(draw):
    instance = draw(np.random.default_rng(0))
    cost, coupling = instance.problem
    objective, box = cost.terms
    x = cp.Variable(box.lower.shape)
    total = sum(cp.quad_form(x[i], cp.psd_wrap(h)) / 2 for i, h in enumerate(objective.hessian))
    excess = sum(a @ x[i] - coupling.share for i, a in enumerate(coupling.matrix))
    total += cp.sum(cp.multiply(objective.linear, x)) + objective.value(0 * box.lower).sum()
    problem = cp.Problem(cp.Minimize(total), [excess == 0, x >= box.lower, x <= box.upper])
    assert instance.least_cost == pytest.approx(problem.solve(cp.CLARABEL), rel=1e-7)
