import pickle

import numpy as np
import pytest

import pyirs


def links(*band, rows=3):
    rng = np.random.default_rng(0)
    return [rng.normal(size=(*band, *shape, 2)).view(complex)[..., 0] for shape in ((rows, 2), (4, 2), (rows, 4))]


def band(**options):
    return pyirs.Wideband(*links(5), **{"power_w": 10, "noise_w": [1, 3], "user_antennas": [1, 2]} | options)


def test_a_subcarrier_has_its_share_of_everything():
    states = np.exp(1j * np.arange(15).reshape(5, 3))
    surfaces = [
        pyirs.ActiveModel(2, power_w=5, noise_w=0.5),
        pyirs.ElementModel(2, states=states, frequencies_hz=range(1, 6)),
    ]
    whole = band(surfaces=surfaces, bandwidth_hz=1e6)
    one = whole[-2]
    assert type(one) is pyirs.Realization
    assert not isinstance(whole, pyirs.Realization)
    assert (one.power_w, *one.noise_w, one.bandwidth_hz, one.user_antennas) == (2, 0.2, pytest.approx(0.6), 2e5, (1, 2))
    assert one.surfaces == (pyirs.ActiveModel(2, power_w=1, noise_w=0.1), pyirs.ElementModel(2, states=states[3]))
    assert np.array_equal(one.cascade, whole.cascade[3])
    assert whole.uplink(power_w=[5, 10], noise_w=1)[0].user_power_w.tolist() == [1, 2]
    assert len(list(whole)) == 5


@pytest.mark.parametrize("scheme", [pyirs.JointOptimizer, pyirs.OMAOptimizer, pyirs.SDMAOptimizer])
def test_rates_are_means_over_subcarriers_that_are_scored_alone(scheme):
    element = pyirs.ElementModel(
        4, response=lambda x, hz: 0.9 * np.exp(1j * x * hz), bounds=(0, 3), frequencies_hz=range(1, 6)
    )
    whole = band(surfaces=[element], bandwidth_hz=2e6, cyclic_prefix=0.25)
    solution, rates = pickle.loads(pickle.dumps(scheme().solve(whole))), []
    for f, one in enumerate(whole):
        design = {
            name: getattr(solution, name)[f] for name, axes in solution.design_axes.items() if axes[0] == "subcarrier"
        }
        alone = type(solution)(one.replace(power_w=10), configuration=solution.configuration, **design)
        assert np.array_equal(alone.scattering(0), solution.scattering(0, f))
        rates.append(alone.rates)
    assert solution.rates == pytest.approx(np.mean(rates, 0))
    assert solution.rates_mbps == pytest.approx(1.6 * solution.rates)


def test_an_uplinks_power_is_the_sum_of_its_budgets():
    uplink = band().uplink(power_w=[1, 3], noise_w=0.5)
    assert (uplink.direction, uplink.power_w, uplink.noise_w) == ("uplink", 4, 0.5)
    assert uplink.replace(power_w=8).user_power_w.tolist() == [2, 6]
    assert uplink.without_irs().direction == "uplink"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: band(user_antennas=[2, 2]), r"user_antennas=\[2, 2\] add up to 4.*3 rows"),
        (lambda: band(user_antennas=[3, 0]), "user_antennas=0"),
        (lambda: band(user_antennas=3), "one count for each user"),
        (lambda: band(noise_w=[1, 1, 1]), "each of the 2 users"),
        (lambda: band().uplink(power_w=1), "give the stations' one noise_w"),
        (lambda: band().uplink(power_w=[1, 0], noise_w=1), "power_w=0.0 is not positive"),
        (lambda: band().uplink(power_w=[1, 1, 1], noise_w=1), "power_w has 3 entries"),
        (lambda: band(service=[[0], [1]]), "at least one station"),
        (lambda: band().assigned([[1, 1]]), r"\(F, K\)"),
        (lambda: band(coupling=np.zeros((4, 4))), "not built for subcarriers"),
        (lambda: band(surfaces=[pyirs.ElementModel(4, states=[[1], [1]], frequencies_hz=[1, 2])]), "5 subcarriers"),
        (lambda: pyirs.Wideband(*links(), power_w=1, noise_w=1), r"give \(F, K, N\)"),
        (lambda: pyirs.Wideband(*links(0), power_w=1, noise_w=1), "no subcarriers"),
        (lambda: pyirs.Realization(*links(2), power_w=1, noise_w=1), "need a Wideband"),
        (lambda: pyirs.SDMASolution(band(), phases=[], beamformers=np.ones((5, 2, 4))), "S of streams"),
        (lambda: pyirs.SDMASolution(band(), phases=[], beamformers=np.ones((5, 2, 3))), "power budget"),
        (
            lambda: pyirs.SDMASolution(band().uplink(power_w=99, noise_w=1), phases=[], beamformers=np.ones((5, 3, 3))),
            "from user 0",
        ),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
