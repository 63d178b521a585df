"""Who sends and who receives, in either direction."""

from typing import Any, NamedTuple

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs.model.stations import Cell, spans


class Terminals(NamedTuple):
    """The T antennas that send and the Q that receive: the stations' and the users' in the downlink.

    Attributes:
        uplink: Whether the users send.
        cell_of: (K,) each user's cell.
        senders: For each user, the antennas that may send its streams.
        budgets: The antennas and the watts of each station, or in the uplink of each user.
        receivers: The antennas of each user, or in the uplink of each cell.
        receiver_of: (K,) the receiver that wants each user's streams.
        allowed: None, or under ``service`` (K, N): the stations' antennas that take part in each user's streams.
    """

    uplink: bool
    cell_of: Index
    senders: list[slice]
    budgets: list[tuple[slice, float]]
    receivers: list[slice]
    receiver_of: Index
    allowed: Any = None

    @property
    def most_streams(self) -> list[int]:
        """(K,) the lesser of the numbers of antennas at each user's two ends."""
        ends = zip(self.senders, (self.receivers[index] for index in self.receiver_of), strict=True)
        most = [min(one.stop - one.start, other.stop - other.start) for one, other in ends]
        return most if self.allowed is None else np.minimum(most, self.allowed.sum(1)).tolist()

    @property
    def streams(self) -> Index:
        """(S,) the user of each column of a design that gives everyone ``most_streams``."""
        return np.repeat(np.arange(len(self.senders)), self.most_streams)

    def received_w(self, channels: Complex, beams: Complex) -> Real:
        """(K, S) each column's power at each user's receiver, over all its antennas and subcarriers."""
        heard = np.abs(self.oriented(channels) @ beams) ** 2
        starts = [part.start for part in self.receivers]
        return np.add.reduceat(heard.sum(0) if heard.ndim == 3 else heard, starts)[self.receiver_of]

    def oriented(self, channels: Complex) -> Complex:
        """(…, R, N) channels as (…, Q, T), and back."""
        return channels.mT if self.uplink else channels


def terminals_of(realization: Any, cells: tuple[Cell, ...]) -> Terminals:
    users, rows = realization.num_users, list(spans(realization.user_antennas))
    cell_of = np.zeros(users, np.intp) if realization.serving is None else realization.serving
    stations, service = realization.stations, realization.service
    allowed = None if service is None else service.repeat([each.antennas for each in stations], 1)
    if realization.user_power_w is not None:
        budgets = list(zip(rows, realization.user_power_w.tolist(), strict=True))
        return Terminals(True, cell_of, rows, budgets, [cell.antennas for cell in cells], cell_of, allowed)
    budgets = list(zip(spans([each.antennas for each in stations]), [each.power_w for each in stations], strict=True))
    return Terminals(
        False, cell_of, [cells[cell].antennas for cell in cell_of], budgets, rows, np.arange(users), allowed
    )


def scalar_terminals(users: int, serving: Index | None) -> Terminals:
    """The receiving side alone of a downlink to one antenna each."""
    rows = list(spans([1] * users))
    return Terminals(False, np.zeros(users, np.intp) if serving is None else serving, rows, [], rows, np.arange(users))
