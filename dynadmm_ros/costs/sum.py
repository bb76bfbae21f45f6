"""Sums of costs, each solved by the most direct method that its terms allow."""

import numpy as np

from dynadmm_ros.arrays import Floats
from dynadmm_ros.costs.base import Cost, common
from dynadmm_ros.costs.batch import diagonal
from dynadmm_ros.costs.per_robot import PerRobot
from dynadmm_ros.costs.piecewise import Piecewise, minimize_as_program
from dynadmm_ros.costs.quadratic import Quadratic
from dynadmm_ros.costs.splitting import minimize_by_splitting


def add(left: Cost, right: Cost) -> Cost:
    if isinstance(left, PerRobot) or isinstance(right, PerRobot):
        robots = common([left.robots, right.robots], "robots")
        return PerRobot(left.of(robot) + right.of(robot) for robot in range(robots or 0))
    return Sum(*_terms(left), *_terms(right))


def _terms(cost: Cost) -> tuple[Cost, ...]:
    return cost.terms if isinstance(cost, Sum) else (cost,)


class Sum(Cost):
    """What ``+`` makes of costs."""

    def __init__(self, *terms: Cost) -> None:
        self.terms = terms
        self.size = common((term.size for term in terms), "variables")
        self.robots = common((term.robots for term in terms), "robots")

    def of(self, robot: int) -> Cost:
        return Sum(*(term.of(robot) for term in self.terms))

    def value(self, x: Floats) -> Floats:
        return np.sum([term.value(x) for term in self.terms], axis=0)

    def curvature(self, size: int) -> Floats:
        return sum((term.curvature(size) for term in self.terms), np.zeros((size, size)))

    def prox(self, v: Floats, weight: Floats) -> Floats:
        return self.minimize(diagonal(weight[:, None], v.shape), weight[:, None] * v)

    def minimize(self, matrix: Floats, g: Floats) -> Floats:
        rest = [term for term in self.terms if not isinstance(term, Quadratic)]
        quadratics = [term for term in self.terms if isinstance(term, Quadratic)]
        rest = rest or [quadratics.pop()]
        for term in quadratics:
            matrix, g = matrix + term.hessian, g - term.linear
        if len(rest) == 1:
            return rest[0].minimize(matrix, g)
        piecewise = [term for term in rest if isinstance(term, Piecewise)]
        if len(piecewise) == len(rest):
            return minimize_as_program(piecewise, matrix, g)
        return minimize_by_splitting(rest, matrix, g)
