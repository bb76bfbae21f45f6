"""An ADMM iteration among four processes over DDS, beside DISROPT's over MPI.

Both solve the same least-squares consensus on a ring, as fast as their packets allow.
"""

import contextlib
import json
import os
import shutil
import subprocess
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks import processes
from benchmarks.results import Figure, Options, Skipped, check_close, need
from dynadmm_ros.arrays import Floats

ROBOTS, SIZE = 4, 2
# Shared memory between the ranks, and loopback for their launcher. Yielding helps on few cores.
OPEN_MPI = (
    "--oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader "
    "--mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1"
)


def problem() -> tuple[Floats, Floats]:
    """Each robot's A and b, for ½‖Ax − b‖²."""
    random = np.random.default_rng(0)
    return random.normal(size=(ROBOTS, 5, SIZE)), random.normal(size=(ROBOTS, 5))


def neighbors(robot: int) -> list[int]:
    return sorted([(robot - 1) % ROBOTS, (robot + 1) % ROBOTS])


def over_mpi(iterations: int) -> dict[str, Any]:
    flags = OPEN_MPI.split() + ["--allow-run-as-root"] * (os.geteuid() == 0)
    agent = processes.module("benchmarks.iteration_disropt", iterations)
    printed = processes.output(["mpirun", "-n", str(ROBOTS), *flags, *agent])
    return json.loads(printed.splitlines()[-1])


def over_dds(ticks: int) -> dict[str, Any]:
    with contextlib.ExitStack() as stack:
        nodes = []
        for robot in range(ROBOTS):
            peers = ",".join(f"r{peer}" for peer in neighbors(robot))
            ros = processes.ros_arguments(
                f"/r{robot}", {"neighbors": f"[{peers}]", "eager": "true"}
            )
            command = processes.module("benchmarks.iteration_node", robot, ticks, *ros)
            nodes.append(stack.enter_context(processes.started(command, stdout=subprocess.PIPE)))
        return json.loads(processes.line_from(nodes[0]))


def run(options: Options) -> Iterator[Figure]:
    need("disropt", "mpi4py")
    if not shutil.which("mpirun"):
        raise Skipped("there is no mpirun; install Open MPI")
    matrices, targets = problem()
    optimum = np.linalg.lstsq(matrices.reshape(-1, SIZE), targets.ravel(), rcond=None)[0]
    turns = []
    with processes.local_ros():
        for _ in range(1 if options.quick else 3):
            answers = over_dds(ticks=20), over_mpi(iterations=150)
            for answer in answers:
                check_close("a team's x and the optimum", np.abs(answer["x"] - optimum).max(), 1e-4)
            turns.append([1e3 * answer["seconds"] for answer in answers])
    ours, beside = np.median(turns, axis=0)
    what = "An iteration over DDS: times faster than DISROPT"
    yield Figure(what, ours, beside, "ms", at_least=10, speedup=True, details={"turns": turns})
