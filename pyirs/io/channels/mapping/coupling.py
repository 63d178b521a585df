"""A mapping's matrix S among the elements: one variable, or one for each block between the surfaces."""

from itertools import product
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from pyirs.io.channels.mapping.formulas import MappingError
from pyirs.io.channels.mapping.term_readers import VariableReader
from pyirs.model.coupling import MAX_ONE_WAY
from pyirs.model.stations import spans


class Block(Protocol):
    def read(self, draw: int) -> NDArray[Any]: ...


class MappedCoupling:
    """``blocks`` holds each block with the readers of its variables, or None where it is zero."""

    def __init__(
        self, blocks: list[tuple[Block, list[VariableReader]] | None], elements: int, surfaces: list[int]
    ) -> None:
        if not 0 < elements <= MAX_ONE_WAY:
            raise MappingError(f"coupling is given with M = {elements} elements: it takes 1 to {MAX_ONE_WAY}")
        parts = spans([elements] if len(blocks) == 1 else surfaces)
        if len(blocks) not in (len(parts), len(parts) ** 2):
            raise MappingError(
                f"coupling has {len(blocks)} blocks, but incident and reflected name {len(parts) or 1} surface(s): "
                "map those with one variable for each surface, and give one block for each, or for each pair row by row"
            )
        places = zip(parts, parts, strict=True) if len(blocks) == len(parts) else product(parts, parts)
        self._elements = elements
        self._blocks: list[tuple[Block, tuple[slice, slice]]] = []
        for block, place in zip(blocks, places, strict=True):
            if block:
                _check_shape(block[1], tuple(part.stop - part.start for part in place))
                self._blocks.append((block[0], place))

    def read(self, draw: int) -> NDArray[Any]:
        matrix = np.zeros((self._elements, self._elements), complex)
        for block, place in self._blocks:
            matrix[place] = block.read(draw).reshape(matrix[place].shape)
        return matrix


def _check_shape(readers: list[VariableReader], wanted: tuple[int, ...]) -> None:
    for reader in readers:
        if (shape := tuple(reader.parts("M").values())) != wanted:
            raise MappingError(
                f"{reader} gives a matrix of {shape}, but its place among the elements needs {wanted}: the rows are "
                "the elements that receive, and the columns those that send. Write [M2,M1] to turn it"
            )
