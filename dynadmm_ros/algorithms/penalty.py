"""How the two ends of an edge come to use one penalty, each knowing only its own cost."""

import numpy as np

from dynadmm_ros.arrays import Bools, Floats
from dynadmm_ros.errors import InputError
from dynadmm_ros.network.block import Block
from dynadmm_ros.settings import Rule

RHO = Rule(1.0, "Weight on disagreement with a neighbour", 1e-12, 1e12)
ALPHA = Rule(0.75, "Relaxation: 0.5 is plain ADMM, and more is usually faster", 0, 1)


def checked_alpha(alpha: float) -> float:
    if ALPHA.check("alpha", alpha) in (0, 1):
        raise InputError(f"alpha must lie strictly between 0 and 1, not {alpha}")
    return float(alpha)


class EdgePenalty:
    """Every packet carries its sender's proposal, and an edge uses the two's geometric mean.

    The ends differ until each has heard the other. That does no harm, since the edge iteration
    converges from anywhere. A proposal of 0 has no opinion; with two of those, ρ is 1.
    """

    def __init__(self, block: Block, rho: float | None) -> None:
        self._block = block
        self._proposal = np.full(block.size, 0.0 if rho is None else RHO.check("rho", rho))
        self._heard = np.zeros(block.edges)
        self._settle()

    def propose(self, proposal: Floats) -> None:
        """Only robots with no opinion yet take it: a ρ that kept moving would never converge."""
        proposal = np.where(proposal > 0, np.clip(proposal, RHO.low, RHO.high), 0.0)
        self._proposal = np.where(self._proposal > 0, self._proposal, proposal)
        self._settle()

    def stamp(self, payload: Floats) -> Floats:
        return np.concatenate([self._own[:, None], payload], axis=1)

    def hear(self, packets: Floats, arrived: Bools) -> Floats:
        """Take the peers' proposals, and return the rest of the packets."""
        news = arrived & (packets[:, 0] != self._heard)
        if np.count_nonzero(news):
            self._heard[news] = np.clip(packets[news, 0], 0, RHO.high)
            self._settle()
        return packets[:, 1:]

    def _settle(self) -> None:
        own = self._own = self._block.spread(self._proposal)
        both, either = np.sqrt(own * self._heard), own + self._heard
        self.rho: Floats = np.select([both > 0, either > 0], [both, either], RHO.default)
        self.total: Floats = self._block.total(self.rho)  # over each robot's edges
        self.divisor: Floats = np.where(self.total > 0, self.total, 1)[:, None]
        self.undecided = not self._proposal.all()
