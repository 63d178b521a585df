import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.transform import Rotation

import pyirs
from pyirs import IRS, ULA, URA, BaseStation, CosinePattern, LineOfSight, Link, LogDistance, Network, User

pytestmark = pytest.mark.filterwarnings("ignore:.*has no loss over distance")  # these links isolate one effect
WAVELENGTH = 299_792_458 / 2.5e9
vectors = st.tuples(*[st.integers(-9, 9)] * 3).filter(any)


def lossless(station, surface, users, wavefront="plane"):
    link = Link(pyirs.PenetrationLoss(0), LineOfSight(wavefront=wavefront))
    return Network(station, surfaces=[surface], users=users, direct=link, incident=link, reflected=link)


def exact_phasors(start, end):
    return np.exp(-2j * np.pi * np.linalg.norm(end[:, None] - start, axis=2) / WAVELENGTH)


def test_default_orientations_and_element_order():
    assert ULA(3).element_positions().tolist() == [[0, -0.5, 0], [0, 0, 0], [0, 0.5, 0]]
    expected = [[x, 0, z] for z in (-1, 1) for x in (-2, 0, 2)]
    assert URA(2, 3, spacing=2).element_positions().tolist() == expected
    assert URA(2, 1, spacing=2, normal=(0, 0, -1)).element_positions().tolist() == [[0, -1, 0], [0, 1, 0]]


@given(vectors, vectors)
def test_a_ura_is_a_square_grid_across_its_normal(normal, up):
    assume(np.cross(normal, up).any())
    grid = URA(3, 4, spacing=0.3, normal=normal, up=up).element_positions().reshape(3, 4, 3)
    rise, run = grid[1, 0] - grid[0, 0], grid[0, 1] - grid[0, 0]
    assert np.allclose(grid @ normal, 0)
    assert np.allclose([rise @ rise, run @ run, rise @ run, run @ up], [0.09, 0.09, 0, 0])
    assert rise @ up > 0


@pytest.mark.parametrize(("wavefront", "scale", "error"), [("spherical", 1, 1e-10), ("plane", 1e4, 1e-4)])
def test_line_of_sight_is_one_physical_phase_on_every_hop(wavefront, scale, error):
    start, corner, *ends = scale * np.array([(0, 0, 3), (4, 5, 2), (6, 1, 1), (2, -1, 0)])
    station = BaseStation(start, array=ULA(3, axis=(1, 2, 3)))
    surface = IRS(corner, array=URA(2, 4, spacing=0.4, normal=(1, -2, 0.5)))
    drawn = lossless(station, surface, [User(end) for end in ends], wavefront).draw(0)
    antennas = start + WAVELENGTH * station.array.element_positions()
    elements = corner + WAVELENGTH * surface.array.element_positions()
    assert np.allclose(drawn.direct, exact_phasors(antennas, np.array(ends)), atol=error, rtol=0)
    assert np.allclose(drawn.incident, exact_phasors(antennas, elements), atol=error, rtol=0)
    assert np.allclose(drawn.reflected, exact_phasors(elements, np.array(ends)), atol=error, rtol=0)


def test_equal_phases_make_a_mirror():
    surface = IRS((0, 0, 0), array=URA(1, 16))
    drawn = lossless(BaseStation((-30, -40, 0)), surface, [User((30, -40, 0)), User((-15, -20, 0))]).draw(0)
    specular, backwards = np.abs(drawn.cascade.sum(1)[:, 0])
    assert specular == pytest.approx(16)
    assert backwards < 2


def test_only_spherical_waves_give_rank_in_the_near_field():
    parts = BaseStation((0, 0, 0), array=ULA(4, 4, axis=(1, 0, 0))), IRS((0, 3, 0), array=URA(4, 16)), [User((1, 1, 0))]
    assert np.linalg.matrix_rank(lossless(*parts).draw(0).incident, tol=1e-6) == 1
    assert np.linalg.matrix_rank(lossless(*parts, "spherical").draw(0).incident, tol=0.1) == 4


def test_large_arrays_have_the_phases_of_small_ones():
    def incident(antennas):
        station = BaseStation((0, 0, 3), array=ULA(antennas))
        return lossless(station, IRS((40, 50, 2), array=URA(64, 64)), [User((6, 1, 1))]).draw(0).incident

    assert np.allclose(incident(17)[:, 8], incident(1)[:, 0])


