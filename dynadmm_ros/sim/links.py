"""Who can hear whom, and who is running, at each moment of a scenario."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dynadmm_ros.arrays import Bools, Floats, Ints
from dynadmm_ros.network.block import Block
from dynadmm_ros.scenario.model import Outage, Scenario
from dynadmm_ros.scenario.topology import possible_links

if TYPE_CHECKING:
    import networkx as nx


class Links:
    """The links' state before any packet is lost; `network.channel` adds loss and delay."""

    def __init__(self, scenario: Scenario) -> None:
        network = scenario.network
        self._names = scenario.names
        self._index = {name: i for i, name in enumerate(self._names)}
        self._range = network.range
        self._pairs = possible_links(scenario)

        # An arc is one direction of a pair, and its key is receiver * robots + sender.
        arcs = np.r_[self._pairs, self._pairs[:, ::-1]]
        self._keys = np.sort(arcs[:, 0] * len(self._names) + arcs[:, 1])
        self._receiver, self._sender = np.divmod(self._keys, len(self._names))
        self._audible = np.ones(len(self._keys), dtype=bool)
        if network.one_way:
            self._audible = self._both_ways(network.links) | self._arcs(network.one_way)
        self._outages = [
            (outage, [self._index[name] for name in outage.robots], self._cut_by(outage))
            for outage in network.outages
        ]
        self._ordered: tuple[Block, Ints] | None = None

    @cached_property
    def graph(self) -> "nx.Graph":
        """Every pair that may ever be linked. The nodes are the names, in the scenario's order."""
        import networkx as nx

        graph = nx.empty_graph(self._names)
        graph.add_edges_from((self._names[a], self._names[b]) for a, b in self._pairs.tolist())
        return graph

    def up(self, block: Block, t: float, poses: Floats) -> Bools:
        """For each edge of ``Block.team(self.graph)``: can its owner hear its peer now?"""
        if self._ordered is None or self._ordered[0] is not block:
            keys = block.owner * block.size + block.peer_index
            self._ordered = block, np.searchsorted(self._keys, keys)
        return self._open(t, poses)[self._ordered[1]]

    def heard(self, t: float, poses: Floats) -> Ints:
        """Rows of a receiver's index and a sender's, for all that can be heard now."""
        open_now = self._open(t, poses)
        return np.c_[self._receiver[open_now], self._sender[open_now]]

    def running(self, t: float) -> Bools:
        """Which robots are switched on."""
        running = np.ones(len(self._names), dtype=bool)
        for outage, robots, _ in self._outages:
            if _during(outage, t):
                running[robots] = False
        return running

    def _open(self, t: float, poses: Floats) -> Bools:
        if self._range is None:
            open_now = self._audible.copy()
        else:
            place = poses[:, 0] + 1j * poses[:, 1]
            open_now = np.abs(place[self._receiver] - place[self._sender]) <= self._range + 1e-9
        for outage, _, cut in self._outages:
            if _during(outage, t):
                open_now[cut] = False
        return open_now

    def _cut_by(self, outage: Outage) -> Ints:
        off = [self._index[name] for name in outage.robots]
        silent = np.isin(self._receiver, off) | np.isin(self._sender, off)
        return np.flatnonzero(silent | self._both_ways(outage.links))

    def _both_ways(self, links: tuple[tuple[str, str], ...]) -> Bools:
        return self._arcs(links + tuple((b, a) for a, b in links))

    def _arcs(self, arcs: tuple[tuple[str, str], ...]) -> Bools:
        index, count = self._index, len(self._names)
        return np.isin(self._keys, [index[to] * count + index[sender] for sender, to in arcs])


def _during(outage: Outage, t: float) -> bool:
    return outage.start <= t + 1e-9 < outage.end  # a tick's time may be rounded just below
