import cvxpy as cp
import numpy as np
import pytest
from support.costs import assert_prox_identities, example, minimise

from dynadmm_ros import costs
from dynadmm_ros.costs import qp
from dynadmm_ros.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

PROGRAMS = ["l1_fit", "huber_fit", "polytope", "linear+box", "l1+box+plane", "huber+polytope"]
KINDS = [
    *PROGRAMS,
    *["quadratic", "squares", "l1", "huber", "box", "ball", "smooth", "own"],
    *["squares+quadratic", "squares+ball", "ball+box", "smooth+box", "squares+own"],
]


@pytest.fixture
def without_daqp(monkeypatch):
    monkeypatch.setattr(qp, "_solver", lambda: qp._scipy)


@pytest.mark.parametrize("size", [2, 4])
@pytest.mark.parametrize("kind", KINDS)
def test_prox_identities(kind, size):
    assert_prox_identities(example(kind, 3, size)[0], 3, size)


def assert_minimizes_like_cvxpy(kind, rank):
    cost, model = example(kind, 2, 4, seed=1)
    random = np.random.default_rng(2)
    a, b = random.normal(size=(2, rank, 4)), 3 * random.normal(size=(2, rank))
    x = cost.minimize(a.swapaxes(1, 2) @ a, np.einsum("nmp,nm->np", a, b))
    variable = cp.Variable(4)
    best = minimise([model(1, variable), (cp.sum_squares(a[1] @ variable - b[1]) / 2, [])])
    reached = cost.value(x)[1] + np.sum((a[1] @ x[1] - b[1]) ** 2) / 2
    assert reached == pytest.approx(best, abs=1e-7)


@pytest.mark.parametrize("rank", [2, 5])
@pytest.mark.parametrize("kind", KINDS)
def test_minimize_matches_cvxpy(kind, rank):
    assert_minimizes_like_cvxpy(kind, rank)


@pytest.mark.usefixtures("without_daqp")
@pytest.mark.parametrize("kind", PROGRAMS)
def test_scipy_stands_in_for_daqp(kind):
    assert_prox_identities(example(kind, 3, 4)[0], 3, 4)
    assert_minimizes_like_cvxpy(kind, rank=2)


def step(cost, weight=1.0):
    return cost.prox(np.zeros((1, 2)), np.array([weight]))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: costs.Quadratic(np.diag([1, -1])), "not convex"),
        (lambda: costs.Quadratic([np.eye(2), -np.eye(2)]), "robot 1's hessian"),
        (lambda: costs.Quadratic(np.ones((2, 3))), "mismatched shapes: hessian"),
        (lambda: costs.Quadratic(np.eye(2), [1, 2, 3]), "linear .* 3 variables"),
        (lambda: costs.Quadratic([1, 2]), r"hessian must be \(variables, variables\)"),
        (lambda: costs.LeastSquares(np.ones((3, 1, 2)), np.ones((4, 1))), "4 robots"),
        (lambda: costs.LeastSquares([[1, np.nan]], [1]), "matrix must be finite"),
        (lambda: costs.LeastSquares([[1, 2], [3]], [1, 2]), "rectangular"),
        (lambda: costs.L1(weight=-1), "weight must be at least 0"),
        (lambda: costs.Huber(threshold=0), "threshold must be above 0"),
        (lambda: costs.Box([0, 2], 1), "empty"),
        (lambda: costs.Box(np.nan, 1), "lower must not hold NaN"),
        (lambda: costs.Ball(0, -1), "radius"),
        (lambda: costs.Polytope([[1, 1], [-1, -1]], [1, -2]), "empty"),
        (lambda: costs.Polytope([[0, 0]], -1), "empty"),
        (lambda: costs.Box([0, 0]) + costs.L1(np.eye(3)), "2 and 3 variables"),
        (lambda: costs.PerRobot([costs.Box(), "cost"]), "entry 1"),
        (lambda: costs.Smooth(sum, np.ones_like, size=0), "size"),
        (lambda: step(costs.Smooth(sum, lambda x: [1], 2)), "gradient returned"),
        (lambda: step(costs.Proximal(lambda v, weight: v[:1], 2)), "prox returned"),
        (lambda: step(costs.Box(0, 1) + costs.Polytope([[1, 1]], -1)), "empty"),
        (lambda: step(costs.Box(0, 1) + costs.Ball([5, 5], 1)), "empty"),
        (lambda: step(costs.Quadratic(np.zeros((2, 2))), 0), "no unique minimum"),
        (lambda: step(costs.Quadratic(np.zeros((2, 2)), 1) + costs.Box(upper=1), 0), "unbounded"),
    ],
)
def test_bad_costs_are_refused_by_name(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
