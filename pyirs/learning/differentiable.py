"""The rates of a design, written once against the array API, so that PyTorch and JAX can differentiate them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs.learning import surfaces
from pyirs.learning.arrays import Array, Arrays
from pyirs.learning.batch import Batch, arrays_of
from pyirs.model.errors import UnsupportedProblemError
from pyirs.model.layout import LINK_AXES, Layout
from pyirs.model.realization import Realization, check_realization

SCHEMES = ("sdma", "noma", "oma")
NO_TIME = 1e-20  # its inverse, times an SNR, must fit single precision


def rates(
    problem: Batch | Realization,
    *,
    scheme: str,
    beamformers: Array,
    phases: Array = None,
    configuration: Sequence[Array] | None = None,
    coefficients: Array = None,
    order: Array = None,
    clusters: Array = None,
    time_shares: Array = None,
    streams: Array = None,
    channels: Mapping[str, Array] | None = None,
) -> Array:
    """(T, K) rates in bit/s/Hz for a :class:`Batch`, or (K,) for a realization: those of the scheme's solution.

    ``R_k = τ_k log2 det(I + W_kᴴ H_kᴴ C_k⁻¹ H_k W_k / τ_k)``, where C_k holds the noise and all that is not cancelled.
    The result has the library, the device and the precision of the PyTorch or JAX arrays among the arguments.
    The design is taken as it is: unlike a solution, this checks no budget and rounds no phase.

    Each array has a solution's shape after a first axis of T draws. One without that axis serves all draws.

    Args:
        problem: The channels.
        scheme: ``"sdma"``, ``"noma"`` or ``"oma"``.
        beamformers: (N, S) complex, in √W. In the uplink (R, S), and with subcarriers F of those.
        phases: (M,) radians, for surfaces that only shift phases. Empty to leave the surfaces out.
        configuration: In place of ``phases``: one array for each surface, also STAR, active and connected ones.
        coefficients: In place of ``phases``: (M,) complex reflections, for elements with an amplitude or a response of
            their own. They are (F, M) if an element has ``frequencies_hz``.
        order: Under NOMA, (K,) or with subcarriers (F, K) users, from first decoded to last. By default 0, 1, ...
        clusters: Under NOMA, (K,) the number of each user's cluster. By default each cell is one.
        time_shares: Under OMA, (K,) or with subcarriers (F, K) shares τ.
        streams: (S,) the user of each column, or −1 for one that carries no data. By default as in a solution.
        channels: Stands in for the batch's ``channels``, with the same names and any number of draws: a minibatch,
            arrays that already lie on a GPU, or the arguments of a function under ``jax.jit``.
    """
    check_scheme(scheme)
    if (scheme == "oma") != (time_shares is not None):
        raise TypeError(f"scheme={scheme!r} {'needs' if scheme == 'oma' else 'takes no'} time_shares")
    like, given, lead = _channels(problem, channels)
    settings = [phases, coefficients, *(configuration if isinstance(configuration, list | tuple) else ())]
    arrays = Arrays([beamformers, time_shares, *settings, *given.values()], lead)
    xp, layout, known = arrays.xp, Layout(like), _converted(arrays, like, given)

    beams, streams = _beams(arrays, like, beamformers, streams)
    thetas = surfaces.scatterings(arrays, like, known.get("behind"), phases, configuration, coefficients)
    combined, noises = surfaces.combined(arrays, like, known, thetas)
    signals = (combined.mT if layout.is_uplink else combined) @ beams * layout.subcarriers**0.5
    heard = _at_receivers(arrays, like, known, xp.concat([signals, *noises], axis=-1))
    # From here on, the amplifiers' noises are columns that carry no data.
    idle = xp.full((*lead, heard.shape[-1] - beams.shape[-1]), -1, dtype=streams.dtype, device=arrays.device)
    own = xp.concat([streams, idle], axis=-1)[..., None, None, :] == arrays.of(np.arange(like.num_users)[:, None])
    own = arrays.of(own, arrays.real)

    cells = known.get("serving", arrays.of(np.zeros(like.num_users, int)))
    together, alone = _alike(cells), arrays.of(np.eye(like.num_users, dtype=bool))
    if scheme == "oma":
        times = _by_subcarrier(arrays, like, "time_shares", time_shares, arrays.real)
        sent = times > NO_TIME
        wanted = own / xp.sqrt(xp.where(sent, times, xp.ones_like(times)))[..., None]
        unwanted = 1 - arrays.of(together, arrays.real) @ own
        each = times * arrays.of(sent, arrays.real) * _capacity(arrays, heard, wanted, unwanted)
    elif scheme == "sdma":
        each = _capacity(arrays, heard, own, 1 - own)
    else:
        if clusters is not None:
            together = together & _alike(arrays.checked("clusters", clusters, None, (like.num_users,), "K"))
        places = _places(arrays, like, order)
        earlier = together & (places[..., None, :] < places[..., :, None])  # [t, i]: i is cancelled before t
        unwanted = 1 - own - (1 - like.sic_residual**0.5) * (arrays.of(earlier, arrays.real) @ own)
        if layout.is_uplink:
            each = _capacity(arrays, heard, own, unwanted)
        else:  # [k, t]: user k decodes message t
            pairs = _capacity(arrays, heard[..., None, :, :], own[..., None, :, :], unwanted[..., None, :, :])
            each = xp.min(xp.where(earlier | alone, pairs, xp.full_like(pairs, math.inf)), axis=-2)
    return xp.mean(each, axis=-2)


def check_scheme(scheme: str) -> None:
    if scheme == "rsma":
        raise UnsupportedProblemError("RSMA is not built in pyirs.learning: use 'sdma', 'noma' or 'oma'")
    _checks.one_of("scheme", scheme, SCHEMES)


def _channels(problem: Any, channels: Any) -> tuple[Realization, Mapping[str, Array], tuple[int, ...]]:
    """A realization that tells the structure, the arrays, and the shape of the batch."""
    if not isinstance(problem, Batch):
        check_realization(problem)
    like, own = (problem.realizations[0], problem.channels) if isinstance(problem, Batch) else (problem, None)
    own = own or arrays_of(like)
    if channels is not None and (not isinstance(channels, Mapping) or channels.keys() != own.keys()):
        raise ValueError(f"channels does not have the batch's names: give a dict with {', '.join(own)}")
    given = own if channels is None else channels
    return like, given, tuple(np.shape(given["direct"])[: -like.direct.ndim])


def _converted(arrays: Arrays, like: Realization, given: Mapping[str, Array]) -> dict[str, Array]:
    """The links get an axis of subcarriers, also where there is one."""
    known, types = {}, dict.fromkeys([*LINK_AXES, "coupling"], arrays.complex) | {"noise_w": arrays.real}
    for name, own in arrays_of(like).items():
        array = arrays.checked(f"channels[{name!r}]", given[name], types.get(name), np.shape(own), "…")
        narrow = name in LINK_AXES and not Layout(like).is_wideband
        known[name] = arrays.xp.expand_dims(array, axis=len(arrays.lead)) if narrow else array
    return known


def _beams(arrays: Arrays, like: Realization, beamformers: Array, streams: Array) -> tuple[Array, Array]:
    """(…, F, senders, S) beams and the (…, S) users of their columns."""
    layout, users, beams = Layout(like), like.num_users, arrays.of(beamformers)
    if streams is None and beams.shape[-1:] == (users,):
        streams = np.arange(users)
    elif streams is None:
        if arrays.lead and layout.several_antennas and len({each.antennas for each in like.stations}) > 1:
            raise TypeError("streams is missing, and with unlike stations its default may differ by draw: give it")
        streams = layout.terminals.streams
    streams = arrays.of(streams)
    streams = arrays.checked("streams", streams, None, tuple(streams.shape[-1:]) or (users,), "S")
    arrays.refuse((streams < -1) | (streams >= users), f"streams is out of range: give -1 to {users - 1}")
    *band, rows, antennas = like.direct.shape
    shape = *band, rows if layout.is_uplink else antennas, streams.shape[-1]
    axes = f"{'F, ' * len(band)}{'R' if layout.is_uplink else 'N'}, S"
    beams = arrays.checked("beamformers", beams, arrays.complex, shape, axes)
    return beams if band else beams[..., None, :, :], streams


def _by_subcarrier(arrays: Arrays, like: Realization, name: str, value: Array, dtype: Any) -> Array:
    if Layout(like).is_wideband:
        return arrays.checked(name, value, dtype, (len(like.direct), like.num_users), "F, K")
    return arrays.checked(name, value, dtype, (like.num_users,), "K")[..., None, :]


def _places(arrays: Arrays, like: Realization, order: Array) -> Array:
    """(…, F, K) each user's place in the order."""
    users = arrays.of(np.arange(like.num_users))
    if order is None:
        return users[None, :]
    order = _by_subcarrier(arrays, like, "order", order, None)
    arrays.refuse(
        arrays.xp.sort(order, axis=-1) != users,
        f"order is not a permutation: list each of the users 0 to {like.num_users - 1} once",
    )
    return arrays.xp.argsort(order, axis=-1)


