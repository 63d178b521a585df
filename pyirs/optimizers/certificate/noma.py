"""The bound for NOMA with one chain over all users."""

from pyirs.optimizers.certificate.channel_rows import ChannelRows
from pyirs.optimizers.certificate.limit import limit
from pyirs.optimizers.certificate.noma_orders import BranchAndBound
from pyirs.optimizers.certificate.noma_power import Superposition


def bound(model: ChannelRows, good_enough: float) -> float:
    """It holds whatever the reflections, beamformers and decoding order."""
    chain = Superposition(model.users, model.sic_residual if model.users > 1 else 0.0)  # one user cancels nothing
    level = chain.last_user_limit(max(model.gains))
    if model.antennas > 1:
        rising = sorted(model.gains)
        return chain.rate(limit(lambda level: chain.beamformed_power(level, rising), level))
    return chain.rate(BranchAndBound(model, chain).run(level, good_enough))
