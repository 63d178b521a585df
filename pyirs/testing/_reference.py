"""The signal model once more, in plain NumPy and sharing no code with ``pyirs.model``."""

from typing import Any

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.solution import NOMASolution, OMASolution, RSMASolution, SDMASolution, Solution
from pyirs.testing import _surfaces


def settings(realization: Realization, solution: Solution, user: int = 0) -> list[tuple[Any, slice, Any]]:
    """Each surface with its place and its setting while ``user`` is served. Empty if the surfaces are left out."""
    by_share: Any = solution if isinstance(solution, OMASolution) and solution.slot_phases is not None else None
    phases = by_share.slot_phases[user] if by_share else solution.phases

    def setting(index: int, part: slice) -> Any:
        if realization.surfaces[index].by_phases:
            return phases[part]
        return (by_share.slot_configurations[user] if by_share else solution.configuration)[index]

    placed = enumerate(realization.slices if len(phases) else ())
    return [(realization.surfaces[index], part, setting(index, part)) for index, part in placed]


def loaded(realization: Realization, solution: Solution, user: int, subcarrier: int | None = None) -> Complex:
    """The (M, M) ``Θ_k (I − S Θ_k)⁻¹`` of all surfaces."""
    theta = np.zeros((realization.num_elements,) * 2, complex)
    for surface, part, setting in settings(realization, solution, user):
        theta[part, part] = _surfaces.scattering(surface, setting, user, subcarrier)
    if realization.coupling is None:
        return theta
    return theta @ np.linalg.inv(np.eye(len(theta)) - realization.coupling @ theta)


