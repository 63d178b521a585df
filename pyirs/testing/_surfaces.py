"""What each kind of surface may do, and what it then does, in plain NumPy and sharing no code with ``pyirs.model``."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pyirs._arrays import Complex, Real

SLACK = 1e-8
Rules = Iterator[tuple[Any, str]]  # whether a rule is kept, and what to say if not


def scattering(surface: Any, setting: Any, user: int, subcarrier: int | None = None) -> Complex:
    """(M, M) Θ_k of one surface, by default in the middle of the band."""
    if (band := getattr(surface, "frequencies_hz", None)) is None:
        return _KINDS[surface.kind][0](surface, setting, user)
    index = len(band) // 2 if subcarrier is None else subcarrier
    if surface.response is None:
        return np.diag(np.array(surface.states[index], complex)[setting])
    return np.diag(surface.response(setting.copy(), band[index]) * np.ones(surface.elements, complex))


def rules(surface: Any, setting: Any) -> Rules:
    """All but an amplifier's budget, which depends on the beamformers."""
    return _KINDS[surface.kind][1](surface, setting)


def _passive(surface: Any, phases: Real, user: int) -> Complex:
    amplitudes = 1 if surface.amplitude is None else np.asarray(surface.amplitude(phases.copy()))
    return np.diag(amplitudes * np.exp(1j * phases))


def _on_levels(surface: Any, phases: Real) -> Rules:
    if surface.bits is not None:
        levels = phases * 2**surface.bits / (2 * np.pi)
        kept = np.abs(levels - levels.round()) <= SLACK * 2**surface.bits
        yield kept.all(), f"phases={phases} lie off the levels of a {surface.bits}-bit surface"


def _star_rules(surface: Any, both: Complex) -> Rules:
    yield both.shape == (2, surface.elements), f"a STAR surface has the setting {both}, not r and t as (2, M)"
    r, t = both
    yield _is_zero(abs(r) ** 2 + abs(t) ** 2 - 1), f"r={r} and t={t} miss |r|² + |t|² = 1"
    overlap = {"energy": 0, "mode": r * t, "coupled": (r * t.conj()).real}[surface.protocol]
    yield _is_zero(overlap), f"r={r} and t={t} break the protocol {surface.protocol!r}"
    yield from _on_levels(surface, np.angle(both[abs(both) > SLACK]))


def _active_rules(surface: Any, coefficients: Complex) -> Rules:
    yield np.iscomplexobj(coefficients), f"an active surface has the setting {coefficients}, not its coefficients"
    if surface.max_gain_db is not None:
        kept = abs(coefficients) ** 2 <= 10 ** (surface.max_gain_db / 10) * (1 + SLACK)
        yield kept.all(), f"coefficients={coefficients} pass max_gain_db={surface.max_gain_db}"


def _connected(surface: Any, blocks: Complex, user: int) -> Complex:
    return np.einsum("ab,aij->aibj", np.eye(len(blocks)), blocks).reshape(surface.elements, surface.elements)


def _connected_rules(surface: Any, blocks: Complex) -> Rules:
    size = surface.group or max(surface.elements, 1)
    yield blocks.shape == (surface.elements // size, size, size), f"{blocks} are not blocks of {size} elements"
    for block in blocks:
        yield _is_zero(block - block.T), f"the block {block} is not symmetric"
        yield _is_zero(block.conj().T @ block - np.eye(size)), f"the block {block} is not unitary"


def _element(surface: Any, settings: Any, user: int) -> Complex:
    reflections = np.array(surface.states)[settings] if surface.response is None else surface.response(settings.copy())
    return np.diag(reflections * np.ones(surface.elements, complex))


def _element_rules(surface: Any, settings: Any) -> Rules:
    if surface.response is None:
        yield np.isin(settings, range(np.shape(surface.states)[-1])).all(), f"{settings} are not indices of states"
    else:
        low, high = surface.bounds
        yield ((low <= settings) & (settings <= high)).all(), f"the settings {settings} leave bounds={surface.bounds}"


def _is_zero(values: Any) -> bool:
    return bool(np.all(np.abs(values) <= SLACK))


_KINDS: dict[str, tuple[Callable[[Any, Any, int], Complex], Callable[[Any, Any], Rules]]] = {
    "passive": (_passive, _on_levels),
    "star": (lambda surface, both, user: np.diag(both[int(surface.behind[user])]), _star_rules),
    "active": (lambda surface, coefficients, user: np.diag(coefficients), _active_rules),
    "connected": (_connected, _connected_rules),
    "element": (_element, _element_rules),
}
