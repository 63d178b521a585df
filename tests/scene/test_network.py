import subprocess
import sys

import cloudpickle
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyirs
from pyirs import IRS, URA, Blocked, Link, LogDistance, User, presets

seeds = st.integers(0, 2**32)


def test_the_preset_passes_on_its_arguments():
    drawn = presets.paper(20, antennas=3, elements=(2, 7), users=5, bits=2, sic_residual=0.1).draw(0)
    assert drawn.cascade.shape == (5, 14, 3)
    assert (drawn.power_w, drawn.noise_w * 1e15) == pytest.approx((0.1, 3.98107), rel=1e-5)
    assert (drawn.bits, drawn.sic_residual) == (2, 0.1)


@pytest.mark.parametrize(("elements", "grid"), [(60, (6, 10)), (np.int64(64), (8, 8)), (7, (1, 7)), (1, (1, 1))])
def test_the_preset_lays_out_its_elements(elements, grid):
    array = presets.paper(elements=elements).surfaces[0].array
    assert (array.rows, array.columns) == grid


def test_a_seed_repeats_and_a_generator_runs_on(paper, same):
    rng = np.random.default_rng(5)
    assert same(paper.draw(5), paper.draw(rng))
    assert same(paper.draw(5), paper.draw(np.random.SeedSequence(5)))
    assert same(paper.draw(5), presets.paper(power_dbm=-3, bits=1).draw(5))
    assert not same(paper.draw(5), paper.draw(rng))
    assert not same(paper.draw(), paper.draw())


@given(seeds, st.integers(0, 40))
def test_direct_links_do_not_depend_on_the_surface(seed, elements):
    network = presets.paper(users=3, antennas=2, elements=elements)
    for surface in network.surfaces:
        surface.position = pyirs.Disc((35, 35, 10), 4)
    network.reflected.loss += pyirs.Shadowing(4)
    drawn = network.draw(seed)
    assert drawn.cascade.shape == (3, elements, 2)
    assert np.array_equal(drawn.direct, presets.paper(users=3, antennas=2).draw(seed).direct)


@given(seeds)
def test_a_second_surface_is_joined_on_and_leaves_the_first_alone(seed):
    network = presets.paper(users=3, antennas=2, elements=6)
    before = network.draw(seed)
    network.surfaces += (IRS(pyirs.Disc((40, 0, 8), 3), array=URA(2, 2), bits=1, amplitude=lambda phases: 0.5),)
    after = network.draw(seed)
    assert after.slices == (slice(0, 6), slice(6, 10))
    assert np.array_equal(after.incident[:6], before.incident)
    assert np.array_equal(after.reflected[:, :6], before.reflected)
    assert [surface.bits for surface in after.surfaces] == [None, 1]
    assert after.coefficients(np.zeros(10)).tolist() == [1] * 6 + [0.5] * 4


def test_one_link_is_replaced_and_the_others_stay(paper):
    before = paper.draw(0)
    paper.links[paper.base_station, paper.users[0]] = Link(Blocked())
    paper.links[paper.surfaces[0], paper.users[1]] = Link(LogDistance(2.5, reference_db=50), pyirs.Rician(10))
    after = paper.draw(0)
    assert np.array_equal(after.direct, before.direct * [[0], [1]])
    assert np.array_equal(after.incident, before.incident)
    assert np.allclose(after.reflected / before.reflected, [[1], [0.1]])


def test_links_drawn_together_equal_links_drawn_one_by_one():
    network = presets.paper(users=3, antennas=2)
    together = network.draw(0)
    network.links[network.surfaces[0], network.users[1]] = Link(LogDistance(2.5), pyirs.Rician(10 + 1e-9))
    assert np.allclose(network.draw(0).reflected / together.reflected, 1)


def test_one_dropped_user_may_be_listed_many_times(paper):
    paper.users = [User(pyirs.Disc((40, 20, 1.5), 5))] * 3
    assert len(set(paper.link_budget().positions.values())) == 5


def test_networks_with_local_classes_survive_cloudpickle(same):
    class Hovering(IRS):
        def place(self, rng):
            return super().place(rng) + rng.normal(size=3)

    network = presets.paper(users=2)
    network.surfaces = [Hovering((35, 35, 20), array=URA(2, 2), amplitude=pyirs.TabulatedAmplitude([0, 3], [0.2, 1]))]
    network.links = {(network.surfaces[0], network.users[1]): Link(Blocked())}
    copy = cloudpickle.loads(cloudpickle.dumps(network))
    assert same(copy.draw(1), network.draw(1))
    assert not copy.draw(1).reflected[1].any()
    assert copy.draw(1).coefficients(np.zeros(4)) == pytest.approx(0.2)


def test_a_scene_loads_no_plotting_library():
    script = "import pyirs, sys; pyirs.presets.paper().link_budget(); sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_reprs_read_as_code(paper):
    paper.direct.loss += pyirs.Shadowing(8)
    for part in (paper.base_station, paper.surfaces[0], paper.direct, User(pyirs.Ring((0, 0, 1), 1, 2))):
        assert repr(
            eval(repr(part), {name: getattr(pyirs, name) for name in pyirs.__all__ if name in repr(part)})
        ) == repr(part)
    assert repr(paper) == "<Network of 2 users and 1 surface at 2.5 GHz, power_dbm=10, noise_dbm=-114>"
