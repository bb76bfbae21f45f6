"""The edge iteration: relaxed ADMM in the form that survives lost packets.

Robot i keeps one z[j] for each neighbour j, and repeats

    x = argmin fᵢ(x) − (Σⱼ z[j])ᵀx + (ρdᵢ/2)‖x‖²
    send j:  2ρx − z[j]       on q from j:  z[j] ← (1−α)z[j] + αq       lost: no change

after Bastianello, Todescato, Carli and Schenato. The minimisation is the caller's, which lets
consensus, partitioned and coupled problems all share these lines.
"""

import numpy as np

from dynadmm_ros.arrays import Bools, Floats


class EdgeVariables:
    """The z of every edge in a block: ``shape`` starts with the number of edges.

    ``rho`` is one number, or an array that broadcasts to ``shape`` and is the same at both ends.
    """

    def __init__(self, shape: tuple[int, ...], rho: Floats | float, alpha: float) -> None:
        self.z: Floats = np.zeros(shape)
        self.rho = rho
        self.alpha = alpha

    def reflect(self, x: Floats) -> Floats:
        """The packets to send, given the value that each edge must agree on."""
        return 2 * self.rho * x - self.z

    def relax(self, packets: Floats, arrived: Bools) -> None:
        step = packets - self.z
        step *= (self.alpha * arrived).reshape((-1,) + (1,) * (step.ndim - 1))
        self.z += step
