"""Packets that are plain vectors, as most algorithms' are."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.blas import dasum

from dynadmm_ros.arrays import Bools, Floats, Ints

LARGEST_VALUE = 1e100  # far beyond any real use, and still safe to square


class VectorCodec:
    """A fixed number of little-endian float64 values."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.largest = 8 * width

    def blank(self, edges: int) -> Floats:
        return np.zeros((edges, self.width))

    def sizes(self, packets: Floats) -> Ints:
        return np.full(len(packets), self.largest)

    def encode(self, packets: Floats) -> list[bytes]:
        whole, size = packets.astype("<f8", copy=False).tobytes(), self.largest
        return [whole[edge * size : (edge + 1) * size] for edge in range(len(packets))]

    def decode(self, payloads: Sequence[bytes | None]) -> tuple[Floats, Bools]:
        """The packets, and which are sound. The rest, and those that were None, are zero."""
        missing = b"\xff" * self.largest  # NaN
        whole = [data if data and len(data) == self.largest else missing for data in payloads]
        packets = np.frombuffer(bytearray().join(whole), "<f8").reshape(len(whole), self.width)
        if packets.size and dasum(packets.ravel()) <= LARGEST_VALUE:  # the usual case, in one call
            return packets, np.array([True] * len(whole))
        sound = np.logical_and.reduce(np.abs(packets) <= LARGEST_VALUE, axis=1)
        return np.where(sound[:, None], packets, 0.0), sound
