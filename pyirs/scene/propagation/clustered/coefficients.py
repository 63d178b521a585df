"""From paths to channel matrices: step 11 of section 7.5. Clustered fading and traced rays both end here."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from pyirs._arrays import Complex, Index, Real
from pyirs._ext.fading.path_sum import add_paths, polarized
from pyirs._ext.fading.trigonometry import phasors
from pyirs.scene.parts.nodes import Node
from pyirs.scene.propagation.clustered.antennas import Antennas

EXACT = 1e-12


class Paths(NamedTuple):
    """P paths from one source to several sinks.

    Attributes:
        sink: (P,) ascending indices of the sinks.
        gains: At the carrier. (P,) between vertically polarized isotropic antennas, or (2, 2, P) from the θ and φ
            components that leave (second axis) to those that arrive (first axis).
        delays_s: (P,). Neighbours with one delay are summed more quickly.
        departure, arrival: (P, 3) unit vectors, each pointing away from its own end.
        doppler: (P,) cycles per slot, or None.
    """

    sink: Index
    gains: Complex
    delays_s: Real
    departure: Real
    arrival: Real
    doppler: Real | None = None


def path_channels(
    paths: Paths,
    source: Node,
    sinks: Sequence[Node],
    frequency_hz: float,
    offsets_hz: ArrayLike = (0,),
    *,
    patterns: bool = True,
) -> Complex:
    """(F, the sinks' elements, the source's) channels, at ``offsets_hz`` from the carrier. See ``add_channels``."""
    band = np.array(offsets_hz, float)
    ends = Antennas([source], patterns=patterns), Antennas(sinks, patterns=patterns)
    channels = np.zeros((len(band), ends[1].edges[-1], source.size), complex)
    add_channels(channels, paths, *ends, frequency_hz, band)
    return channels


def add_channels(
    channels: Complex,
    paths: Paths,
    source: Antennas,
    sinks: Antennas,
    frequency_hz: float,
    offsets_hz: Real,
    *,
    slot: int = 0,
    tolerance: float = EXACT,
    fields: Sequence[Real] | None = None,
) -> None:
    """Adds ``Σ F_rxᵀ gains F_tx exp(2πj (s arrival·r + s departure·t - f delay + slot doppler))`` over the paths.

    F are the elements' fields, and r and t their offsets in wavelengths of the carrier. An array squints, since
    ``s = 1 + f / frequency_hz`` at the offset f. That factor is interpolated across the band, which errs by at most
    ``tolerance`` of each path's amplitude. ``fields`` are F_tx and F_rx, if the caller has them already.
    """
    if not len(paths.sink):
        return
    sink = np.ascontiguousarray(paths.sink, np.intp)
    departure, arrival = (np.ascontiguousarray(each.T, float) for each in (paths.departure, paths.arrival))
    fields = fields or (source.fields(departure), sinks.fields(arrival, sink))
    weights = _weights(np.ascontiguousarray(paths.gains, complex), *fields)
    if slot and paths.doppler is not None:
        weights *= phasors(math.tau * slot * paths.doppler)
    delays = np.ascontiguousarray(paths.delays_s, float) if offsets_hz.any() else np.zeros(len(sink))
    along: list[Any] = [sink, weights, delays, departure, arrival]
    if not (heard := weights.any((0, 1))).all():  # half of a surface's rays come from behind it
        along = [each.take(np.flatnonzero(heard), -1) for each in along]
    squint = _squint((offsets_hz / frequency_hz).tobytes(), source.radius + sinks.radius, tolerance)
    receive = sinks.offsets, sinks.slant, sinks.edges
    add_paths(channels, *along, *receive, *source.factors, offsets_hz, *squint)  # type: ignore[call-arg]


def _weights(gains: Complex, transmit: Real, receive: Real) -> Complex:
    """(receiving slants, transmitting slants, P)."""
    if gains.ndim == 1:
        return gains * (receive[:, None, 0] * transmit[:, 0])
    return polarized(receive, gains, transmit)


@lru_cache(maxsize=32)
def _squint(relative_offsets: bytes, radius: float, tolerance: float) -> tuple[Real, Real]:
    """The (Q,) values of s at which to steer, and the (Q, F) weights that give the subcarriers from them."""
    offsets = np.frombuffer(relative_offsets)
    middle, half = (offsets.max() + offsets.min()) / 2, np.ptp(offsets) / 2
    radians, count = math.tau * radius * half, 1
    error = 2 * radians  # Chebyshev's bound on the real part, doubled for the imaginary one
    while error > tolerance and count < len(offsets):
        count += 1
        error *= radians / (2 * count)
    if count == len(offsets):
        return 1 + offsets, np.eye(count)
    nodes = chebyshev.chebpts1(count)
    at_nodes, wanted = (chebyshev.chebvander(x, count - 1).T for x in (nodes, (offsets - middle) / (half or 1)))
    return 1 + middle + half * nodes, np.ascontiguousarray(np.linalg.solve(at_nodes, wanted))
