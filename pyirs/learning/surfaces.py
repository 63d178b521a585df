"""The differentiable step from the surfaces' settings to the combined channels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyirs.learning.arrays import Array, Arrays
from pyirs.model.errors import UnsupportedProblemError
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.surfaces.base import Surface


def scatterings(
    arrays: Arrays, like: Realization, behind: Array, phases: Any, configuration: Any, coefficients: Any
) -> list[Array]:
    """Each surface's Θ as blocks (…, F or 1, R or 1, M / G, G, G). Empty where the surfaces are left out."""
    given = sum(each is not None for each in (phases, configuration, coefficients))
    if given > 1 or (like.num_elements and not given):
        raise TypeError("give one of phases, configuration and coefficients; phases=[] leaves the surfaces out")
    if not like.num_elements or (phases is not None and arrays.of(phases).shape[-1:] == (0,)):
        return []
    if coefficients is not None:
        return _of_coefficients(arrays, like, coefficients)
    if phases is not None:
        for surface in like.surfaces:
            if not surface.by_phases:
                raise UnsupportedProblemError(
                    f"phases do not set a {type(surface).__name__} here: give configuration or coefficients"
                )
        phases = arrays.checked("phases", phases, arrays.real, (like.num_elements,), "M")
        configuration = [phases[..., part] for part in like.slices]
    if not isinstance(configuration, list | tuple) or len(configuration) != len(like.surfaces):
        raise ValueError(f"configuration is not a list of {len(like.surfaces)}: give a list with one array per surface")
    rows = arrays.of(Layout(like).row_users)
    return [
        _of_setting(arrays, surface, f"configuration[{index}]", setting, _sides(arrays, behind, index, rows))
        for index, (surface, setting) in enumerate(zip(like.surfaces, configuration, strict=True))
    ]


def _sides(arrays: Arrays, behind: Array, index: int, rows: Array) -> Array:
    return None if behind is None else arrays.xp.take(behind[..., index, :], rows, axis=-1)


def _of_setting(arrays: Arrays, surface: Surface, name: str, setting: Any, behind: Array) -> Array:
    xp, elements = arrays.xp, surface.elements
    if surface.kind == "connected":
        group = getattr(surface, "group", None) or elements
        blocks = arrays.checked(name, setting, arrays.complex, (elements // group, group, group), "M / G, G, G")
        return blocks[..., None, None, :, :, :]
    if surface.kind == "star":
        both = arrays.checked(name, setting, arrays.complex, (2, elements), "2, M")
        return xp.where(behind[..., None], both[..., 1:, :], both[..., :1, :])[..., None, :, :, None, None]
    if surface.kind == "active":
        diagonal = arrays.checked(name, setting, arrays.complex, (elements,), "M")
    elif surface.by_phases and surface.amplitude is None:
        diagonal = xp.exp(1j * arrays.of(arrays.checked(name, setting, arrays.real, (elements,), "M"), arrays.complex))
    else:
        raise UnsupportedProblemError(
            f"the {'amplitude' if surface.by_phases else 'response'} of a {type(surface).__name__} cannot be "
            "differentiated here: compute the elements' reflections yourself, and give them as coefficients"
        )
    return diagonal[..., None, None, :, None, None]


def _of_coefficients(arrays: Arrays, like: Realization, coefficients: Any) -> list[Array]:
    layout = Layout(like)
    for surface in like.surfaces:
        if surface.kind in ("star", "connected"):
            raise UnsupportedProblemError(f"coefficients do not set a {type(surface).__name__}: give configuration")
    if any(getattr(surface, "frequencies_hz", None) for surface in like.surfaces):
        diagonal = arrays.checked(
            "coefficients", coefficients, arrays.complex, (layout.subcarriers, like.num_elements), "F, M"
        )
    else:
        diagonal = arrays.checked("coefficients", coefficients, arrays.complex, (like.num_elements,), "M")[..., None, :]
    return [diagonal[..., None, part, None, None] for part in like.slices]


def combined(
    arrays: Arrays, like: Realization, links: Mapping[str, Array], thetas: Sequence[Array]
) -> tuple[Array, list[Array]]:
    """The (…, F, R, N) channels, and for each amplifier the (…, F, Q, M) amplitudes of its noise at the receivers."""
    xp, channels, noises = arrays.xp, links["direct"], []
    if not thetas:
        return channels, []
    if "coupling" in links and all(theta.shape[-1] == 1 and theta.shape[-4] == 1 for theta in thetas):
        diagonal = xp.concat([theta[..., 0, 0] for theta in thetas], axis=-1)
        system = arrays.of(np.eye(like.num_elements), arrays.complex) - links["coupling"][..., None, :, :] * diagonal
        links = {**links, "incident": xp.linalg.solve(system, links["incident"])}
    for surface, part, theta in zip(like.surfaces, like.slices, thetas, strict=True):
        if "cascade" in links:
            channels = channels + (theta[..., None, :, 0, 0] @ links["cascade"][..., part, :])[..., 0, :]
            continue
        incident, reflected = links["incident"][..., part, :], links["reflected"][..., part]
        if theta.shape[-1] == 1:
            through = reflected * theta[..., 0, 0]
        else:
            groups = xp.reshape(reflected, (*reflected.shape[:-1], theta.shape[-3], 1, theta.shape[-1]))
            through = xp.reshape(groups @ theta, reflected.shape)
        channels = channels + through @ incident
        if surface.amplifies:
            away = incident.mT * theta[..., 0, 0] if Layout(like).is_uplink else through
            noises.append(away * surface.noise_w**0.5)
    return channels, noises
