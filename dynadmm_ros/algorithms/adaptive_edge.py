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
TRUST = 0.9  # in a sum: its weights are a little uneven, which costs about a tenth
_IS_SOURCE = (np.arange(64) < SOURCE_BITS).astype(np.float32)


def count_table(bits: int) -> Floats:
    """Entry n is how many random picks among ``bits`` it most likely took to set n of them."""
    taken = np.minimum(np.arange(bits + 1), bits - 0.5)
    return np.log1p(-taken / bits) / np.log1p(-1 / bits) + 0.0


def _worth_table(count: Floats) -> Floats:
    """The count, cut down where sources that share a bit cost more than `TRUST` allows for.

    The k sources of a bit weigh 1/k each, so a mean over n bits is as good as n / E[1/k] sources.
    """
    k = np.arange(1, 40)[:, None]
    odds = np.cumprod(count[1:] / SOURCE_BITS / k, axis=0)  # Poisson's, for k > 0
    effective = np.arange(1, len(count)) * odds.sum(axis=0) / (odds / k).sum(axis=0)
    return np.minimum(count, np.r_[0, effective] / TRUST)


_COUNT = count_table(SOURCE_BITS)
_WORTH = _worth_table(_COUNT)


class AdaptiveEdges:
    """Sums a window of ``slots`` independent vectors, each of ``width`` values, over the team.

    A robot's *views* of the sum are its edges' z and its own y. They lie in one array, so that the
    arithmetic treats them alike. ``rho`` weighs the edges against the robot's own.
    """

    def __init__(self, block: Block, slots: int, width: int, rho: float = 1.0) -> None:
        ends = np.cumsum(block.degree)
        lists = np.split(np.arange(block.edges), ends[:-1])
        self._views = Block({robot: (*edges, -1) for robot, edges in enumerate(lists)})
        self._own: Ints = ends + np.arange(block.size)
        self._first: Ints = self._own - block.degree
        self._edge: Ints = np.arange(block.edges) + block.owner
        self._owner, self._ends = block.owner, [0, *ends.tolist()]
        self._values: Floats = np.zeros((self._views.edges, slots, width))
        self._marks: Marks = np.zeros((self._views.edges, slots), np.uint64)
        self._known: Marks = np.zeros((block.size, slots), np.uint64)
        self._sums: Floats = np.zeros((block.size, slots, width))
        self._q: Floats = np.zeros((block.edges, slots, width))
        self._q_marks: Marks = np.zeros((block.edges, slots), np.uint64)
        self.set_rho(rho)

    @property
    def own(self) -> Floats:
        return self._values.take(self._own, 0)

    @property
    def z(self) -> Floats:
        return self._values.take(self._edge, 0)

    def set_rho(self, rho: float) -> None:
        self._rho = np.ones((self._views.edges, 1))
        self._rho[self._edge] = rho
        self._stale = True  # whether what is derived from the views is out of date

    def carry_over(self, old: "AdaptiveEdges", to: Ints, source: Ints) -> None:
        """Keep the same robots' own values, and the z of the edges that they still have."""
        here, there = np.r_[self._own, self._edge[to]], np.r_[old._own, old._edge[source]]
        self._values[here], self._marks[here] = old._values[there], old._marks[there]

    def clear(self, robots: Bools) -> None:
        views, self._stale = self._views.spread(robots), True
        self._values[views] = self._marks[views] = 0

    def shift(self, slots: int) -> None:
        """Drop the first slots, and add as many empty ones at the end."""
        for window in (self._values, self._marks, self._known, self._sums, self._q, self._q_marks):
            shift(window, slots)

    def add(self, robot: int, slot: int, value: Floats, marks: int) -> None:
        """Add to a robot's own y."""
        own, word = self._own[robot], np.uint64(marks)
        if self._stale or self._known[robot, slot] or marks.bit_count() > 1:
            self._values[own, slot] += value
            self._marks[own, slot] |= word
            self._stale = True
        else:  # the usual case: a new slot's only source is its sum and every q, with no solve
            edges = slice(*self._ends[robot : robot + 2])
            self._values[own, slot] = self._sums[robot, slot] = self._q[edges, slot] = value
            self._marks[own, slot] = self._known[robot, slot] = self._q_marks[edges, slot] = word

    def store(self, edges: Ints, slots: Ints, q: Floats, marks: Marks) -> None:
        """z ← q, for each of these pairs of an edge and a slot."""
        views, self._stale = self._edge.take(edges), True
        self._values[views, slots], self._marks[views, slots] = q, marks

    def sums(self) -> tuple[Floats, Marks]:
        """Each robot's estimate of the sum, and the marks that have reached it."""
        self._solve()
        return self._sums, self._known

    def reflections(self) -> tuple[Floats, Marks]:
        """Each edge's q and its marks: all that the robot knows from anyone but that neighbour.

        The marks are zero where the neighbour has already shown that it has them all.
        """
        self._solve()
        return self._q, self._q_marks

    def _solve(self) -> None:
        if not self._stale:
            return
        views, owner, edge = self._views, self._owner, self._edge
        bits = _bits(self._marks)
        penalty, z = self._weigh(bits)
        holders, total, pull = views.total(bits), views.total(penalty), views.total(z)
        self._known = np.bitwise_or.reduceat(self._marks, self._first, axis=0)
        self._sums = pull * (_count(holders > 0, _WORTH) / np.maximum(total, 1e-12))[..., None]

        others = holders.take(owner, 0) > bits.take(edge, 0)
        marks = np.packbits(others, axis=-1, bitorder="little").view("<u8")[..., 0]
        news = marks & ~self._marks.take(edge, 0) != 0
        rest = np.maximum(total.take(owner, 0) - penalty.take(edge, 0), 1e-12)
        scale = _count(others) * news / rest
        self._q = (pull.take(owner, 0) - z.take(edge, 0)) * scale[..., None]
        self._q_marks, self._stale = marks * news, False

    def _weigh(self, bits: NDArray[np.float32]) -> tuple[Floats, Floats]:
        """Each view's penalty and z, once a robot's views have shared out their bits.

        A view that holds n bits claims each with weight n⁴. The fullest views take nearly all,
        since they are the most evenly mixed. Powers from 3 to 8 measure alike.
        """
        held = bits @ _IS_SOURCE
        cube = held * held * held
        claims = self._views.total(bits * (cube * held)[..., None])
        won = bits / self._views.spread(np.maximum(claims, 1))
        share = won @ _IS_SOURCE * cube * self._rho
        return share * _COUNT.take(held.astype(np.intp)), self._values * share[..., None]


def shift(window: NDArray, slots: int) -> None:
    """Move a window on in place, along its second axis."""
    window[:, :-slots] = window[:, slots:]
    window[:, -slots:] = 0


def count_sources(marks: Marks) -> Floats:
    """About how many sources set these marks."""
    return _count(_bits(marks))


def _bits(marks: Marks) -> NDArray[np.float32]:
    octets = np.ascontiguousarray(marks, "<u8").view(np.uint8)
    return np.unpackbits(octets, bitorder="little").reshape(*marks.shape, 64).astype(np.float32)


def _count(bits: NDArray, table: Floats = _COUNT) -> Floats:
    return table.take((bits @ _IS_SOURCE).astype(np.intp))
