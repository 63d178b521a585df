"""Each entry of the README's table of what works with what is tried: a "yes" must solve, and a "no" must be refused."""

import re
from pathlib import Path

import numpy as np
import pytest

import pyirs

README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
TABLE = re.search(r"## What works with what\n+((?:\|.*\n)+)", README)[1]
(_, *COLUMNS), _, *ROWS = ([entry.strip() for entry in line.split("|")[1:-1]] for line in TABLE.splitlines())
OPTIMIZERS = {
    "NOMA": pyirs.JointOptimizer,
    "OMA": pyirs.OMAOptimizer,
    "SDMA": pyirs.SDMAOptimizer,
    "RSMA": pyirs.RSMAOptimizer,
    "The paper's algorithm": pyirs.AlternatingOptimizer,
}
STATIONS = [pyirs.StationModel(1, power_w=10.0)] * 2


def gaussian(*shape, seed=0):
    return np.random.default_rng([seed, *shape]).standard_normal((*shape, 2)) @ [1, 1j]


def channels(rows=2, band=(), **options):
    """Two antennas and four elements."""
    links = gaussian(*band, rows, 2), gaussian(*band, 4, 2, seed=1), gaussian(*band, rows, 4, seed=2) / 4
    power = {} if "stations" in options else {"power_w": 10.0}
    return (pyirs.Wideband if band else pyirs.Realization)(*links, noise_w=1.0, **power, **options)


def on(**options):
    return lambda kind: kind().solve(channels(**options), 0)


def under(wrapper, **options):
    return lambda kind: wrapper(kind(), **options).solve(channels(), 0)


def over_slots(policy, **options):
    return lambda kind: policy(kind(), **options).run([channels()] * 3, rng=0)


def for_objective(objective):
    return lambda kind: kind(objective=objective).solve(channels(), 0)


def certified(kind):
    solution = kind(certify=True).solve(channels(), 0)
    assert solution.min_rate <= solution.upper_bound < np.inf
    return solution


TRIALS = {
    "Passive surfaces: ideal, B-bit or lossy": [
        on(),
        on(bits=2),
        on(surfaces=[pyirs.SurfaceModel(4, amplitude=pyirs.PracticalAmplitude())]),
    ],
    "STAR, active, beyond-diagonal and measured surfaces": [
        on(surfaces=[pyirs.StarModel(4, behind=[False, True])]),
        on(surfaces=[pyirs.ActiveModel(4, power_w=1.0, noise_w=0.01)]),
        on(surfaces=[pyirs.ConnectedModel(4)]),
        on(surfaces=[pyirs.ElementModel(4, states=[0.9, -0.8j, -0.7])]),
    ],
    "Sum rate, fairness, least power, efficiency, secrecy, your own formula": [
        for_objective(pyirs.SumRate()),
        for_objective(pyirs.ProportionalFair()),
        for_objective(pyirs.MinPower(0.5)),
        for_objective(pyirs.EnergyEfficiency(circuit_w=1.0)),
        for_objective(pyirs.SecrecyRate([1])),
        for_objective(pyirs.Utility(lambda rates, power_w: np.sqrt(rates + 1).sum())),
        for_objective(pyirs.CustomObjective(lambda design: design.rates[0], [lambda design: design.rates[1] - 0.5])),
    ],
    "Several stations, coordinated or cell-free": [on(stations=STATIONS, serving=[0, 1]), on(stations=STATIONS)],
    "Users with several antennas": [on(rows=3, user_antennas=[2, 1])],
    "The uplink": [lambda kind: kind().solve(channels().uplink(power_w=1.0), 0)],
    "Wideband: one setting for all subcarriers": [on(band=(3,))],
    "Coupled elements, and paths over two surfaces": [
        on(coupling=0.1 * (1 - np.eye(4))),
        on(coupling=0.1 * np.eye(4, k=-2), surfaces=[pyirs.SurfaceModel(2)] * 2),
    ],
    "Cells that design alone, scheduling, slow surfaces, estimated channels": [
        lambda kind: pyirs.PerCell(kind()).solve(channels(stations=STATIONS, serving=[0, 1]), 0),
        over_slots(pyirs.Scheduled, users=1),
        over_slots(pyirs.SlowSurface, training=2),
        under(pyirs.ImperfectCSI, nmse_db=-20),
    ],
    "Pilots, and adaptive modulation and coding": [
        under(pyirs.Pilots, power_dbm=50, coherence=100),
        under(pyirs.LinkAdaptation),
    ],
    "Designs that are robust to estimation errors": [under(pyirs.ImperfectCSI, nmse_db=-20, robust=True)],
    "A proven bound on the max-min rate": [certified],
}


def test_every_row_and_column_is_tried():
    assert [row[0] for row in ROWS] == list(TRIALS)
    assert list(OPTIMIZERS) == COLUMNS


@pytest.mark.parametrize(
    ("row", "column", "claim"),
    [(row, column, claim) for row, *claims in ROWS for column, claim in zip(COLUMNS, claims, strict=True)],
)
def test_the_entry_is_true(row, column, claim):
    for trial in TRIALS[row]:
        if claim == "yes":
            rates = trial(OPTIMIZERS[column]).rates
            assert rates.shape == (2,)
            assert 0 < rates.sum() < np.inf
        else:
            assert claim == "no"
            with pytest.raises((pyirs.UnsupportedProblemError, TypeError)) as refusal:
                trial(OPTIMIZERS[column])
            if refusal.type is TypeError:  # the optimizer has no such setting
                refusal.match("unexpected keyword argument '(objective|certify)'")
