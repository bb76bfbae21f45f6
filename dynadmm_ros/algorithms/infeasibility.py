"""How robots find out, with no server, that their coupling cannot be met.

The price then climbs for ever along some direction y. A robot is straining if its price is
climbing, and yet a far higher one would hardly lower its yᵀAᵢxᵢ. One straining robot is merely at
its own limit. When all are, y is Farkas's certificate that no x meets the coupling.
"""

from collections.abc import Callable

import numpy as np

from dynadmm_ros.arrays import Bools, Floats
from dynadmm_ros.network.block import Block

WINDOW = 50  # rounds over which the climb is measured
HOPS = 60  # the alarm needs every robot this near to be straining, for at least as many rounds
_FAR = 1e4  # the trial price, as a multiple of the present one


class Alarm:
    """`count` is 0 for a robot that is not straining, else one more than its least neighbour's."""

    def __init__(self, block: Block, rows: int) -> None:
        self.count: Floats = np.zeros(block.size)
        self._block = block
        self._heard = np.zeros(block.edges)
        self._straining = np.zeros(block.size, dtype=bool)
        self._last_price = np.zeros((block.size, rows))
        self._rounds = 0

    @property
    def raised(self) -> Bools:
        return self.count >= HOPS

    def hear(self, counts: Floats, arrived: Bools) -> None:
        self._heard[arrived] = np.clip(counts[arrived], 0, HOPS)

    def observe(
        self, price: Floats, weight: Floats, at_limit: Bools, give: Callable[[Floats], Floats]
    ) -> None:
        """``give`` says how far each robot's excess would fall for a rise in its price."""
        self._rounds += 1
        if self._rounds % WINDOW == 0:
            self._straining = _straining(price, price - self._last_price, weight[:, 0], give)
            self._last_price = price
        least = np.minimum(self.count, HOPS - 1)
        np.minimum.at(least, self._block.owner, self._heard)
        self.count = np.where(self._straining | at_limit, least + 1, 0)


def _straining(
    price: Floats, climb: Floats, weight: Floats, give: Callable[[Floats], Floats]
) -> Bools:
    size, height = np.linalg.norm(price, axis=1), np.linalg.norm(climb, axis=1)
    climbing = (climb * price).sum(axis=1) > 1e-7 * size**2 + 0.5 * size * height
    if not climbing.any():
        return climbing
    direction = climb * (climbing / np.where(climbing, height, 1))[:, None]
    relief = (give(_FAR * size[:, None] * direction) * direction).sum(axis=1)
    # To climb this fast, the team's excess along y must be at least the sum of these.
    part = weight * height / (2 * WINDOW)
    return climbing & (relief < part / 2)