def _alike(labels: Array) -> Array:
    """(…, 1, K, K) whether two users have the same of these (…, K) labels."""
    return labels[..., None, :, None] == labels[..., None, None, :]


def _at_receivers(arrays: Arrays, like: Realization, known: Mapping[str, Array], amplitudes: Array) -> Array:
    """(…, F, Q, columns) as (…, F, K, r, columns): at the receiver of each user's streams, over the noise.

    All receivers get r antennas, of which those that do not exist or take no part hear nothing.
    """
    xp, users = arrays.xp, like.num_users
    if Layout(like).is_uplink:
        station_of = arrays.of(np.repeat(np.arange(len(like.stations)), [each.antennas for each in like.stations]))
        heard, listens = amplitudes[..., None, :, :], np.ones((users, 1), bool)
        if "serving" in known:
            listens = known["serving"][..., None] == station_of
        elif "service" in known:
            listens = xp.take(known["service"], station_of, axis=-1)
    else:
        counts = np.array(like.user_antennas)[:, None]
        listens = np.arange(counts.max()) < counts
        rows = (counts.cumsum(0) - counts + np.arange(counts.max())) * listens
        heard = xp.take(amplitudes, arrays.of(rows.ravel()), axis=-2)
        heard = xp.reshape(heard, (*heard.shape[:-2], *rows.shape, heard.shape[-1]))
    return heard * (arrays.of(listens, arrays.real) / xp.sqrt(known["noise_w"])[..., None])[..., None, :, :, None]