class Signals:
    """What a design sends and each user receives.

    Attributes:
        cell: (K,) each user's cell.
        streams: (N, K + cells) the users' streams, then each cell's common stream, then any probes.
        beams, channels, by_column: A design's ``beamformers``, ``channels`` and ``received_w`` for a custom objective.
        received: (K, K) the watts at each user of what is sent for each, with an even part of the common stream.
        snr: (K, K + cells) the watts of each stream at each user, over its noise, the amplifiers' included.
    """

    def __init__(self, realization: Realization, solution: Solution) -> None:
        self.realization, self.solution, self.users = realization, solution, realization.num_users
        self.spies = list(getattr(solution.objective, "eavesdroppers", ()))
        self.station = np.repeat(range(len(realization.stations)), [each.antennas for each in realization.stations])
        one_cell = realization.serving is None
        self.cell = np.zeros(self.users, int) if realization.serving is None else realization.serving
        common = solution.common_beamformer if isinstance(solution, RSMASolution) else np.zeros(len(self.station))
        commons = [
            common * (one_cell or self.station == cell) for cell in range(1 if one_cell else self.station[-1] + 1)
        ]
        own = solution.beamformers @ (solution.streams[:, None] == np.arange(self.users))
        probes = solution.beamformers[:, solution.streams < 0]
        self.streams = np.column_stack([own, *commons, probes])
        self.beams = np.column_stack([solution.beamformers, *commons * isinstance(solution, RSMASolution)])
        effective = [self._effective_channel(user) for user in range(self.users)]
        self.channels = np.array([channel for channel, _ in effective])
        self.by_column = abs(self.channels @ self.beams) ** 2
        watts = np.array([abs(channel @ self.streams) ** 2 for channel, _ in effective])
        self.received = watts[:, : self.users] + watts[:, self.users + self.cell] / np.bincount(self.cell)[self.cell]
        self.snr = watts / np.array([[noise_w] for _, noise_w in effective])

    def rules(self) -> _surfaces.Rules:
        """Who may send what, and with how much power."""
        for index, station in enumerate(self.realization.stations):
            sent = self.streams[self.station == index]
            spent, budget = np.linalg.norm(sent) ** 2, station.power_w
            kept = spent <= budget * (1 + _surfaces.SLACK)
            yield kept, f"station {index}'s beamformers spend {spent} W of a budget of {budget} W"
            if self.realization.serving is not None:
                strangers = sent[:, np.flatnonzero(self.cell != index)]
                yield not strangers.any(), f"station {index} sends to a user whom it does not serve"

    def _effective_channel(self, user: int) -> tuple[Complex, float]:
        links: Any = self.realization
        channel, noise_w = links.direct[user], np.broadcast_to(links.noise_w, self.users)[user]
        if links.coupling is not None and links.coupling.any():
            return channel + links.reflected[user] @ loaded(links, self.solution, user) @ links.incident, noise_w
        for surface, part, setting in settings(links, self.solution, user):
            theta = _surfaces.scattering(surface, setting, user)
            if not Layout(links).has_hops:
                channel = channel + theta.diagonal() @ links.cascade[user, part]
            else:
                channel = channel + links.reflected[user, part] @ theta @ links.incident[part]
                noise_w += surface.noise_w * np.linalg.norm(links.reflected[user, part] @ theta) ** 2
        return channel, noise_w

    def amplified_w(self) -> list[float]:
        """What each surface spends, on average over OMA's frame."""
        links: Any = self.realization
        periods = [(0, 1.0, self.streams)]
        if isinstance(self.solution, OMASolution) and self.solution.slot_phases is not None:
            periods = [
                (k, share, self.streams[:, k] * (share > 0)) for k, share in enumerate(self.solution.time_shares)
            ]
        spent = [0.0] * len(links.surfaces)
        for user, share, beams in periods:
            for index, (surface, part, setting) in enumerate(settings(links, self.solution, user)):
                if surface.amplifies:
                    signal = np.linalg.norm(np.diag(setting) @ links.incident[part] @ beams) ** 2
                    spent[index] += signal + share * surface.noise_w * np.linalg.norm(setting) ** 2
        return spent

    def rates(self) -> Real:
        """(K,) bit/s/Hz."""
        solution, users = self.solution, range(self.users)
        if isinstance(solution, NOMASolution):
            chains = {user: chain for chain in solution.clusters for user in chain}
            rates = [self._noma(chains[user], chains[user].index(user)) for user in users]
        elif isinstance(solution, RSMASolution):
            rates = [self._rsma(solution, user) for user in users]
        elif isinstance(solution, SDMASolution | OMASolution):
            rates = [self._plain(user, user) for user in users]
        else:
            return solution.evaluate(self.realization).rates  # a scheme that only its author can score
        return np.where(np.isin(users, self.spies), 0, rates)

    def overheard(self, user: int) -> float:
        """The most that eavesdroppers learn of what the user is sent."""
        if not isinstance(self.solution, RSMASolution):
            return max((self._plain(spy, user) for spy in self.spies), default=0)
        stream = self.users + self.cell[user]
        private = max((self._rate(spy, user, cancelled=[stream]) for spy in self.spies), default=0)
        common = max((self._rate(spy, stream) for spy in self.spies), default=0)
        return private + self.solution.common_shares[user] * common

    def _noma(self, chain: list[int], place: int) -> float:
        return min(self._rate(listener, chain[place], cancelled=chain[:place]) for listener in chain[place:])

    def _rsma(self, solution: RSMASolution, user: int) -> float:
        common = self.users + self.cell[user]
        sent = (solution.common_shares > 0) | self.streams[:, : self.users].any(axis=0)  # only they must decode it
        decoders = [k for k in np.flatnonzero(sent & (self.cell == self.cell[user])).tolist() if k not in self.spies]
        common_rate = min((self._rate(k, common) for k in decoders), default=0)
        return solution.common_shares[user] * common_rate + self._rate(user, user, cancelled=[common])

    def _plain(self, listener: int, user: int) -> float:
        """With no cancellation."""
        if not isinstance(self.solution, OMASolution):
            return self._rate(listener, user)
        on_air = [k for k in range(self.users) if self.cell[k] != self.cell[user] or k in self.spies]
        sinr, share = self.snr[listener, user] / (self.snr[listener, on_air].sum() + 1), self.solution.time_shares[user]
        return share * np.log1p(sinr / share) / np.log(2) if share > 1e-200 else 0

    def _rate(self, listener: int, stream: int, cancelled: Any = ()) -> float:
        disturbs = np.ones(self.snr.shape[1])
        disturbs[list(cancelled)], disturbs[stream] = self.realization.sic_residual, 0
        return np.log1p(self.snr[listener, stream] / (self.snr[listener] @ disturbs + 1)) / np.log(2)
