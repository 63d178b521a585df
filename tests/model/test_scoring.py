"""Random feasible designs, for any surfaces, stations and objective, against formulas written with loops."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

import pyirs

USERS, ANTENNAS, SIZE = 4, 4, 4  # SIZE is each surface's
BEHIND, STATES, AMPLIFIER_NOISE_W = [False, True, True, False], np.array([0.9, 0.5j, -0.7]), 0.3
STATIONS = [pyirs.StationModel(1, power_w=2), pyirs.StationModel(3, power_w=5)]
NETWORKS = {
    "one station": {"power_w": 7, "noise_w": 0.5},
    "cell-free": {"stations": STATIONS, "noise_w": [0.5, 1, 2, 0.1]},
    "cells": {"stations": STATIONS, "serving": [1, 0, 1, 1], "noise_w": [0.5, 1, 2, 0.1]},
}


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j]


def passive(rng):
    phases = rng.uniform(0, 6, SIZE)
    return pyirs.SurfaceModel(SIZE), phases, [np.diag(np.exp(1j * phases))] * USERS


def star(rng):
    both = gaussian(rng, 2, SIZE)
    both /= np.linalg.norm(both, axis=0)
    return pyirs.StarModel(SIZE, behind=BEHIND), both, [np.diag(both[int(side)]) for side in BEHIND]


def active(rng):
    gains = gaussian(rng, SIZE)
    return pyirs.ActiveModel(SIZE, power_w=1e4, noise_w=AMPLIFIER_NOISE_W), gains, [np.diag(gains)] * USERS


def connected(rng):
    blocks = [unitary @ unitary.T for unitary in np.linalg.qr(gaussian(rng, 2, 2, 2))[0]]
    return pyirs.ConnectedModel(SIZE, group=2), blocks, [block_diag(*blocks)] * USERS


def switched(rng):
    indices = rng.integers(3, size=SIZE)
    return pyirs.ElementModel(SIZE, states=STATES), indices, [np.diag(STATES[indices])] * USERS


def tuned(rng):
    volts = rng.uniform(1, 5, SIZE)
    model = pyirs.ElementModel(SIZE, response=lambda volts: np.exp(1j * volts) / volts, bounds=(1, 5))
    return model, volts, [np.diag(np.exp(1j * volts) / volts)] * USERS


KINDS = [passive, star, active, connected, switched, tuned]
CASES = {
    "seed": st.integers(0, 2**32),
    "kinds": st.lists(st.sampled_from(KINDS), min_size=1, max_size=3),
    "network": st.sampled_from(list(NETWORKS)),
}


class Twin:
    """A realization, a random design for it, and each user's channel and noise under that design."""

    def __init__(self, seed, kinds, network="one station"):
        self.rng = rng = np.random.default_rng(seed)
        self.kinds, elements = kinds, SIZE * len(kinds)
        self.links = gaussian(rng, USERS, ANTENNAS), gaussian(rng, elements, ANTENNAS), gaussian(rng, USERS, elements)
        models = [kind(rng)[0] for kind in kinds]
        self.realization = pyirs.Realization(*self.links, surfaces=models, sic_residual=0.1, **NETWORKS[network])
        self.amplified = np.repeat([kind is active for kind in kinds], SIZE)
        self.cell = NETWORKS[network].get("serving", [0] * USERS)
        self.sends = np.equal.outer([0, 1, 1, 1] if network == "cells" else [0] * ANTENNAS, self.cell)
        self.beams = np.exp(1j * rng.uniform(0, 7, (ANTENNAS, USERS))) * rng.uniform(0.1, 0.5, USERS) * self.sends
        self.shares = rng.uniform(0.05, 0.25, USERS)
        self.configuration, self.thetas, self.channels, self.noise = self.set_at_random()
        self.received = np.abs(self.channels @ self.beams) ** 2

    def set_at_random(self):
        _, configuration, parts = zip(*(kind(self.rng) for kind in self.kinds), strict=True)
        direct, incident, reflected = self.links
        thetas = [block_diag(*(part[k] for part in parts)) for k in range(USERS)]
        rows = np.array([reflected[k] @ thetas[k] for k in range(USERS)])
        noise = self.realization.noise_w + AMPLIFIER_NOISE_W * np.abs(rows) ** 2 @ self.amplified
        return configuration, thetas, direct + rows @ incident, noise

    def solution(self, scheme, **design):
        return scheme(self.realization, configuration=self.configuration, beamformers=self.beams, **design)

    def rate(self, listener, stream, cancelled=()):
        others = sum(self.received[listener, i] * (0.1 if i in cancelled else 1) for i in range(USERS) if i != stream)
        return np.log2(1 + self.received[listener, stream] / (others + self.noise[listener]))

    def chain_rates(self, chains):
        rates = {
            stream: min(self.rate(listener, stream, chain[:place]) for listener in chain[place:])
            for chain in chains
            for place, stream in enumerate(chain)
        }
        return [rates[k] for k in range(USERS)]

    def amplifiers_w(self, theta, beams):
        theta = theta[self.amplified]
        return np.sum(np.abs(theta @ self.links[1] @ beams) ** 2) + AMPLIFIER_NOISE_W * np.sum(np.abs(theta) ** 2)


