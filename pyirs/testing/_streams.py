"""The signal model with several antennas, the uplink and subcarriers, in plain NumPy and one subcarrier at a time."""

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.model.realization import Realization
from pyirs.model.solution import NOMASolution, OMASolution, SDMASolution, Solution
from pyirs.testing import _surfaces
from pyirs.testing._reference import loaded, settings


class StreamSignals:
    """What a design with ``streams`` sends, and what each receiver gets.

    Attributes:
        cell: (K,) each user's cell.
        streams: (F, T, S) the beams, at the T antennas that send.
        station: (N,) each antenna's station.
        owner: (R,) each row's user.
        serves: (K, N) the antennas that take part in each user's streams.
        beams, channels, by_column, received: As for ``Signals``.
        heard: For each subcarrier and user, the amplitudes at its receiver of the streams and of the amplifiers' noise,
            over those of its own noise.
    """

    def __init__(self, realization: Realization, solution: Solution) -> None:
        self.realization, self.solution, self.users = realization, solution, realization.num_users
        self.spies: list[int] = []
        self.uplink = realization.direction == "uplink"
        self.station = np.repeat(range(len(realization.stations)), [each.antennas for each in realization.stations])
        self.owner = np.repeat(range(self.users), realization.user_antennas)
        self.cell = np.zeros(self.users, int) if realization.serving is None else realization.serving
        self.serves = np.ones((self.users, len(self.station)), bool)
        if realization.serving is not None:
            self.serves = self.cell[:, None] == self.station
        elif realization.service is not None:
            self.serves = realization.service[:, self.station]
        self.streams = solution.beamformers.reshape(-1, *solution.beamformers.shape[-2:])
        self.beams, channels = solution.beamformers, [self._channels(each) for each in range(len(self.streams))]
        self.channels = np.reshape(channels, realization.direct.shape)
        self.heard = [self._on_subcarrier(*each) for each in enumerate(channels)]
        over_noise = np.mean([[(abs(signals) ** 2).sum(0) for signals, _ in each] for each in self.heard], 0)
        self.by_column = over_noise * np.reshape(realization.noise_w, (-1, 1))
        self._is_for = solution.streams[:, None] == np.arange(self.users)
        self.received = self.by_column @ self._is_for

    def _link(self, name: str, subcarrier: int) -> Complex:
        link = getattr(self.realization, name)
        return link[subcarrier] if self.realization.direct.ndim == 3 else link

    def _channels(self, subcarrier: int) -> Complex:
        channels = self._link("direct", subcarrier).copy()
        for user in range(self.users):
            rows, theta = self.owner == user, loaded(self.realization, self.solution, user, subcarrier)
            if self.realization.incident is None:
                channels[rows] += theta.diagonal() @ self._link("cascade", subcarrier)[rows]
            else:
                channels[rows] += self._link("reflected", subcarrier)[rows] @ theta @ self._link("incident", subcarrier)
        return channels

    def _on_subcarrier(self, subcarrier: int, channels: Complex) -> list[tuple[Complex, Complex]]:
        links, count, heard = self.realization, len(self.streams), []
        amplitudes = np.sqrt([each.noise_w / count for each in links.surfaces for _ in range(each.elements)])
        for user, noise_w in enumerate(np.broadcast_to(links.noise_w, self.users)):
            own = self.serves[user] if self.uplink else self.owner == user
            signals = (channels.T if self.uplink else channels)[own] @ self.streams[subcarrier]
            noises = np.zeros((len(signals), 0), complex)
            if amplitudes.any():
                theta, hop = loaded(links, self.solution, user, subcarrier), "incident" if self.uplink else "reflected"
                away = self._link(hop, subcarrier)
                noises = (away.T[own] @ theta.T if self.uplink else away[own] @ theta) * amplitudes
            heard.append((signals / np.sqrt(noise_w / count), noises / np.sqrt(noise_w / count)))
        return heard

    def amplified_w(self) -> list[float]:
        """What each surface spends."""
        spent = [0.0] * len(self.realization.surfaces)
        for index, (surface, part, setting) in enumerate(settings(self.realization, self.solution)):
            if surface.amplifies:
                spent[index] = surface.noise_w * np.linalg.norm(setting) ** 2
                for subcarrier, beams in enumerate(self.streams):
                    hop = self._link("reflected", subcarrier).T if self.uplink else self._link("incident", subcarrier)
                    spent[index] += np.linalg.norm(np.diag(setting) @ hop[part] @ beams) ** 2
        return spent

    def rules(self) -> _surfaces.Rules:
        """Who may send what, where, and with how much power."""
        links, sends = self.realization, self.streams != 0
        noun, sender = ("user", self.owner) if self.uplink else ("station", self.station)
        budgets = [each.power_w for each in links.stations] if links.user_power_w is None else links.user_power_w
        for index, budget in enumerate(budgets):
            spent = np.linalg.norm(self.streams[:, sender == index]) ** 2
            yield spent <= budget * (1 + _surfaces.SLACK), f"{noun} {index} spends {spent} W of a budget of {budget} W"
        assignment = getattr(links, "assignment", None)
        for user, columns in enumerate(self._is_for.T):
            may_send = self.owner == user if self.uplink else self.serves[user]
            yield not sends[:, ~may_send][..., columns].any(), f"user {user}'s stream leaves the wrong {noun}"
            if assignment is not None:
                outside = sends[~assignment[:, user]][..., columns]
                yield not outside.any(), f"user {user} is served on a subcarrier that is not assigned to it"

    def rates(self) -> Real:
        """(K,) bit/s/Hz."""
        if not isinstance(self.solution, NOMASolution | OMASolution | SDMASolution):
            return self.solution.evaluate(self.realization).rates  # a scheme that only its author can score
        band = range(len(self.streams))
        return np.mean([[self._rate(subcarrier, user) for user in range(self.users)] for subcarrier in band], 0)

    def _rate(self, subcarrier: int, user: int) -> float:
        solution, decoders, share = self.solution, [user], 1.0
        disturbs = np.ones(self.users + 1)  # the last is for the columns that carry no data
        if isinstance(solution, NOMASolution):
            cluster = next(each for each in solution.clusters if user in each)
            chain = [each for each in np.atleast_2d(solution.order)[subcarrier].tolist() if each in cluster]
            disturbs[chain[: chain.index(user)]] = self.realization.sic_residual
            decoders = [user] if self.uplink else chain[chain.index(user) :]
        elif isinstance(solution, OMASolution):
            disturbs[:-1], share = self.cell != self.cell[user], np.atleast_2d(solution.time_shares)[subcarrier, user]
        disturbs[user], rates = 0, []
        for signals, noises in (self.heard[subcarrier][decoder] for decoder in decoders):
            others = np.hstack([signals * np.sqrt(disturbs[solution.streams]), noises])
            rates.append(_log_det(signals[:, solution.streams == user], others, share))
        return min(rates)


def _log_det(wanted: Complex, others: Complex, share: float) -> float:
    """``τ log2 det(I + Yᴴ (I + B Bᴴ)⁻¹ Y / τ)`` from singular values, which keeps the noise beside a strong B."""
    if share <= 1e-100 or not wanted.size:
        return 0.0
    vectors, values, _ = np.linalg.svd(np.hstack([others, np.zeros((len(others), len(others)))]))
    white = vectors.conj().T @ wanted / np.sqrt(1 + values**2)[:, None]
    return share * np.log1p(np.linalg.svd(white, compute_uv=False) ** 2 / share).sum() / np.log(2)
