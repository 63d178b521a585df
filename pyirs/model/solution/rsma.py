"""The rates of rate splitting."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Index, Real
from pyirs.model.errors import UnsupportedProblemError
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization, check_realization
from pyirs.model.solution.base import Solution, capacity, powers, whitened
from pyirs.model.solution.feasibility import shares_by_cell
from pyirs.model.solution.reception import Decoding
from pyirs.model.solution.sdma import sdma_rates


class RSMASolution(Solution):
    """One common stream in each cell, which its users decode and cancel, beside private streams as in SDMA.

    ``R_k = common_shares[k] R_c + (private rate)``, with ``R_c = log2(1 + min_k |h_k w_c|² / (Σ_i |h_k w_i|² + σ²))``.
    The sum is over all other streams, and the minimum leaves out users who have neither a share nor a private stream.
    ``sic_residual`` of the common stream's power stays as interference to the private one.

    Args:
        common_beamformer: (N,) in √W. It counts towards the power budget. Under ``serving``, each station's part of it
            carries that cell's own common stream.
        common_shares: (K,) shares of the common rate. Their sum in each cell is at most 1.
        **design: As for :class:`Solution`.
    """

    design_axes: ClassVar = {"common_beamformer": ("antenna",), "common_shares": ("user",)}
    _longest_chain = 2
    common_beamformer: Complex
    common_shares: Real

    def __init__(
        self, realization: Realization, *, common_beamformer: ArrayLike, common_shares: ArrayLike, **design: Any
    ) -> None:
        check_realization(realization)
        if not Layout(realization).is_scalar:
            raise UnsupportedProblemError(
                "RSMA is not built for user_antennas, the uplink or subcarriers: use SDMA or NOMA"
            )
        common = _checks.vector("common_beamformer", common_beamformer, complex)
        _checks.shaped("common_beamformer", common, (realization.num_antennas,), "(N,)")
        shares = shares_by_cell("common_shares", common_shares, realization)
        self.__dict__.update(common_beamformer=common, common_shares=shares)
        super().__init__(realization, **design)

    def _all_beams(self, realization: Realization) -> Complex:
        cells = Layout(realization).cells
        commons = np.zeros((realization.num_antennas, len(cells)), complex)
        for index, cell in enumerate(cells):
            commons[cell.antennas, index] = self.common_beamformer[cell.antennas]
        return np.hstack([self.beamformers, commons])

    def _decoding(self) -> Decoding:
        users = len(self.order)
        cells = np.zeros(users, np.intp) if self._link.serving is None else self._link.serving
        messages = users + self._link.beams.shape[1] - len(self.streams)
        leaks, decodes = np.ones((messages, messages)), np.eye(users, messages, dtype=bool)
        listens = (self.common_shares > 0) | np.isin(np.arange(users), self.streams[self.beamformers.any(0)])
        listens[list(self.objective.eavesdroppers)] = False
        leaks[np.arange(users), users + cells], decodes[np.arange(users), users + cells] = (
            self._link.sic_residual,
            listens,
        )
        return Decoding(leaks[None], decodes[None], np.ones((1, messages)))

    def _rates_of_messages(self, rates: Real) -> Real:
        users = len(self.order)
        return (
            rates[:users]
            + self.common_shares * rates[users + (0 if self._link.serving is None else self._link.serving)]
        )

    def _rates(self, realization: Realization, channels: Complex) -> Real:
        users, cells = realization.num_users, _cell_of(realization)
        received = powers(whitened(realization, channels) @ self._all_beams(realization))
        private, commons = received[:, :users], received[:, users:]
        is_own = np.arange(commons.shape[1]) == cells[:, None]
        own, noise = commons[is_own], 1 + (commons * ~is_own).sum(1)
        decodes = (self.common_shares > 0) | self.beamformers.any(0)
        decodes[list(self.objective.eavesdroppers)] = False
        common_rates = np.full(commons.shape[1], np.inf)
        np.minimum.at(common_rates, cells[decodes], capacity(own / (private.sum(1) + noise))[decodes])
        shared = self.common_shares * np.where(decodes, common_rates[cells], 0)
        return shared + sdma_rates(private, noise + realization.sic_residual * own)

    def _overheard(self, realization: Realization, snr: Real) -> Real:
        """An eavesdropper cancels the common stream as the users do, or that stream would be a free jammer."""
        users, cells, leaks = realization.num_users, _cell_of(realization), 1 - np.eye(snr.shape[1])
        leaks[users + cells, np.arange(users)] = realization.sic_residual
        rates = capacity(snr / (1 + snr @ leaks)).max(0)
        return rates[:users] + self.common_shares * rates[users + cells]

    def _received_w(self, realization: Realization, channels: Complex) -> Real:
        received, cells = powers(channels @ self._all_beams(realization)), _cell_of(realization)
        return received[:, : len(cells)] + received[:, len(cells) + cells] / np.bincount(cells)[cells]


def _cell_of(realization: Realization) -> Index:
    return np.zeros(realization.num_users, np.intp) if realization.serving is None else realization.serving