@given(**CASES)
def test_sdma_and_the_scattering_matrices(seed, kinds, network):
    twin = Twin(seed, kinds, network)
    solution = twin.solution(pyirs.SDMASolution)
    assert solution.rates == pytest.approx([twin.rate(k, k) for k in range(USERS)])
    assert solution.coefficients == pytest.approx(np.diag(twin.thetas[0]))
    for k in range(USERS):
        assert np.allclose(solution.scattering(k), twin.thetas[k], atol=1e-12)


@given(**CASES)
def test_noma_in_clusters_and_in_one_chain_per_cell(seed, kinds, network):
    twin, clusters = Twin(seed, kinds, network), [[3, 0], [1], [2]]
    clustered = twin.solution(pyirs.NOMASolution, clusters=clusters)
    assert clustered.rates == pytest.approx(twin.chain_rates(clusters))
    assert clustered.evaluate(twin.realization).clusters == clusters

    order = twin.rng.permutation(USERS).tolist()
    chains = [[k for k in order if twin.cell[k] == cell] for cell in sorted(set(twin.cell))]
    chained = clustered.evaluate(twin.realization, order=order)
    assert chained.rates == pytest.approx(twin.chain_rates(chains))
    assert chained.clusters == chains


@given(**CASES)
def test_rsma_has_one_common_stream_in_each_cell(seed, kinds, network):
    twin = Twin(seed, kinds, network)
    common = np.exp(1j * twin.rng.uniform(0, 7, ANTENNAS)) / 2
    own = np.array([abs(twin.channels[k] @ (common * twin.sends[:, k])) ** 2 for k in range(USERS)])
    foreign = np.array([abs(twin.channels[k] @ (common * ~twin.sends[:, k])) ** 2 for k in range(USERS)])
    decodable = np.log2(1 + own / (twin.received.sum(1) + foreign + twin.noise))
    twin.noise = twin.noise + foreign + 0.1 * own
    rates = [
        twin.rate(k, k) + twin.shares[k] * decodable[np.equal(twin.cell, twin.cell[k])].min() for k in range(USERS)
    ]
    solution = twin.solution(pyirs.RSMASolution, common_beamformer=common, common_shares=twin.shares)
    assert solution.rates == pytest.approx(rates)


@given(**CASES)
def test_oma_hears_other_cells_at_their_mean_power(seed, kinds, network):
    twin = Twin(seed, kinds, network)
    foreign = (twin.received * np.not_equal.outer(twin.cell, twin.cell)).sum(1)
    rates = twin.shares * np.log2(1 + twin.received.diagonal() / twin.shares / (foreign + twin.noise))
    assert twin.solution(pyirs.OMASolution, time_shares=twin.shares).rates == pytest.approx(rates)


@given(seed=CASES["seed"], kinds=CASES["kinds"])
def test_oma_with_a_configuration_for_each_slot(seed, kinds):
    twin = Twin(seed, kinds)
    slots, rates, spent_w = [], [], 0
    for k, (share, beam) in enumerate(zip(twin.shares, (twin.beams / np.sqrt(twin.shares)).T, strict=True)):
        configuration, thetas, channels, noise = twin.set_at_random()
        slots.append(configuration)
        rates.append(share * np.log2(1 + abs(channels[k] @ beam) ** 2 / noise[k]))
        spent_w += share * twin.amplifiers_w(thetas[k], beam)
    solution = pyirs.OMASolution(
        twin.realization,
        beamformers=twin.beams,
        time_shares=twin.shares,
        slot_configurations=slots,
        objective=pyirs.EnergyEfficiency(circuit_w=1),
    ).evaluate(twin.realization)
    assert solution.rates == pytest.approx(rates)
    assert solution.value == pytest.approx(sum(rates) / (np.sum(np.abs(twin.beams) ** 2) + 1 + spent_w))


