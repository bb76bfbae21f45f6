"""Step a team as one block, and as one block a robot, on the same packets."""

import numpy as np

from dynadmm_ros.network.block import Block
from dynadmm_ros.network.channel import Channel, Radio


class Apart:
    """Blocks of one robot each, side by side, that look like one algorithm."""

    def __init__(self, block, members):
        self.block, self.members = block, members

    @property
    def x(self):
        return np.concatenate([member.x for member in self.members])

    def send(self):
        return np.concatenate([member.send() for member in self.members])

    def receive(self, packets, arrived):
        for i, member in enumerate(self.members):
            member.receive(packets[self.block.owner == i], arrived[self.block.owner == i])


def lone_blocks(graph):
    return [Block({robot: graph[robot]}) for robot in graph]


def assert_same_iterates(whole, members, rounds=30, before_round=lambda k: None):
    apart = Apart(whole.block, members)
    channels = [Channel(whole.block, Radio(loss=0.3, jitter=3), seed=1) for _ in range(2)]
    for k in range(rounds):
        before_round(k)
        for algorithm, channel in zip((whole, apart), channels, strict=True):
            algorithm.receive(*channel.carry(algorithm.send())[:2])
        np.testing.assert_allclose(apart.x, whole.x, atol=1e-9)
    assert np.abs(whole.x).max() > 0