def _capacity(arrays: Arrays, heard: Array, wanted: Array, unwanted: Array) -> Array:
    """log2 det of all that is heard, less that of the noise and what is unwanted.

    ``heard`` is (…, r, columns). The other two are (…, columns) factors on its amplitudes, and share no column.
    """
    xp = arrays.xp
    if heard.shape[-2] == 1:
        powers = xp.real(heard[..., 0, :]) ** 2 + xp.imag(heard[..., 0, :]) ** 2
        sinr = xp.sum(powers * wanted**2, axis=-1) / (1 + xp.sum(powers * unwanted**2, axis=-1))
        return xp.log1p(sinr) / math.log(2)
    return _log_det(arrays, heard, wanted + unwanted) - _log_det(arrays, heard, unwanted)


def _log_det(arrays: Arrays, heard: Array, factors: Array) -> Array:
    """``log2 det(I + Y Yᴴ)`` from a QR factorization, since in Y Yᴴ a strong interferer would drown the noise."""
    xp, antennas = arrays.xp, heard.shape[-2]
    columns = (heard * factors[..., None, :]).mT
    noise = xp.broadcast_to(arrays.of(np.eye(antennas), arrays.complex), (*columns.shape[:-2], antennas, antennas))
    root = xp.linalg.qr(xp.concat([columns, noise], axis=-2))[1]
    return 2 * xp.sum(xp.log2(xp.abs(xp.linalg.diagonal(root))), axis=-1)
