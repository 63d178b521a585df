"""The bound for NOMA with one chain over all users."""

from pyirs.optimizers.certificate.channel_rows import Links
from pyirs.optimizers.certificate.limit import limit
from pyirs.optimizers.certificate.noma_orders import OrderSearch
from pyirs.optimizers.certificate.noma_power import Streams


def bound(links: Links, good_enough: float) -> float:
    """It holds whatever the reflections, beamformers and decoding order."""
    streams = Streams(links.users, links.sic_residual if links.users > 1 else 0.0)  # one user cancels nothing
    level = streams.last_user_limit(max(links.gains))
    if links.antennas > 1:
        rising = sorted(links.gains)
        return streams.rate(limit(lambda level: streams.beamformed_power(level, rising), level))
    return streams.rate(OrderSearch(links, streams).run(level, good_enough))
