"""A beyond-diagonal surface, whose elements are wired to each other."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Real
from pyirs._ext.surfaces.connected import Connected
from pyirs.model.surfaces import alignment
from pyirs.model.surfaces.base import Setting, Surface, finite_array
from pyirs.model.surfaces.parametrization import SurfaceHops, SurfaceParametrization
from pyirs.model.surfaces.passive import SurfaceModel
from pyirs.model.surfaces.scattering import Scattering
from pyirs.model.tolerance import ROUNDING, SINGLE, input_error

MAX_GROUP = 4096  # one such block takes 256 MiB
MAX_WORK = 2**28  # the cubes of the climbed blocks' sizes, added up: one step then takes about a second
PROBED = 256  # larger blocks are checked on a few vectors, since B Bᴴ would take as long as the solve


@dataclass(frozen=True)
class ConnectedModel(Surface):
    """Θ is block diagonal, with symmetric unitary blocks: a lossless, reciprocal network joins each group.

    Its entry of a solution's ``configuration`` is the (M / G, G, G) blocks. Phases alone stand for a diagonal Θ.
    It needs both hops, not only their cascade.

    Args:
        elements: The number of elements.
        group: G, the number of consecutive elements in a block, up to 4096. It divides ``elements``.
            None for one block: a fully connected surface.
        station: The station that sets it under :class:`PerCell`. None for the one that lights it most.
    """

    group: int | None = None

    kind: ClassVar[str] = "connected"
    needs_hops: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.group is not None:
            self._set(group=_checks.count("group", self.group))
        if self.elements % self._size:
            raise ValueError(
                f"group={self.group} does not divide the {self.elements} elements: give a divisor, or None"
            )
        if self._size > MAX_GROUP:
            raise ValueError(f"a group of {self._size} elements is past the limit of {MAX_GROUP}: give a smaller group")

    @property
    def _size(self) -> int:
        return self.group or max(self.elements, 1)

    @property
    def _setting_size(self) -> int:
        return self.elements * self._size

    def _plain(self, phases: Real, incident_w: Real | None) -> Setting:
        return np.exp(1j * phases).reshape(-1, self._size, 1) * np.eye(self._size)

    def _checked(self, name: str, setting: ArrayLike, incident_w: Real | None) -> Setting:
        shape = self.elements // self._size, self._size, self._size
        blocks = _checks.frozen_array(name, setting, complex)
        blocks = finite_array(name, blocks[None] if blocks.ndim == 2 else blocks, complex, shape, "(M / G, G, G)")
        worst = _misses(blocks)
        if max(worst.values()) <= ROUNDING:
            return blocks
        for rule, miss in worst.items():
            if miss > 2 * self._size**0.5 * max(input_error(blocks), SINGLE):
                raise ValueError(f"{name} has a block that is not {rule}, by {miss:.3g}: give U Uᵀ for a unitary U")
        left, _, right = np.linalg.svd((blocks + blocks.mT) / 2)
        return left @ right

    def _alignment(self) -> alignment.Alignment:
        return alignment.by_groups(self._size)

    def _scattering(self, setting: Setting) -> Scattering:
        return Scattering(setting[None])

    def _parametrize(self, links: SurfaceHops) -> SurfaceParametrization:
        """A block acts on the links only within their span, of at most N + K dimensions, so the climb stays in that."""
        assert links.reflected is not None
        users, (copies, _, each), size = len(links.reflected), links.incident.shape, self._size
        antennas = copies * each
        span = size if links.siblings is not None else min(size, users + antennas)
        if self.elements // size * span**3 > MAX_WORK:
            why = "for many slots at once" if links.siblings is not None else f"for F (N + R) = {users + antennas}"
            raise ValueError(
                f"connected groups of {size} elements are past the limit {why}: M / G · {span}³ must be at most "
                f"{MAX_WORK:,}, so give a smaller group"
            )
        if span == size:
            kernel = Connected(links, size)
            return SurfaceParametrization(
                kernel, lambda x: self._blocks(x, size), lambda blocks: _variables(kernel, blocks)
            )
        both = np.hstack([*links.incident, links.reflected.T]).reshape(-1, size, span)
        basis, inside = np.linalg.qr(both)
        inside = inside.reshape(-1, span)
        kernel = Connected(
            links._replace(
                incident=np.stack(np.hsplit(inside[:, :antennas], copies)), reflected=inside[:, antennas:].T
            ),
            span,
        )

        def setting(x: Real) -> Setting:
            """The identity outside a real space that holds the links, so that it costs O(G²), not O(G³)."""
            real = np.linalg.qr(np.concatenate([basis.real, basis.imag], axis=2))[0]
            own = (real.mT @ basis).conj()
            rest = np.linalg.qr(own, mode="complete")[0][:, :, span:]
            change = own @ self._blocks(x, span) @ own.mT + rest @ rest.mT - np.eye(real.shape[2])
            blocks = real @ change @ real.mT
            blocks[:, range(size), range(size)] += 1
            return blocks

        return SurfaceParametrization(kernel, setting, lambda blocks: _variables(kernel, basis.mT @ blocks @ basis))

    def _narrower(self) -> Surface:
        return SurfaceModel(self.elements, station=self.station)

    def _from_narrower(self, setting: Setting) -> Setting:
        return self._plain(setting, None)

    def _blocks(self, x: Real, size: int) -> Complex:
        """``Uᵀ U``, where U is the variables' matrix with its rows made orthonormal one after another."""
        free = x[: 2 * size * size * (self.elements // self._size)].view(complex).reshape(-1, size, size)
        columns, triangle = np.linalg.qr(free.mT)
        columns = columns * np.exp(1j * np.angle(triangle.diagonal(axis1=1, axis2=2)))[:, None]
        return columns @ columns.mT


def _misses(blocks: Complex) -> dict[str, float]:
    size = blocks.shape[1]
    probes = np.eye(size) if size <= PROBED else np.exp(2j * np.pi * np.random.default_rng(0).random((size, 8)))
    images = blocks @ probes
    misses = {"symmetric": images - blocks.mT @ probes, "unitary": (blocks.mT @ images.conj()).conj() - probes}
    return {rule: float(np.abs(miss).max(initial=0)) for rule, miss in misses.items()}


def _variables(kernel: Connected, blocks: Complex) -> Real:
    """A U for which ``Uᵀ U`` is the symmetric unitary matrix nearest to each block: Takagi's factorization."""
    size = blocks.shape[1]
    near = blocks + 1e-6 * np.eye(size)  # so that no singular value is 0, and its vector undetermined
    vectors = np.linalg.eigh(np.block([[near.real, near.imag], [near.imag, -near.real]]))[1][:, :, size:]
    rows = np.ascontiguousarray((vectors[:, :size] + 1j * vectors[:, size:]).mT).view(float).ravel()
    return np.pad(rows, (0, kernel.size - len(rows)))
