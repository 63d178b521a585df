"""The scattering matrix of one surface, in the one form that all kinds share."""

from typing import NamedTuple

import numpy as np

from pyirs._arrays import Complex, Index


class Scattering(NamedTuple):
    """A block-diagonal Θ for each side of a surface. A diagonal Θ has blocks of one element.

    Attributes:
        blocks: (sides, M / G, G, G). Side 0 is the front.
        sides: (K,) the side that each user is on, or None if all are in front.
        by_subcarrier: Whether the first axis of ``blocks`` holds subcarriers in place of sides.
    """

    blocks: Complex
    sides: Index | None = None
    by_subcarrier: bool = False

    @classmethod
    def of_diagonals(cls, diagonals: Complex, sides: Index | None = None) -> "Scattering":
        """From (M,) or (sides, M) coefficients."""
        return cls(np.atleast_2d(diagonals)[:, :, None, None], sides)

    def front(self) -> Complex:
        """(M,) diagonal of the Θ in front, in the middle of the band."""
        return self.blocks[len(self.blocks) // 2 * self.by_subcarrier].diagonal(axis1=1, axis2=2).ravel()

    def through(self, reflected: Complex, row_users: Index | None = None) -> Complex:
        """(…, R, M) rows ``reflected[k] @ Θ_k``. ``row_users`` is each row's user, where some have several."""
        blocks = self.blocks[:, None] if self.by_subcarrier else self.blocks
        if self.sides is not None:
            blocks = blocks[self.sides if row_users is None else self.sides[row_users]]
        count, group = blocks.shape[-3:-1]
        if group == 1:
            return reflected * blocks[..., 0, 0]
        return (reflected.reshape(*reflected.shape[:-1], count, 1, group) @ blocks).reshape(reflected.shape)

    def matrix(self, user: int, subcarrier: int | None = None) -> Complex:
        """(M, M) Θ_k."""
        blocks = self.blocks[0 if self.sides is None else self.sides[user]]
        if self.by_subcarrier:
            blocks = self.blocks[len(self.blocks) // 2 if subcarrier is None else subcarrier]
        count, group, _ = blocks.shape
        matrix = np.zeros((count, group, count, group), complex)
        matrix[np.arange(count), :, np.arange(count)] = blocks
        return matrix.reshape(count * group, count * group)