@given(st.integers(0, 10**6), vectors, st.sampled_from(["plane", "spherical"]))
def test_rotating_and_moving_the_scene_changes_no_channel(seed, shift, wavefront):
    def scene(turn, shift):
        def at(*point):
            return turn(point) + shift

        antennas = ULA(3, axis=turn((0, 1, 0)), normal=turn((1, 0, 0)), element_pattern=CosinePattern(2))
        panel = URA(3, 4, 1 / 8, normal=turn((0, -1, 0)), up=turn((0, 0, 1)), element_pattern=CosinePattern())
        link = Link(LogDistance(2) + pyirs.Shadowing(3), pyirs.Rician(3, wavefront=wavefront, correlated=True))
        return Network(
            BaseStation(at(0, 0, 10), array=antennas),
            surfaces=[IRS(at(35, 35, 10), array=panel)],
            users=[User(at(32, 23, 1.5)), User(at(48, 19, 1.5))],
            incident=link,
            reflected=link,
        ).draw(seed)

    turn = Rotation.from_quat(np.random.default_rng(seed).standard_normal(4)).apply
    before, after = scene(np.array, 0), scene(turn, 100 * np.array(shift))
    for name in ("direct", "incident", "reflected"):
        assert np.allclose(getattr(after, name), getattr(before, name), rtol=1e-6, atol=0)


def test_cosine_pattern_scales_each_hop_by_its_own_angle():
    panel = URA(2, 2, element_pattern=CosinePattern(3, peak_dbi=10))
    drawn = lossless(BaseStation((-3, -4, 0)), IRS((0, 0, 0), array=panel), [User((0, -3, 4)), User((0, -9, 0))]).draw()
    assert np.allclose(np.abs(drawn.incident) ** 2, 10 * 0.8**3)
    assert np.allclose(np.abs(drawn.reflected) ** 2, [[10 * 0.6**3], [10]])
    assert np.allclose(np.abs(drawn.direct), 1)


@pytest.mark.parametrize("y", [35, 40])
def test_a_user_behind_or_beside_the_surface_is_warned_of(y):
    surface = IRS((35, 35, 10), array=URA(2, 2, element_pattern=CosinePattern(0)))
    network = Network(BaseStation((0, 0, 10)), surfaces=[surface], users=[User((30, 20, 1)), User((30, y, 1))])
    with pytest.warns(pyirs.BehindSurfaceWarning, match=r"users\[1\] is behind surfaces\[0\]"):
        drawn = network.draw(0)
    assert drawn.reflected[0].all()
    assert not drawn.reflected[1].any()


def test_a_base_station_behind_the_surface_is_warned_of(paper):
    paper.surfaces[0].array = URA(2, 2, normal=(1, -0.5, 0), element_pattern=CosinePattern())
    with pytest.warns(pyirs.BehindSurfaceWarning, match="base_station is behind"):
        assert not paper.draw(0).incident.any()


def samples(region, count=3000):
    rng = np.random.default_rng(1)
    return np.array([User(region).place(rng) for _ in range(count)])


def uniform(values, low, high):
    return low <= values.min() <= values.max() <= high and stats.kstest(values, "uniform", (low, high - low))[1] > 1e-3


def test_rectangle_is_uniform():
    x, y, z = samples(pyirs.Rectangle(x=(30, 50), y=(-10, 5), z=1.5)).T
    assert uniform(x, 30, 50)
    assert uniform(y, -10, 5)
    assert abs(np.corrcoef(x, y)[0, 1]) < 0.06
    assert (z == 1.5).all()


@pytest.mark.parametrize(("region", "inner"), [(pyirs.Disc((3, 4, 5), 7), 0), (pyirs.Ring((3, 4, 5), 2, 7), 2)])
def test_disc_and_ring_are_uniform_by_area(region, inner):
    x, y, z = (samples(region) - (3, 4, 5)).T
    assert uniform(x**2 + y**2, inner**2, 49)
    assert uniform(np.arctan2(y, x), -np.pi, np.pi)
    assert not z.any()


def test_clusters_are_equally_likely_and_gaussian():
    points = samples(pyirs.Clusters(np.array([(0, 0, 1), (100, 50, 2)]), spread=3))
    second = points[:, 2] == 2
    assert second.mean() == pytest.approx(0.5, abs=0.03)
    offsets = points[:, :2] - np.outer(second, (100, 50))
    assert stats.kstest(offsets.ravel(), stats.norm(0, 3).cdf)[1] > 1e-3
