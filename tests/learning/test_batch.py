import subprocess
import sys

import numpy as np
import pytest

import pyirs
from pyirs.learning import Batch


def test_the_arrays_rebuild_the_draws_and_the_designs(networks):
    batch = Batch.draw(networks("passive", "cells"), 4, optimizer=pyirs.SDMAOptimizer(), rng=0)
    assert len(batch) == 4
    assert len(np.unique(batch.channels["serving"], axis=0)) > 1
    for index, drawn in enumerate(batch.realizations):
        channels = {name: array[index] for name, array in batch.channels.items() if name != "power_w"}
        rebuilt = pyirs.Realization(**channels, stations=drawn.stations)
        solution = pyirs.SDMASolution(rebuilt, **{name: array[index] for name, array in batch.designs.items()})
        np.testing.assert_allclose(solution.rates, batch.scores["rates"][index])
        assert batch.scores["value"][index] == pyirs.SDMAOptimizer().solve(drawn).value


def test_a_seed_gives_the_same_channels_whatever_the_size_and_the_optimizer(networks):
    small = Batch.draw(networks(), 2, optimizer=pyirs.RandomPhases(pyirs.SDMAOptimizer()), rng=5)
    large = Batch.draw(networks(), 3, rng=5)
    np.testing.assert_array_equal(small.channels["incident"], large.channels["incident"][:2])
    assert (large.channels["direct"][0] != large.channels["direct"][1]).all()
    assert large.designs == large.scores == {}


def test_a_label_that_misses_a_demand_is_marked(rayleigh):
    optimizer = pyirs.JointOptimizer(objective=pyirs.MinPower(2))
    batch = Batch([rayleigh(snr_db=40), rayleigh(snr_db=-20)], optimizer=optimizer)
    assert batch.scores["feasible"].tolist() == [True, False]


def test_mistakes_are_named(networks, rayleigh):
    with pytest.raises(ValueError, match="draw 1 has the sic_residual"):
        Batch([rayleigh(), rayleigh(sic_residual=0.1)])
    with pytest.raises(ValueError, match="draw 1 has the arrays"):
        Batch([rayleigh(), rayleigh(users=3)])
    with pytest.raises(ValueError, match="empty"):
        Batch([])
    with pytest.raises(ValueError, match="past the limit"):
        Batch.draw(networks(), 10**9)
    for wrong in networks(), networks("passive", "wideband").draw(0):
        with pytest.raises(TypeError, match=r"Batch\.draw"):
            Batch(wrong)


def test_without_the_extra_the_error_says_how_to_install_it():
    code = "import sys; sys.modules['gymnasium'] = None; import pyirs.learning; pyirs.learning.Environment"
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "needs gymnasium: install the extra" in error.splitlines()[-1]
