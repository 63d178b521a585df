import numpy as np
import pytest

import pyirs


@pytest.mark.parametrize("objective", [pyirs.ProportionalFair(), pyirs.EnergyEfficiency(circuit_w=1)])
def test_a_crowded_cell_is_told_what_does_work(rayleigh, objective):
    crowded = rayleigh(users=70)
    with pytest.raises(pyirs.UnsupportedProblemError, match=r"limit of 64.*Scheduled.*MaxMinRate, SumRate or MinPower"):
        pyirs.OMAOptimizer(objective=objective).solve(crowded)
    for allowed in pyirs.MaxMinRate(), pyirs.SumRate(), pyirs.MinPower(1e-3):
        assert pyirs.OMAOptimizer(objective=allowed).solve(crowded).status == "converged"


@pytest.mark.parametrize("surfaces", [[(8192, 4096)], [(4096, None)] * 2, [(65536, 512)]])
def test_connected_surfaces_that_would_exhaust_memory_are_refused(rayleigh, surfaces):
    models = [pyirs.ConnectedModel(elements, group=group) for elements, group in surfaces]
    with pytest.raises(ValueError, match=r"past the limit.*smaller groups"):
        rayleigh(elements=sum(each.elements for each in models), surfaces=models)


def test_a_large_group_for_many_slots_is_refused(rayleigh):
    slots = [rayleigh(seed, elements=700, surfaces=[pyirs.ConnectedModel(700)]) for seed in range(2)]
    with pytest.raises(ValueError, match="for many slots at once"):
        pyirs.SlowSurface(pyirs.SDMAOptimizer(), training=2).run(slots)


def test_a_large_group_meets_the_closed_form_and_is_lossless(rayleigh):
    realization = rayleigh(users=1, elements=300, snr_db=7, surfaces=[pyirs.ConnectedModel(300)])
    solution = pyirs.SDMAOptimizer().solve(realization)
    best = abs(realization.direct.item()) + np.linalg.norm(realization.incident) * np.linalg.norm(realization.reflected)
    assert solution.min_rate == pytest.approx(np.log2(1 + realization.power_w * best**2), rel=1e-6)
    theta = solution.scattering(0)
    assert abs(theta @ theta.conj().T - np.eye(300)).max() < 1e-12
    assert abs(theta - theta.T).max() < 1e-12
    theta[7, 7] += 1e-3
    with pytest.raises(ValueError, match="not unitary"):
        solution.evaluate(realization, configuration=[theta])