@given(**CASES)
def test_each_objective_has_its_formula_as_value(seed, kinds, network):
    twin, weights = Twin(seed, kinds, network), [1, 2, 0, 3]
    rates, sent_w = np.array([twin.rate(k, k) for k in range(USERS)]), np.sum(np.abs(twin.beams) ** 2)
    consumed_w = sent_w / 0.4 + 2 + 0.1 * SIZE * len(kinds) + twin.amplifiers_w(twin.thetas[0], twin.beams)
    mixed = pyirs.Utility(lambda rates, power_w, received_w: rates[1] + received_w[2, 0] - power_w, received=True)
    for objective, value in [
        (pyirs.MaxMinRate(), rates.min()),
        (pyirs.SumRate(weights=weights), rates @ weights),
        (pyirs.MinPower(1), sent_w),
        (pyirs.ProportionalFair(weights), np.exp(np.log(rates) @ weights / 6)),
        (pyirs.EnergyEfficiency(circuit_w=2, amplifier_efficiency=0.4, element_w=0.1), rates.sum() / consumed_w),
        (mixed, rates[1] + twin.received[2, 0] - sent_w),
    ]:
        solution = twin.solution(pyirs.SDMASolution, objective=objective)
        assert solution.value == pytest.approx(value)
        assert solution.evaluate(twin.realization).value == pytest.approx(value)


@given(**CASES)
def test_secrecy_takes_off_the_best_eavesdropper(seed, kinds, network):
    twin = Twin(seed, kinds, network)
    solution = twin.solution(pyirs.SDMASolution, objective=pyirs.SecrecyRate([0, 1, 3]))
    rate = twin.rate(2, 2)
    assert solution.value == pytest.approx(max(0, rate - max(twin.rate(spy, 2) for spy in (0, 1, 3))))
    assert solution.rates == pytest.approx([0, 0, rate, 0])
    assert (solution.min_rate, solution.sum_rate) == pytest.approx((rate, rate))


@pytest.mark.parametrize(
    ("scheme", "design", "message"),
    [
        (pyirs.SDMASolution, {"beamformers": np.diag([0, 1.5, 0, 0])[[1, 0, 2, 3]]}, "2.25 W at station 0"),
        (pyirs.SDMASolution, {"beamformers": np.eye(4)}, "user 0's stream from station 0, not from 1"),
        (pyirs.SDMASolution, {"configuration": [np.zeros(4)] * 2}, "configuration"),
        (pyirs.SDMASolution, {"phases": np.zeros(4)}, "phases disagree with configuration"),
        (pyirs.NOMASolution, {"clusters": [[0, 1], [2, 3]]}, r"\[0, 1\], which spans cells"),
        (pyirs.NOMASolution, {"clusters": [[0, 2], [1]]}, "list each of the users 0 to 3 once"),
        (pyirs.NOMASolution, {"clusters": [0, 1, 2, 3]}, "not lists of users"),
        (pyirs.NOMASolution, {"clusters": [[2, 0], [1], [3]], "order": [0, 1, 2, 3]}, "disagrees with clusters"),
        (pyirs.OMASolution, {"time_shares": [0.5, 1, 0.5, 0.1]}, "at most 1 in each cell"),
        (pyirs.OMASolution, {"time_shares": [0.2] * 4, "slot_phases": np.zeros((4, 4))}, "several cells"),
        (pyirs.OMASolution, {"time_shares": [0.2] * 4, "slot_configurations": [[np.zeros(4)]]}, "has 1 entries"),
        (pyirs.RSMASolution, {"common_beamformer": [1.5, 0, 0, 0], "common_shares": [0] * 4}, "at station 0"),
    ],
)
def test_a_design_that_the_cells_cannot_carry_out_is_refused(scheme, design, message):
    twin = Twin(0, [passive], "cells")
    with pytest.raises(ValueError, match=message):
        scheme(twin.realization, **{"configuration": twin.configuration, "beamformers": twin.beams, **design})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"serving": [0, 1, 2, 0]}, "serving"),
        ({"serving": [0, -1, 1, 0]}, "serving"),
        ({"serving": [0, 1]}, "serving has 2 entries"),
        ({"stations": STATIONS[1:]}, "stations hold 3 antennas"),
        ({"stations": [1, 3]}, "not a list of StationModel"),
        ({"power_w": 1}, "both given"),
        ({"noise_w": [1, 1]}, "noise_w has 2 entries"),
        ({"noise_w": [1, 1, 0, 1]}, "noise_w"),
        ({"surfaces": [pyirs.SurfaceModel(4, station=2)]}, "station=2"),
    ],
)
def test_bad_stations_are_named(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pyirs.Realization(*np.ones((3, 4, 4)), **NETWORKS["cells"] | changes)
