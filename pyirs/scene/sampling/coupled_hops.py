"""Joins the surfaces' own coupling and the links between them into one S, and fits the two hops to it."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pyirs._arrays import Complex
from pyirs.model.stations import spans
from pyirs.scene.added_settings import added
from pyirs.scene.parts.coupling import Dipoles
from pyirs.scene.parts.nodes import Node, offsets

Between: TypeAlias = Mapping[tuple[int, int], Complex]  # (from, to) surfaces: the (M of to, M of from) gains


class OwnCoupling(NamedTuple):
    """A surface's S = U Σ Vᴴ, and what its ports make of the waves that arrive and of those that leave.

    ``inward = U sqrt(I - Σ) Uᴴ`` and ``outward = V sqrt(I - Σ) Vᴴ``. With them ``[[S, inward], [outward, 0]]`` is
    passive, and so is ``outward Θ (I - S Θ)⁻¹ inward`` for every passive Θ. With the bare hops it would not be.
    """

    scattering: Complex
    inward: Complex
    outward: Complex


def own_coupling(node: Node) -> OwnCoupling | None:
    if (coupling := added(node.entity, "coupling")) is None:
        return None
    if isinstance(coupling, Dipoles):
        return _of_dipoles(node.elements, coupling.length, coupling.axis, coupling.resistance_ohm)
    if len(coupling) != node.size:
        raise ValueError(
            f"{node.name}.coupling has shape {coupling.shape}, but its array has {node.size} elements: "
            f"give ({node.size}, {node.size}) S-parameters, one port for each element"
        )
    return _of_matrix(coupling.tobytes(), node.size)


@lru_cache(maxsize=4)
def _of_dipoles(elements: bytes, length: float, axis: Any, resistance_ohm: float | None) -> OwnCoupling:
    return _factored(Dipoles(length=length, axis=axis, resistance_ohm=resistance_ohm)._scattering(offsets(elements)))


@lru_cache(maxsize=4)
def _of_matrix(entries: bytes, size: int) -> OwnCoupling:
    return _factored(np.frombuffer(entries, complex).reshape(size, size))


def _factored(scattering: Complex) -> OwnCoupling:
    left, values, right = np.linalg.svd(scattering)
    roots = np.sqrt(np.maximum(1 - values, 0))
    return OwnCoupling(scattering, (left * roots) @ left.conj().T, (right.conj().T * roots) @ right)


def coupled(
    surfaces: Sequence[Node], own: Sequence[OwnCoupling | None], between: Between, incident: Complex, reflected: Complex
) -> tuple[Complex, Complex, Complex]:
    """The (M, N) ``incident``, the (R, M) ``reflected`` and the (M, M) ``coupling`` of a realization."""
    parts = spans([node.size for node in surfaces])
    incident, reflected, coupling = incident.copy(), reflected.copy(), np.zeros((len(incident),) * 2, complex)
    for (source, sink), gains in between.items():
        if np.linalg.norm(gains) > 1 and (norm := np.linalg.norm(gains, 2)) > 1:
            raise ValueError(
                f"the link {surfaces[source].name} -> {surfaces[sink].name} would deliver {norm**2:.3g} times the "
                "power that is sent into it: its loss does not hold for surfaces so large and so near, so part them"
            )
        coupling[parts[sink], parts[source]] = gains
    for part, each in zip(parts, own, strict=True):
        if each is not None:
            incident[part], reflected[:, part] = each.inward @ incident[part], reflected[:, part] @ each.outward
            if between:
                coupling[part] = each.inward @ coupling[part]
                coupling[:, part] = coupling[:, part] @ each.outward
            coupling[part, part] = each.scattering
    return incident, reflected, coupling
