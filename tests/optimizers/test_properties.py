"""What must hold for any mixture of surfaces, stations, scheme and objective, from -30 to 50 dBm.

Every design is scored again by the formulas of ``pyirs.testing``, which share no code with the model.
``PYIRS_MIXTURES=2000`` tries that many mixtures in each test, and a fifth as many with several antennas, the uplink,
subcarriers, coupling or service, which then get every objective.
"""

import os
from functools import partial

import numpy as np
import pytest

import pyirs
from pyirs.testing._conformance import SEARCH_TOLERANCE
from pyirs.testing._design import check_design, check_solution

SEEDS = range(int(os.environ.get("PYIRS_MIXTURES", "56")))
SURFACES = ("ideal", "2 bits", "lossy", "STAR", "STAR, coupled", "STAR, mode", "active", "connected", "states", "tuned")
SCHEMES = {
    "NOMA": pyirs.JointOptimizer,
    "NOMA in pairs": partial(pyirs.JointOptimizer, cluster_size=2),
    "SDMA": pyirs.SDMAOptimizer,
    "RSMA": pyirs.RSMAOptimizer,
    "OMA": pyirs.OMAOptimizer,
    "dynamic OMA": partial(pyirs.OMAOptimizer, dynamic=True),
}
OBJECTIVES = ("max-min", "sum", "sum with demands", "power", "fair", "efficiency", "secrecy", "utility")

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


class Mixture:
    """One random problem, which can be posed at another power, under other names for its users, or in another slot."""

    def __init__(self, seed, *, schemes=tuple(SCHEMES), networks=("one station", "cells", "cell-free"), features=()):
        rng = np.random.default_rng(seed)
        self.seed, self.users, self.power_dbm = seed, int(rng.integers(2, 5)), rng.uniform(-30, 50)
        self.scheme, self.aim, self.network = (str(rng.choice(each)) for each in (schemes, OBJECTIVES, networks))
        if self.scheme == "dynamic OMA" and (self.network == "cells" or self.aim == "secrecy"):
            self.scheme = "OMA"  # the only one that is defined there
        stations = 1 if self.network == "one station" else 2
        self.antennas, self.budgets = rng.integers(1, 4, stations), rng.dirichlet([4] * stations)
        self.kinds = rng.choice(SURFACES, rng.integers(1, 3)).tolist()
        self.sizes = (2 * rng.integers(1, 4, len(self.kinds))).tolist()
        self.serving = rng.integers(stations, size=self.users) if self.network == "cells" else None
        self.gains, self.direct_gain = 10 ** rng.uniform(-1, 1, (self.users, 1)), 10 ** rng.uniform(-11.5, -9.5)
        self.noise_w, self.residual = 10 ** rng.uniform(-13.5, -12.5, self.users), rng.choice([0, 0, 0.013])
        self.weights, self.behind = rng.uniform(0.5, 2, self.users), rng.random(self.users) < 0.5
        self.demands = rng.uniform(0.1, 0.4, self.users) * np.log2(1 + 10 ** (self.power_dbm / 10)) / self.users
        self.renaming = np.roll(np.arange(self.users), rng.integers(1, self.users))
        self.features, self.rows, self.subcarriers = features, np.ones(self.users, int), 3
        if "user_antennas" in features:
            self.rows = rng.permutation([2, *rng.integers(1, 4, self.users - 1)])
        if "coupling" in features:
            self.kinds = rng.choice(["ideal", "2 bits", "lossy", "states", "tuned"], len(self.kinds)).tolist()
        if {"service", "uplink"} <= set(features):  # the model refuses an amplifier there
            self.kinds = [kind.replace("active", "ideal") for kind in self.kinds]
        if "service" in features:
            self.service = np.array([[1, 0], [0, 1], [1, 1]])[rng.integers(3, size=self.users)]
        if set(features) - {"coupling"}:
            self.aim, self.demands = "sum" if self.aim == "secrecy" else self.aim, self.demands / 2

    def realization(self, *, names=slice(None), power_db=0, slot=0):
        rng, elements, antennas = np.random.default_rng([self.seed, slot, 1]), sum(self.sizes), self.antennas.sum()

        band = (self.subcarriers,) * ("subcarriers" in self.features)
        owners, names = np.repeat(range(self.users), self.rows), np.arange(self.users)[names]
        rows = np.concatenate([np.flatnonzero(owners == user) for user in names])

        def fading(rows, columns, gain):
            return rng.standard_normal((*band, rows, 2 * columns)).view(complex) * np.sqrt(gain / 2)

        budgets_w = self.budgets * 10 ** ((self.power_dbm + power_db) / 10 - 3)
        realization = (pyirs.Wideband if band else pyirs.Realization)(
            fading(len(owners), antennas, self.direct_gain * self.gains[owners])[..., rows, :],
            fading(elements, antennas, 1e-5),
            fading(len(owners), elements, 1e-5 / elements * self.gains[owners])[..., rows, :],
            user_antennas=self.rows[names],
            service=self.service[names] if "service" in self.features else None,
            stations=[pyirs.StationModel(n, power_w=w) for n, w in zip(self.antennas, budgets_w, strict=True)],
            serving=None if self.serving is None else self.serving[names],
            surfaces=[surface(*each, self.behind[names]) for each in zip(self.kinds, self.sizes, strict=True)],
            noise_w=self.noise_w[names],
            sic_residual=self.residual,
        )
        if "coupling" in self.features:
            matrix = rng.standard_normal((elements, elements, 2)) @ [1, 1j]
            realization = realization.replace(coupling=0.5 * matrix / np.linalg.norm(matrix, 2))
        if "uplink" in self.features:
            return realization.uplink(power_w=budgets_w.sum() * self.weights[names], noise_w=self.noise_w[0])
        return realization

    def optimizer(self, names=slice(None)):
        weights, demands = self.weights[names], self.demands[names]
        objective = {
            "max-min": pyirs.MaxMinRate(),
            "sum": pyirs.SumRate(weights=weights),
            "sum with demands": pyirs.SumRate(weights=weights, min_rate=demands),
            "power": pyirs.MinPower(demands),
            "fair": pyirs.ProportionalFair(weights),
            "efficiency": pyirs.EnergyEfficiency(circuit_w=0.07, amplifier_efficiency=0.4, element_w=2e-3),
            "secrecy": pyirs.SecrecyRate(np.flatnonzero(np.arange(self.users)[names] == 1)),
            "utility": pyirs.Utility(lambda rates, power_w: weights @ np.log1p(rates), symmetric=False),
        }[self.aim]
        return SCHEMES[self.scheme](objective=objective)

    def __repr__(self):
        return (
            f"Mixture({self.seed}): {self.scheme}, {self.aim}, {self.network} with {self.antennas} antennas, "
            f"{self.users} users, {self.kinds}, {self.power_dbm:.0f} dBm, {self.features}"
        )


