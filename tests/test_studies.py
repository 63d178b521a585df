"""The formulas that the studies bring with them, against independent ones."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest


def study(name):
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "scenarios" / f"{name}.py")))


def test_the_sensing_bound_is_the_corner_of_the_inverse_fisher_matrix():
    sensing, rng = study("objectives_sensing"), np.random.default_rng(0)
    beams = rng.normal(size=(sensing.SENDING, 3)) + 1j * rng.normal(size=(sensing.SENDING, 3))

    def echo(angle, real, imaginary):
        out, back = (
            np.exp(1j * np.pi * np.arange(count) * np.sin(angle)) for count in (sensing.SENDING, sensing.RECEIVING)
        )
        return (real + 1j * imaginary) * np.outer(back, out @ beams).ravel()

    at = np.array([sensing.ANGLE, 0.6, 0.8])
    slopes = np.array([echo(*at + step) - echo(*at - step) for step in 1e-6 * np.eye(3)]) / 2e-6
    fisher = sensing.ECHO_SNR * (slopes.conj() @ slopes.T).real
    found = sensing.information(SimpleNamespace(beamformers=beams))
    assert 1 / found == pytest.approx(np.linalg.inv(fisher)[0, 0], rel=1e-6)


def test_the_surface_has_the_efficiency_of_bjornson_ozdogan_and_larsson():
    relay = study("rivals_relay")
    solution = relay.least_power(8).solve(relay.sized_street(8).draw(0))
    assert relay.mbit_per_joule(solution) == pytest.approx(128.70, abs=0.02)  # theirs has a fractional M


@pytest.mark.parametrize("rate", [0.5, 8])
def test_the_relays_best_split_of_its_power_just_gives_the_rate(rate):
    relay = study("rivals_relay")
    realization = relay.street(1).draw(0)
    (direct, first, second), mean_w = relay.gains(realization), relay.Relay(rate).solve(realization).power_w
    source_w = np.linspace(0, 2 * mean_w, 100_001)
    snr = np.minimum(source_w * first, source_w * direct + (2 * mean_w - source_w) * second)
    assert np.log2(1 + snr.max()) / 2 == pytest.approx(rate, rel=1e-4)
