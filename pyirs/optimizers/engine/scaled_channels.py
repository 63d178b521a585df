"""A realization's links as the kernels take them: scaled so that each budget and each noise is 1."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs._ext.surfaces.channel_map import ChannelMap, Coupling
from pyirs.model.coupling import one_way_order
from pyirs.model.hardware import Hardware
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.stations import spans
from pyirs.model.surfaces.parametrization import SurfaceHops, SurfaceParametrization

Parametrizations = dict[int, SurfaceParametrization]


def channel_map_of(
    realization: Realization,
    users: list[int] | None,
    power_w: float,
    antenna_scales: Real | None,
    siblings: Sequence[Parametrizations] | None,
) -> tuple[list[float], Parametrizations, ChannelMap]:
    """Each row's scale, the surfaces that reach anybody by index, and the map from their variables to the channels.

    The rows are the antennas of these ``users``, or of all, on one subcarrier after another.

    Args:
        power_w: What the budgets add up to.
        antenna_scales: (N,) for stations with unlike budgets.
        siblings: None, or the surfaces of the slots so far that must share these variables.
    """
    layout, hardware = Layout(realization), Hardware(realization)
    rows: Any = slice(None) if users is None else layout.rows_of(users)
    direct, row_users = realization.direct[..., rows, :], users
    if layout.is_scalar and type(realization.noise_w) is float:
        scales = [math.sqrt(power_w / realization.noise_w)] * len(direct)
    else:
        shares = 1 if realization.user_power_w is None else realization.user_power_w / realization.power_w
        every = np.tile(layout.row_users[rows], layout.subcarriers)
        scales = np.broadcast_to(np.sqrt(power_w * shares / realization.noise_w), realization.num_users)[every].tolist()
        direct, row_users = direct.reshape(len(scales), -1), every.tolist()
    parametrizations, start = {}, 0
    for index, surface in enumerate(realization.surfaces):
        part = slice(start, start := start + surface.elements)
        if surface.elements:
            reflected, rest = layout.factors(rows, part)
            if layout.is_wideband:
                reflected = None if reflected is None else reflected.reshape(len(scales), -1)
                rest = rest.reshape(-1, *rest.shape[-2:])
            kernels = None if siblings is None else [other[index].kernel for other in siblings]
            hops = SurfaceHops(
                reflected, rest if antenna_scales is None else rest * antenna_scales, scales, power_w, kernels
            )
            if surface.amplifies and not layout.is_scalar:
                incident_w: Any = hardware.incident_w()[index]
                hops = hops._replace(mean_incident=float(incident_w.sum()) / realization.power_w)
            parametrization = hardware.parametrize(index, row_users, hops)
            if siblings is not None or layout.is_coupled or not parametrization.kernel.is_dark:
                parametrizations[index] = parametrization
    kernels = [each.kernel for each in parametrizations.values()]
    direct = direct if antenna_scales is None else direct * antenna_scales
    if realization.coupling is None or not layout.is_coupled:
        return scales, parametrizations, ChannelMap(direct, scales, kernels)
    channel_map = ChannelMap(direct, scales, kernels, _coupling(realization.coupling, kernels))
    incident, reflected = layout.hops
    twice = np.abs(reflected[rows]) ** 2 @ np.abs(realization.coupling) ** 2 @ (np.abs(incident) ** 2).sum(1)
    # Over three surfaces or more there may be a path even so, which a little gain keeps from being ruled out.
    reached = np.abs(channel_map.heard(np.linspace(0, 99, channel_map.size))) ** 2
    channel_map.mean_gains[:] = (
        channel_map.mean_gains + np.maximum(twice * np.square(scales), 0.01 * reached.sum(1))
    ).tolist()
    return scales, parametrizations, channel_map


def _coupling(scattering: Complex, kernels: list[Any]) -> Coupling:
    from pyirs._ext.surfaces.coupling import Mutual, OneWay  # loads SciPy's LAPACK

    order = one_way_order(scattering, spans([kernel.elements for kernel in kernels]))
    return Mutual(kernels, scattering) if order is None else OneWay(kernels, scattering, order)
