"""The signal model once more, in plain NumPy and sharing no code with ``pyirs.model``."""

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.model.realization import Realization
from pyirs.model.solution import NOMASolution, OMASolution, RSMASolution, SDMASolution, Solution


def coefficients(realization: Realization, phases: Real) -> Complex:
    reflections = np.exp(1j * phases)
    for surface, part in zip(realization.surfaces, realization.slices, strict=True):
        if surface.amplitude is not None and len(phases):
            reflections[part] *= np.asarray(surface.amplitude(phases[part].copy()))
    return reflections


def channels(realization: Realization, phases: Real) -> Complex:
    if not len(phases):
        return realization.direct
    return realization.direct + coefficients(realization, phases) @ realization.cascade


def power_w(solution: Solution) -> float:
    common = np.linalg.norm(solution.common_beamformer) if isinstance(solution, RSMASolution) else 0
    return float(np.linalg.norm(solution.beamformers) ** 2 + common**2)


def rates(realization: Realization, solution: Solution) -> Real:
    """(K,) bit/s/Hz that the design achieves on these channels."""
    rows = channels(realization, solution.phases) / np.sqrt(realization.noise_w)
    snr = np.abs(rows @ solution.beamformers) ** 2  # [user, stream]
    if isinstance(solution, NOMASolution):
        return _noma(snr, solution.order.tolist(), realization.sic_residual)
    if isinstance(solution, SDMASolution):
        return _private(snr, 0)
    if isinstance(solution, RSMASolution):
        common = np.abs(rows @ solution.common_beamformer) ** 2
        served = (solution.common_shares > 0) | (solution.beamformers != 0).any(axis=0)  # only they must decode it
        common_rate = _bits(common / (snr.sum(axis=1) + 1))[served].min() if served.any() else 0
        return solution.common_shares * common_rate + _private(snr, realization.sic_residual * common)
    if isinstance(solution, OMASolution):
        return _oma(realization, solution)
    return solution.evaluate(realization).rates  # a scheme that only its author can score


def _noma(snr: Real, order: list[int], residual: float) -> Real:
    result = np.empty(len(order))
    for place, stream in enumerate(order):
        earlier, later = order[:place], order[place + 1 :]
        result[stream] = min(
            _bits(heard[stream] / (heard[later].sum() + residual * heard[earlier].sum() + 1))
            for heard in snr[[stream, *later]]
        )
    return result


def _private(snr: Real, leftover: Real | float) -> Real:
    interference = (snr * (1 - np.eye(len(snr)))).sum(axis=1)
    return _bits(snr.diagonal() / (interference + leftover + 1))


def _oma(realization: Realization, solution: OMASolution) -> Real:
    result = np.zeros(realization.num_users)
    for user, share in enumerate(solution.time_shares):
        phases = solution.phases if solution.slot_phases is None else solution.slot_phases[user]
        snr = abs(channels(realization, phases)[user] @ solution.beamformers[:, user]) ** 2 / realization.noise_w
        if share > 1e-200:
            result[user] = share * _bits(snr / share)
    return result


def _bits(sinr: Real) -> Real:
    return np.log1p(sinr) / np.log(2)
