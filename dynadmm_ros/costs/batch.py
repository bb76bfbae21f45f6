"""Linear algebra with a leading robot axis, which any matrix may lack."""

import numpy as np
from scipy.linalg.lapack import dgesv

from dynadmm_ros.arrays import Floats


def times(matrix: Floats, x: Floats) -> Floats:
    return np.einsum("...ij,...j->...i", matrix, x)


def diagonal(entries: Floats, shape: tuple[int, ...]) -> Floats:
    """Diagonal matrices, from entries that broadcast to ``shape``: (robots, p)."""
    return np.broadcast_to(entries, shape)[..., None] * np.eye(shape[-1])


def solve(matrix: Floats, g: Floats, shift: Floats) -> Floats:
    """(M + shift·I)⁻¹g for symmetric M and one shift a robot; LinAlgError if it is singular."""
    if len(g) == 1 and matrix.size == g.size**2:  # a node's block: one bare call to LAPACK
        shifted = matrix.reshape(g.size, g.size).copy()
        shifted.flat[:: g.size + 1] += shift[0]
        *_, x, singular = dgesv(shifted, g[0])
        if singular:
            raise np.linalg.LinAlgError("singular matrix")
        return x[None]
    if g.shape[1] != 2:
        shifted = matrix + shift[:, None, None] * np.eye(g.shape[1])
        return np.asarray(np.linalg.solve(shifted, g[..., None])[..., 0], dtype=float)
    # In the plane, where most robots work, Cramer's rule costs half of what LAPACK's calls do.
    a, b, d = matrix[..., 0, 0] + shift, matrix[..., 0, 1], matrix[..., 1, 1] + shift
    determinant = a * d - b * b
    if not determinant.all():
        raise np.linalg.LinAlgError("singular matrix")
    x = np.empty(g.shape)
    x[:, 0] = (d * g[:, 0] - b * g[:, 1]) / determinant
    x[:, 1] = (a * g[:, 1] - b * g[:, 0]) / determinant
    return x
