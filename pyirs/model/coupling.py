"""Elements that scatter onto each other: ``h = direct + reflected Θ (I − S Θ)⁻¹ incident``, for a diagonal Θ."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Index
from pyirs.model.errors import UnsupportedProblemError
from pyirs.model.tolerance import SINGLE

MAX_COUPLED = 1024  # elements, where each step of a climb factorizes I − S Θ
MAX_ONE_WAY = 4096  # S then takes 256 MiB


def checked_coupling(coupling: ArrayLike, realization: Any, has_hops: bool) -> Complex:
    elements = realization.num_elements
    if realization._wideband:
        raise UnsupportedProblemError("coupling is not built for subcarriers: use it in a Realization")
    if elements > MAX_ONE_WAY:
        raise ValueError(f"coupling among M = {elements} elements is past the limit of {MAX_ONE_WAY}: use fewer")
    matrix = _checks.frozen_array("coupling", coupling, complex)
    _checks.shaped("coupling", matrix, (elements, elements), "(M, M)")
    if not _checks.energy("coupling", matrix):
        return matrix
    if not has_hops:
        raise ValueError("coupling needs both hops, not their cascade: give incident and reflected")
    for surface in realization.surfaces:
        if not surface._couples:
            raise UnsupportedProblemError(
                f"coupling is not built for a {type(surface).__name__}: use SurfaceModel or ElementModel"
            )
    if one_way_order(matrix, realization.slices) is None:
        if elements > MAX_COUPLED:
            raise ValueError(
                f"coupling among M = {elements} elements is past the limit of {MAX_COUPLED}, or {MAX_ONE_WAY} where "
                "waves only pass one way from surface to surface: use fewer"
            )
        sizes = np.abs(matrix)
        if sizes.sum(0).max() * sizes.sum(1).max() > 1 and (norm := np.linalg.norm(matrix, 2)) > 1 + SINGLE:
            raise ValueError(
                f"coupling has a singular value of {norm:.6g}, so it is not passive: give S-parameters, with at most 1"
            )
    return matrix


def one_way_order(coupling: Complex, slices: Sequence[slice]) -> list[int] | None:
    """The surfaces in an order in which each lights only later ones, or None if a wave can come back."""
    sources = {
        index: [other for other, columns in enumerate(slices) if coupling[rows, columns].any()]
        for index, rows in enumerate(slices)
    }
    try:
        return list(TopologicalSorter(sources).static_order())
    except CycleError:
        return None


def arriving(coupling: Complex, slices: Sequence[slice], coefficients: Complex, incident: Complex) -> Complex:
    """``(I − S Θ)⁻¹ incident``: all that falls on the elements, for each column of ``incident``."""
    if (order := one_way_order(coupling, slices)) is None:
        return np.asarray(np.linalg.solve(np.eye(len(coupling)) - coupling * coefficients, incident), complex)
    waves = incident.copy()
    for index in order:
        waves[slices[index]] += coupling[slices[index]] @ (coefficients[:, None] * waves)
    return waves


def links_left(realization: Any, coefficients: Complex, free: Index) -> dict[str, Complex]:
    """The links and the coupling of the ``free`` elements, once the others reflect with their (M,) coefficients.

    The free elements' coefficients are 0.
    """
    coupling, antennas = realization.coupling, realization.num_antennas
    sources = np.hstack([realization.incident, coupling[:, free]])
    leaving = coefficients[:, None] * arriving(coupling, realization.slices, coefficients, sources)
    at_users, at_free = realization.reflected @ leaving, sources[free] + coupling[free] @ leaving
    return {
        "direct": realization.direct + at_users[:, :antennas],
        "reflected": realization.reflected[:, free] + at_users[:, antennas:],
        "incident": at_free[:, :antennas],
        "coupling": at_free[:, antennas:],
    }
