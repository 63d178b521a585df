"""A surface that transmits and reflects at once (STAR)."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyirs import _checks
from pyirs._arrays import Real
from pyirs._ext.surfaces.star import Star
from pyirs.model.surfaces import alignment
from pyirs.model.surfaces.base import Setting, Surface, finite_array
from pyirs.model.surfaces.parametrization import SurfaceHops, SurfaceParametrization, on_levels, stacked
from pyirs.model.surfaces.scattering import Scattering
from pyirs.model.tolerance import ROUNDING, input_error

PROTOCOLS = ("energy", "coupled", "mode")  # each holds the designs of the next


@dataclass(frozen=True)
class StarModel(Surface):
    """Each element reflects with r to the users in front and transmits with t to those behind, ``|r|² + |t|² = 1``.

    Its entry of a solution's ``configuration`` is r and t as (2, M). Phases alone stand for an even split: equal
    amplitudes, or under ``"mode"`` elements that reflect and transmit in turn. For time switching use
    ``OMAOptimizer(dynamic=True)``.

    Args:
        elements: The number of elements.
        behind: (K,) True for each user on the far side from the station.
        protocol: ``"energy"`` (energy splitting), ``"mode"`` (mode switching: ``r t = 0``) or ``"coupled"``
            (``Re(r t*) = 0``, as a lossless passive element needs).
        bits: Phase resolution B, 1 to 16, of both r and t; the split stays continuous. One bit allows no
            quarter turn, so ``"coupled"`` is then mode switching.
        station: The station that sets it under :class:`PerCell`. None for the one that lights it most.
    """

    _: KW_ONLY
    behind: Sequence[bool] = field()
    protocol: str = "energy"
    bits: int | None = None

    kind: ClassVar[str] = "star"

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.one_of("protocol", self.protocol, PROTOCOLS)
        behind = _checks.vector("behind", self.behind)
        if not ((behind == 0) | (behind == 1)).all():
            raise ValueError(f"behind={self.behind!r} are not truth values: give True or False for each user")
        self._set(behind=tuple((behind == 1).tolist()))

    @property
    def _switches(self) -> bool:
        return self.protocol == "mode" or (self.protocol == "coupled" and self.bits == 1)

    def _plain(self, phases: Real, incident_w: Real | None) -> Setting:
        phasors = np.exp(1j * phases)
        if self._switches:
            return phasors * (np.arange(self.elements) % 2 == [[0], [1]])
        return phasors * np.array([[1], [1j if self.protocol == "coupled" else 1]]) / np.sqrt(2)

    def _checked(self, name: str, setting: ArrayLike, incident_w: Real | None) -> Setting:
        both = finite_array(name, setting, complex, (2, self.elements), "r and t as (2, M)")
        given = both
        if max(np.abs(miss).max(initial=0) for miss in self._misses(both).values()) > ROUNDING:
            both = self._nearest(name, both)
        if self.bits is not None:
            sizes, angles = np.abs(both), np.angle(both) * (np.abs(both) > ROUNDING)
            allowed = input_error(given) / np.maximum(sizes, ROUNDING)
            if (levels := self._on_levels(f"the phases of {name}", angles, 2 * allowed)) is not angles:
                both = self._nearest(name, sizes * np.exp(1j * levels), 1.0)
        return both

    def _misses(self, both: Setting) -> dict[str, Any]:
        overlap = both[0] * both[1].conj()
        rules = {"mode": {"r t = 0": overlap}, "coupled": {"Re(r t*) = 0": overlap.real}}.get(self.protocol, {})
        return {"|r|² + |t|² = 1": (np.abs(both) ** 2).sum(0) - 1, **rules}

    def _nearest(self, name: str, both: Setting, error: float | None = None) -> Setting:
        """The setting that rounded input stands for. The weaker of r and t gives way."""
        for rule, miss in self._misses(both).items():
            if len(broken := np.flatnonzero(np.abs(miss) > 3 * (error or input_error(both)))):
                raise ValueError(
                    f"{name} misses {rule} by {abs(miss[broken[0]]):.3g} at element {broken[0]}: "
                    f"the protocol {self.protocol!r} needs it"
                )
        weaker = np.abs(both).argmin(0) == [[0], [1]]
        if self.protocol == "coupled":
            quarter = 1j * np.exp(1j * np.angle(both[::-1]))
            both = np.where(weaker, quarter * (both * quarter.conj()).real, both)
        elif self.protocol == "mode":
            both = both * ~weaker
        return both / np.linalg.norm(both, axis=0)

    def _alignment(self) -> alignment.Alignment:
        """Under each protocol, all goes to the side of a lone user."""
        return alignment.by_phases(self)

    def _scattering(self, setting: Setting) -> Scattering:
        return Scattering.of_diagonals(setting, np.array(self.behind, np.intp))

    def _for_users(self, users: Sequence[int] | NDArray[np.intp]) -> Self:
        return replace(self, behind=[self.behind[user] for user in users])

    def _check_users(self, users: int) -> None:
        if len(self.behind) != users:
            raise ValueError(f"behind has {len(self.behind)} entries: give one for each of the {users} users")

    def _parametrize(self, links: SurfaceHops) -> SurfaceParametrization:
        levels, tied = 2**self.bits if self.bits else 0, self.protocol == "coupled" and not self._switches
        kernel = Star(links, levels, tied, self._switches, sides=list(self.behind))

        def setting(x: Real) -> Setting:
            front, back, split = x.reshape(3, -1)[:, : self.elements]
            front = on_levels(front, levels)
            back = front + np.pi / 2 if tied else on_levels(back, levels)
            amplitudes = np.array([np.cos(split), np.sin(split)])
            if self._switches:
                amplitudes = np.sign(amplitudes) * (np.abs(amplitudes).argmax(0) == [[0], [1]])
            return amplitudes * np.exp(1j * np.array([front, back]))

        def variables(both: Setting) -> Real:
            (front, back), (reflects, transmits) = np.angle(both), np.abs(both)
            if tied:
                front = np.where(reflects > ROUNDING, front, back - np.pi / 2)
                transmits = transmits * np.sin(back - front)
            return stacked(kernel, front, back, np.arctan2(transmits, reflects))

        return SurfaceParametrization(kernel, setting, variables)

    def _narrower(self) -> Surface | None:
        return None if self._switches else replace(self, protocol=PROTOCOLS[PROTOCOLS.index(self.protocol) + 1])
