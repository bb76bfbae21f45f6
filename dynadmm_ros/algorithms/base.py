"""What the simulator and the nodes ask of an algorithm."""

from typing import Protocol

from dynadmm_ros.arrays import Bools, Floats
from dynadmm_ros.network.block import Block


class Algorithm(Protocol):
    """One round is `send`, then the network, then `receive`."""

    block: Block

    def send(self) -> Floats:
        """Solve each robot's local problem, and return one packet an edge: (edges, width)."""

    def receive(self, packets: Floats, arrived: Bools) -> None:
        """Take what each edge heard. Rows where nothing arrived are finite but meaningless."""
