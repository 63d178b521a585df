"""Coordinated max-min SDMA over several cells, in plain SciPy. The conventions are those of ``scipy_climb.py``."""

import numpy as np
from scipy.optimize import OptimizeResult, minimize

import pyirs
from benchmarks.scipy_climb import SHARPNESS, soft_min


class CellSearch:
    """For equal cells whose users are listed in turn. The variables are the phases, the stations' levels and the beams.

    A station sends ``sin(level)`` times its beams over their norm, so it may stay below its budget.
    """

    def __init__(self, realization: pyirs.Realization) -> None:
        self.cells, self.elements = len(realization.stations), realization.num_elements
        scale = np.sqrt(realization.stations[0].power_w / realization.noise_w)
        self.direct, self.reflected = realization.direct * scale, realization.reflected * scale
        self.incident, self.users = realization.incident, realization.num_users

    def by_station(self, channels: np.ndarray) -> np.ndarray:
        """(K, N) as (cells, K, antennas)."""
        return channels.reshape(self.users, self.cells, -1).transpose(1, 0, 2)

    def start(self) -> np.ndarray:
        """Phases of zero, and regularized zero forcing in each cell, at half the budget."""
        channels = self.by_station(self.direct + self.reflected @ self.incident)
        own = np.array([np.split(heard, self.cells)[cell] for cell, heard in enumerate(channels)])
        adjoint, users = own.conj().transpose(0, 2, 1), own.shape[1]
        beams = adjoint @ np.linalg.inv(own @ adjoint + users * np.eye(users))
        beams *= 4 / np.linalg.norm(beams, axis=(1, 2), keepdims=True)
        return np.concatenate([np.zeros(self.elements), np.full(self.cells, np.pi / 4), beams.ravel().view(float)])

    def loss(self, point: np.ndarray, sharpness: float) -> tuple[float, np.ndarray]:
        phases, levels, raw = np.split(point, [self.elements, self.elements + self.cells])
        raw, levels = raw.view(complex).reshape(self.cells, -1, self.users // self.cells), levels[:, None, None]
        norms = np.linalg.norm(raw, axis=(1, 2), keepdims=True)
        unit = raw / norms
        beams, through = np.sin(levels) * unit, self.reflected * np.exp(1j * phases)
        channels = self.by_station(self.direct + through @ self.incident)
        heard = np.hstack(channels @ beams)
        power = np.abs(heard) ** 2
        total = 1 + power.sum(1)
        noise = total - power.diagonal()
        rates = np.log(total / noise)
        self.least = rates.min()
        value, by = soft_min(rates, sharpness)

        by_heard = self.by_station(2 * heard * ((by / total - by / noise)[:, None] + np.diag(by / noise)))
        by_beams = channels.conj().transpose(0, 2, 1) @ by_heard
        along = (unit.conj() * by_beams).real.sum((1, 2), keepdims=True)
        by_raw = np.sin(levels) * (by_beams - along * unit) / norms
        by_channels = np.hstack(by_heard @ beams.conj().transpose(0, 2, 1))
        by_phases = -(through * (by_channels.conj() @ self.incident.T)).sum(0).imag
        return -value, -np.concatenate([by_phases, (along * np.cos(levels)).ravel(), by_raw.ravel().view(float)])

    def best(self, enough: float) -> float:
        """The max-min rate in bit/s/Hz, where L-BFGS-B converges or as soon as the rate is ``enough``."""

        def stop_early(intermediate_result: OptimizeResult) -> None:
            if self.least >= enough * np.log(2):
                raise StopIteration

        point = self.start()
        for sharpness in SHARPNESS:
            point = minimize(self.loss, point, (sharpness,), "L-BFGS-B", True, callback=stop_early).x
            self.loss(point, sharpness)
            if self.least >= enough * np.log(2):
                break
        return self.least / np.log(2)
