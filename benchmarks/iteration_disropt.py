"""One of DISROPT's four agents, under mpirun. The first prints its seconds an iteration, and x.

python -m benchmarks.iteration_disropt ITERATIONS
"""

import json
import sys
import time

import numpy as np
from disropt.agents import Agent
from disropt.algorithms.admm import ADMM
from disropt.functions import QuadraticForm, Variable
from disropt.problems import Problem
from mpi4py import MPI

from benchmarks.iteration import SIZE, neighbors, problem

PENALTY = 2.0


def main(iterations: int) -> None:
    robot = MPI.COMM_WORLD.Get_rank()
    matrix, target = (part[robot] for part in problem())
    agent = Agent(in_neighbors=neighbors(robot), out_neighbors=neighbors(robot))
    cost = QuadraticForm(Variable(SIZE), matrix.T @ matrix / 2, -matrix.T @ target[:, None])
    agent.set_problem(Problem(cost))
    duals = {peer: np.zeros((SIZE, 1)) for peer in (robot, *neighbors(robot))}
    admm = ADMM(agent, duals, np.zeros((SIZE, 1)))
    admm.initialize_algorithm()
    ends = []
    for _ in range(iterations):
        admm.iterate_run(rho=PENALTY)
        ends.append(time.perf_counter())
    if robot == 0:
        pace = np.median(np.diff(ends))
        print(json.dumps({"seconds": pace, "x": admm.get_result()[0].ravel().tolist()}))


if __name__ == "__main__":
    main(int(sys.argv[1]))
