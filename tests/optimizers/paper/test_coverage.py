"""What the paper's optimizers do with problems that the paper does not have."""

import numpy as np
import pytest

import pyirs

pytestmark = pytest.mark.parametrize("optimizer", [pyirs.AlternatingOptimizer(), pyirs.ClosedFormOptimizer()])
SURFACES = [
    pyirs.StarModel(4, behind=[False, True]),
    pyirs.ActiveModel(4, power_w=1, noise_w=1),
    pyirs.ConnectedModel(4),
    pyirs.ElementModel(4, states=[1, -1]),
]


@pytest.mark.parametrize("surface", SURFACES, ids=lambda surface: surface.kind)
def test_other_surfaces_are_refused_by_name(rayleigh, optimizer, surface):
    with pytest.raises(pyirs.UnsupportedProblemError, match=f"{type(surface).__name__}: use JointOptimizer"):
        optimizer.solve(rayleigh(surfaces=[pyirs.SurfaceModel(4), surface]))


@pytest.mark.parametrize("serving", [None, [0, 1]])
def test_several_stations_are_refused(rayleigh, optimizer, serving):
    realization = rayleigh(antennas=2).replace(stations=[pyirs.StationModel(1, power_w=1)] * 2, serving=serving)
    with pytest.raises(pyirs.UnsupportedProblemError, match=r"2 stations.*PerCell"):
        optimizer.solve(realization)


def test_noise_by_user_is_a_scaling_of_the_channels(rayleigh, optimizer):
    base, factors = rayleigh(), np.array([[8], [0.25]])
    louder = base.replace(direct=base.direct * factors, reflected=base.reflected * factors, noise_w=factors**2)
    np.testing.assert_allclose(optimizer.solve(louder, 0).rates, optimizer.solve(base, 0).rates, rtol=1e-6)


@pytest.mark.parametrize("rng", ["seed", -1, 0.5])
def test_a_bad_rng_is_refused(rayleigh, optimizer, rng):
    with pytest.raises((TypeError, ValueError), match="rng="):
        optimizer.solve(rayleigh(), rng)
