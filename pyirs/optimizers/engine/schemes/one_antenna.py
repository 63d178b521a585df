"""Max-min NOMA where all streams share one beam, so that the best order and powers have a closed form."""

import math

from pyirs._ext.shortcuts.balanced_noma import BalancedNOMA
from pyirs._ext.surfaces.channel_map import ChannelMap
from pyirs._ext.surfaces.phases import Phases
from pyirs.model.objectives.formulation import BITS_PER_NAT
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, NOMASolution, Solution
from pyirs.model.surfaces.passive import SurfaceModel
from pyirs.optimizers.engine.multistart import agreement, aligned_starts, restart_on
from pyirs.optimizers.engine.problem import NO_CHANNEL

HIGH_SNR = 30  # above this mean SNR, two users on one antenna need no starts but their own


def mixes_needed(channel_map: ChannelMap) -> int:
    """How many starts to add to those that are aligned to one user each."""
    users = channel_map.users
    if (
        channel_map.antennas == 1
        and not channel_map.dense_hessian
        and (users == 1 or (users == 2 and min(channel_map.mean_gains) > HIGH_SNR))
    ):
        return 0
    return 3 * users if users <= 2 else 20


def papers_case(realization: Realization) -> Solution | None:
    """The usual search's design for one antenna and one ideal surface, or None for anything else.

    The climb is so short here that posing a general ``Problem`` would take as long again.
    """
    surfaces, incident, noise_w = realization.surfaces, realization.incident, realization.noise_w
    if realization.num_antennas > 1 or realization.sic_residual or type(noise_w) is not float:
        return None
    if incident is None or realization.coupling is not None or len(surfaces) != 1:
        return None
    if type(surface := surfaces[0]) is not SurfaceModel or not surface.elements:
        return None
    if surface.bits or surface.amplitude is not None:
        return None
    scales = [math.sqrt(realization.power_w / noise_w)] * realization.num_users
    kernel = Phases((realization.reflected, incident[None], scales), 0)
    channel_map = ChannelMap(realization.direct, scales, [kernel])
    if kernel.is_dark or not min(channel_map.mean_gains) > NO_CHANNEL:
        return None
    starts = aligned_starts(channel_map, channel_map.users)
    starts += map(channel_map.aligned_to_mix, range(mixes_needed(channel_map)))
    reached: list[float] = []
    climb = restart_on(landscape := BalancedNOMA(channel_map), starts, reached)
    phases = climb.best_setting()[: surface.elements]
    beamformers, order = landscape.design(math.sqrt(realization.power_w))
    solution = NOMASolution(
        realization,
        phases=phases,
        beamformers=beamformers,
        order=order,
        history=climb.history(BITS_PER_NAT),
        status="converged" if climb.converged else "max_iterations",
    )
    return DesignView(solution).agreed(agreement(reached, climb))
