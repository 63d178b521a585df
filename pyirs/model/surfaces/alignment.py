"""The setting of a surface that is best for one user and one beam, in closed form and for P users at once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pyirs._arrays import Complex

ANGLES = 1024
TINY = 1e-150


class Alignment(NamedTuple):
    """``row(g, f*)`` is the (P, M) ``g Θ`` with the largest ``Re(g Θ f)``, and may overwrite f*.

    With ``any_phase``, the surface can give that sum any phase at no loss.
    """

    row: Callable[[Complex, Complex], Complex]
    any_phase: bool


def alignment_of(surface: Any) -> Alignment | None:
    """None for a kind without a closed form, and for a subclass, which may have changed what the form rests on."""
    return surface._alignment() if "_alignment" in vars(type(surface)) else None


def by_groups(size: int) -> Alignment:
    """A symmetric unitary block can turn any vector into any other of the same norm."""

    def norms(rows: Complex) -> Any:
        if size == 1:
            return np.abs(rows)
        groups = rows.reshape(len(rows), -1, size)
        return np.sqrt(np.vecdot(groups, groups).real).repeat(size, axis=1)

    def row(reflected: Complex, wanted: Complex) -> Complex:
        wanted *= norms(reflected) / (norms(wanted) + TINY)
        return wanted

    return Alignment(row, any_phase=True)


def by_states(states: Complex) -> Alignment:
    """For each phase of ``g f``, a table holds the state that gives the largest real part."""
    phasors = np.exp(2j * np.pi * (np.arange(ANGLES) + 0.5) / ANGLES)
    table = np.array([states[(states * phasor).real.argmax()] for phasor in -phasors])

    def row(reflected: Complex, wanted: Complex) -> Complex:
        places = (np.angle(reflected * wanted.conj()) + np.pi) * (ANGLES / (2 * np.pi))
        return reflected * table.take(places.astype(np.intp), mode="wrap")

    return Alignment(row, any_phase=False)


def by_phases(surface: Any) -> Alignment:
    if surface.bits is None and surface.amplitude is None:
        return by_groups(1)
    phases = np.linspace(0, 2 * np.pi, ANGLES if surface.bits is None else 2**surface.bits, endpoint=False)
    return by_states(surface.amplitudes(phases) * np.exp(1j * phases))