FEATURES = (
    ("user_antennas",),
    ("uplink",),
    ("subcarriers",),
    ("coupling",),
    ("service",),
    ("user_antennas", "uplink"),
    ("user_antennas", "subcarriers"),
    ("user_antennas", "uplink", "subcarriers"),
    ("user_antennas", "uplink", "coupling"),
    ("user_antennas", "subcarriers", "service"),
    ("uplink", "service"),
)
WIDER_SEEDS = range(-(len(SEEDS) // 5), 0)


def mixture_of(seed, offset=0, **options):
    """Negative seeds give problems with several antennas, the uplink, subcarriers, coupling or service."""
    if seed >= 0:
        return Mixture(offset + seed, **options)
    features = FEATURES[seed % len(FEATURES)]
    if "service" in features and "networks" in options:
        features = tuple(name for name in features if name != "service")
    options |= {"networks": ["cell-free"]} if "service" in features else {}
    options["schemes"] = ("NOMA", "NOMA in pairs", "SDMA", "OMA")
    mixture = Mixture(offset + 5 * 10**5 - seed, features=features, **options)
    if "PYIRS_MIXTURES" not in os.environ:  # these take seconds each
        mixture.aim = {"power": "max-min", "utility": "fair", "sum with demands": "sum"}.get(mixture.aim, mixture.aim)
        mixture.scheme = mixture.scheme.removesuffix(" in pairs")
    return mixture


def surface(kind, elements, behind):
    return {
        "ideal": pyirs.SurfaceModel(elements),
        "2 bits": pyirs.SurfaceModel(elements, bits=2),
        "lossy": pyirs.SurfaceModel(elements, amplitude=lambda phases: 0.7 + 0.25 * np.sin(phases - 1)),
        "STAR": pyirs.StarModel(elements, behind=behind),
        "STAR, coupled": pyirs.StarModel(elements, behind=behind, protocol="coupled"),
        "STAR, mode": pyirs.StarModel(elements, behind=behind, protocol="mode"),
        "active": pyirs.ActiveModel(elements, power_w=3e-4, noise_w=7e-12, max_gain_db=23),
        "connected": pyirs.ConnectedModel(elements, group=2),
        "states": pyirs.ElementModel(elements, states=[0.85, 0.7j, -0.6 - 0.45j]),
        "tuned": pyirs.ElementModel(elements, response=lambda x: (1j * x - 0.7) / (1j * x + 1), bounds=(-4, 3)),
    }[kind]


def coordinated(mixture, *, names=slice(None), power_db=0):
    realization = mixture.realization(names=names, power_db=power_db)
    solution = mixture.optimizer(names).solve(realization)
    check_solution(realization, solution)
    if solution.status != "infeasible" and mixture.aim in ("power", "sum with demands"):
        assert (solution.rates >= mixture.demands[names] * (1 - 1e-6)).all()
    return solution


def beats(one, other):
    """By more than the search's tolerance. A design that meets its demands beats one that does not."""
    if "infeasible" in (one.status, other.status):
        return one.status != "infeasible"
    larger, smaller = (other, one) if isinstance(one.objective, pyirs.MinPower) else (one, other)
    return smaller.value < larger.value * (1 - SEARCH_TOLERANCE) - 1e-12


@pytest.mark.parametrize("seed", [*SEEDS, *WIDER_SEEDS])
def test_neither_a_tenth_of_the_power_nor_renamed_users_win(seed):
    mixture = mixture_of(seed)
    design = coordinated(mixture)
    assert not beats(coordinated(mixture, power_db=-10), design), f"a tenth of the power wins in {mixture}"
    renamed = coordinated(mixture, names=mixture.renaming)
    assert not beats(renamed, design), f"renamed users win in {mixture}"
    assert not beats(design, renamed), f"renamed users lose in {mixture}"


WRAPPERS = {
    "WithoutIRS": pyirs.WithoutIRS,
    "RandomPhases": pyirs.RandomPhases,
    "ImperfectCSI": partial(pyirs.ImperfectCSI, nmse_db=-13),
    "robust ImperfectCSI": partial(pyirs.ImperfectCSI, nmse_db=-17, robust=True),
    "PerCell": pyirs.PerCell,
    "PerCell of ImperfectCSI": lambda inner: pyirs.PerCell(pyirs.ImperfectCSI(inner, nmse_db=-13)),
    "RandomPhases of PerCell": lambda inner: pyirs.RandomPhases(pyirs.PerCell(inner)),
}
ONE_SETTING = tuple(name for name in SCHEMES if name != "dynamic OMA")


@pytest.mark.parametrize("seed", [*SEEDS, *WIDER_SEEDS])
def test_a_wrapped_design_is_feasible_and_its_rates_are_true(seed):
    name = list(WRAPPERS)[seed % len(WRAPPERS)]
    name = name.removeprefix("robust ") if seed < 0 else name
    options = {"networks": ["cells"]} if "PerCell" in name else {"schemes": ONE_SETTING} if "robust" in name else {}
    mixture = mixture_of(seed, 10**6, **options)
    realization = mixture.realization()
    solution = WRAPPERS[name](mixture.optimizer()).solve(realization, abs(seed))
    check_solution(realization, solution)
    if solution.status != "infeasible" and "CSI" not in name and mixture.aim in ("power", "sum with demands"):
        assert (solution.rates >= mixture.demands * (1 - 1e-6)).all(), f"{name} hides a missed demand in {mixture}"


POLICIES = (
    partial(pyirs.Scheduled, users=2),
    partial(pyirs.Scheduled, users=1, policy="round_robin"),
    partial(pyirs.SlowSurface, training=2),
    lambda inner: pyirs.SlowSurface(pyirs.Scheduled(inner, users=2, policy="max_rate"), training=2),
)


@pytest.mark.parametrize("seed", [*SEEDS[: len(SEEDS) // 2], *WIDER_SEEDS])
def test_every_slot_of_a_schedule_is_feasible_and_its_rates_are_true(seed):
    mixture = mixture_of(seed, 2 * 10**6, schemes=ONE_SETTING)
    optimizer = mixture.optimizer()
    if mixture.network == "cells" and seed // len(POLICIES) % 2:
        optimizer = pyirs.PerCell(optimizer)
    policy = POLICIES[seed % len(POLICIES)](optimizer)
    schedule = policy.run([mixture.realization(slot=slot) for slot in range(3)], abs(seed), progress=False)
    totals = np.zeros(mixture.users)
    for slot, (served, solution) in enumerate(zip(schedule.served, schedule.solutions, strict=True)):
        check_design(mixture.realization(names=served, slot=slot), solution)
        totals[served] += solution.rates
    np.testing.assert_allclose(schedule.rates, totals / 3)
