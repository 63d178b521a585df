"""The scattering matrix of one surface, in the one form that all kinds share."""

from typing import NamedTuple

import numpy as np

from pyirs._arrays import Complex, Index


class Scattering(NamedTuple):
    """A block-diagonal Θ for each side of a surface. A diagonal Θ has blocks of one element.

    Attributes:
        blocks: (sides, M / G, G, G). Side 0 is the front.
        sides: (K,) the side that each user is on, or None if all are in front.
    """

    blocks: Complex
    sides: Index | None = None

    @classmethod
    def of_diagonals(cls, diagonals: Complex, sides: Index | None = None) -> "Scattering":
        """From (M,) or (sides, M) coefficients."""
        return cls(np.atleast_2d(diagonals)[:, :, None, None], sides)

    def front(self) -> Complex:
        """(M,) diagonal of the Θ in front."""
        return self.blocks[0].diagonal(axis1=1, axis2=2).ravel()

    def through(self, reflected: Complex) -> Complex:
        """(K, M) rows ``reflected[k] @ Θ_k``."""
        blocks = self.blocks if self.sides is None else self.blocks[self.sides]
        _, count, group, _ = blocks.shape
        if group == 1:
            return reflected * blocks[:, :, 0, 0]
        return (reflected.reshape(len(reflected), count, 1, group) @ blocks).reshape(reflected.shape)

    def matrix(self, user: int) -> Complex:
        """(M, M) Θ_k."""
        blocks = self.blocks[0 if self.sides is None else self.sides[user]]
        count, group, _ = blocks.shape
        matrix = np.zeros((count, group, count, group), complex)
        matrix[np.arange(count), :, np.arange(count)] = blocks
        return matrix.reshape(count * group, count * group)
