"""The edge iteration with a penalty for each direction of each edge, chosen as it runs.

The team wants Σ yᵢ, where only some robots, the sources, have a yᵢ. As a consensus problem, that
is the number of sources times x = argmin Σ ½‖x − yᵢ‖². Robot i repeats

    x = argmin fᵢ(x) − (Σⱼ z[j])ᵀx + (Σⱼ ρⱼᵢ/2)‖x‖²
    send j:  (ρⱼᵢ + ρᵢⱼ)x − z[j]        on q from j:  z[j] ← q        lost: no change

which is `edge` at α = 1, where ρᵢⱼ = ρⱼᵢ = ρ. Here a packet's penalty is instead the number of
sources behind it. News then crosses a hop a round at full strength, where a fixed penalty lets it
diffuse, and the team's size does not enter. On a tree this is Gaussian message passing.

Round a loop, one source comes back on several edges. So each source sets one bit of a word of
*marks* that travels with the sum, and the receiver scales down each edge's penalty, and its z with
it, until the edges share each bit once. The result is always a convex combination of the yᵢ, times
the count of the marks; its weights are close to equal, but not exactly so.
"""

import numpy as np
from numpy.typing import NDArray

from dynadmm_ros.arrays import Bools, Floats, Ints
from dynadmm_ros.network.block import Block

Marks = NDArray[np.uint64]

SOURCE_BITS = 56  # the word's other bits are the caller's, and spread without being counted
SOURCES = np.uint64(2**SOURCE_BITS - 1)
_IS_SOURCE = (np.arange(64) < SOURCE_BITS).astype(np.float32)


def count_table(bits: int) -> Floats:
    """Entry n is how many random picks among ``bits`` it most likely took to set n of them."""
    taken = np.minimum(np.arange(bits + 1), bits - 0.5)
    return np.log1p(-taken / bits) / np.log1p(-1 / bits) + 0.0


_COUNT = count_table(SOURCE_BITS)


class AdaptiveEdges:
    """Sums ``slots`` independent vectors of ``width`` values over the team.

    A robot's *views* of the sum are its edges' z and its own y. They lie in one array, so that the
    arithmetic treats them alike. ``rho`` weighs the edges against the robot's own.
    """

    def __init__(self, block: Block, slots: int, width: int, rho: float = 1.0) -> None:
        lists = np.split(np.arange(block.edges), np.cumsum(block.degree)[:-1])
        self._views = Block({robot: (*edges, -1) for robot, edges in enumerate(lists)})
        self.own: Ints = np.cumsum(block.degree + 1) - 1
        self._first = self.own - block.degree
        self.edge: Ints = np.arange(block.edges) + block.owner
        self.values: Floats = np.zeros((self._views.edges, slots, width))
        self.marks: Marks = np.zeros((self._views.edges, slots), np.uint64)
        self._owner = block.owner
        self.set_rho(rho)

    def set_rho(self, rho: float) -> None:
        self._rho = np.ones((self._views.edges, 1))
        self._rho[self.edge] = rho

    def carry_over(self, old: "AdaptiveEdges", to: Ints, source: Ints) -> None:
        """Keep the same robots' own values, and the z of the edges that they still have."""
        views, old_views = np.r_[self.own, self.edge[to]], np.r_[old.own, old.edge[source]]
        self.values[views], self.marks[views] = old.values[old_views], old.marks[old_views]

    def clear(self, robots: Bools) -> None:
        views = self._views.spread(robots)
        self.values[views] = self.marks[views] = 0

    def solve(self) -> tuple[Floats, Marks]:
        """Each robot's estimate of the sum, and the marks of the sources in it."""
        _, claims, penalty, z = self._weigh()
        sources = _COUNT.take(_tally(np.sign(claims)))
        scale = sources / np.maximum(self._views.total(penalty), 1e-12)
        return self._views.total(z) * scale[..., None], self.known()

    def known(self) -> Marks:
        """The marks that have reached each robot."""
        return np.bitwise_or.reduceat(self.marks, self._first, axis=0)

    def reflect(self) -> tuple[Floats, Marks]:
        """Each edge's q and its marks: all that the robot knows from anyone but that neighbour.

        The marks are zero where the neighbour has already shown that it has them all.
        """
        bits, _, penalty, z = self._weigh()

        def without_edge(views: NDArray) -> NDArray:
            return self._views.total(views).take(self._owner, 0) - views.take(self.edge, 0)

        others = without_edge(bits) > 0
        marks = np.packbits(others, axis=-1, bitorder="little").view("<u8")[..., 0]
        news = marks & ~self.marks.take(self.edge, 0) != 0
        scale = _COUNT[_tally(others)] * news / np.maximum(without_edge(penalty), 1e-12)
        return without_edge(z) * scale[..., None], marks * news

    def _weigh(self) -> tuple[NDArray, NDArray, Floats, Floats]:
        """Each view's bits, each robot's claims on them, and each view's share of penalty and z.

        A view that holds n bits claims each with weight n⁴. The fullest views take nearly all,
        since they are the most evenly mixed. Powers from 3 to 8 measure alike.
        """
        bits = _bits(self.marks)
        held = bits @ _IS_SOURCE
        cube = held * held * held
        claims = self._views.total(bits * (cube * held)[..., None])
        price = self._views.spread(1 / np.maximum(claims, 1))
        share = (bits * price) @ _IS_SOURCE * cube * self._rho
        return (
            bits,
            claims,
            share * _COUNT.take(held.astype(np.intp)),
            self.values * share[..., None],
        )


def count_sources(marks: Marks) -> Floats:
    """About how many sources set these marks."""
    return _COUNT[_tally(_bits(marks))]


def _bits(marks: Marks) -> NDArray[np.float32]:
    octets = np.ascontiguousarray(marks, "<u8").view(np.uint8)
    return np.unpackbits(octets, bitorder="little").reshape(*marks.shape, 64).astype(np.float32)


def _tally(bits: NDArray) -> Ints:
    return (bits @ _IS_SOURCE).astype(np.intp)
