import pickle

import numpy as np
import pytest

import pyirs

MAPPING = {"direct": "direct[T,K,N]", "incident": "incident[T,M,N]", "reflected": "reflected[T,K,M]"}
LEVELS = {"power_dbm": 30, "noise_dbm": 0}


def budgets(realization):
    return [(station.antennas, station.power_w) for station in realization.stations]


@pytest.mark.parametrize(
    "mapping",
    [
        {"direct": ["d1[T,K,N]", "d2[T,K,N]"], "incident": ["G1[T,M,N]", "G2[T,M,N]"]},
        {"direct": "stations(d1, d2)[T,K,N]"},
        {"stations": np.array([[2.0, 2.0]])},
        {"direct": ["d1[T,K,N]", "d2[T,K,N]"], "incident": None, "reflected": None, "stations": [2, 2]},
        {"stations": [pyirs.StationModel(2, power_w=1), pyirs.StationModel(2, power_w=0.1)], "power_dbm": None},
    ],
)
def test_several_stations(save, links, mapping):
    truth = links(N=4)
    (d1, d2), (G1, G2) = (np.split(truth[link], 2, -1) for link in ("direct", "incident"))
    options = MAPPING | {"power_dbm": [30, 20], "noise_dbm": [[30, 20]], "serving": [1.0, 0.0]} | mapping
    channels = pyirs.read_channels(save("v7.mat", **truth, d1=d1, d2=d2, G1=G1, G2=G2), **options)
    draw = pickle.loads(pickle.dumps(channels))[3]
    np.testing.assert_array_equal(draw.direct, truth["direct"][3])
    np.testing.assert_array_equal(draw.incident, truth["incident"][3, : draw.num_elements])
    assert (budgets(draw), draw.serving.tolist(), draw.noise_w.tolist()) == ([(2, 1), (2, 0.1)], [1, 0], [1, 0.1])
    assert budgets(channels.with_power(10)[0]) == [(2, 0.01)] * 2


def test_a_variable_for_each_pair_of_surface_and_station(save, links):
    truth = links()
    truth["incident"][:, :1, 1:] = truth["direct"][..., :1] = 0
    G = truth["incident"]
    path = save("v7.mat", **truth, A=G[:, :1, :1], B=G[:, 1:, :1], C=G[:, 1:, 1:], d=truth["direct"][..., 1:])
    pairs = {"incident": "surfaces(stations(A, none), stations(B, C))[T,M,N]", "direct": "stations(none, d)[T,K,N]"}
    draw = pyirs.read_channels(path, **MAPPING | pairs, **LEVELS)[1]
    np.testing.assert_array_equal(np.vstack([draw.direct, draw.incident]), np.vstack([truth["direct"][1], G[1]]))
    assert (budgets(draw), [surface.elements for surface in draw.surfaces]) == ([(1, 1), (2, 1)], [1, 3])


def test_given_surfaces_replace_the_files(save, links):
    surfaces = (pyirs.StarModel(3, behind=[True, False], bits=3), pyirs.SurfaceModel(1))
    channels = pyirs.read_channels(save("v7.mat", **links(), bits=1), surfaces=surfaces, **LEVELS)
    assert channels[0].surfaces == surfaces


@pytest.mark.parametrize("noise", [[1, 2], [[1, 2]] * 5, [[1] * 5, [2] * 5]])
def test_a_files_noise_may_be_by_user(save, links, noise):
    channels = pyirs.read_channels(save("v7.mat", H=links()["direct"], noise_w=noise, power_w=1), direct="H[T,K,N]")
    assert channels[4].noise_w.tolist() == [1, 2]


def test_as_many_users_as_draws_leave_a_files_noise_in_doubt(save, links):
    H = links(T=2)["direct"]
    with pytest.warns(pyirs.LikelyMistakeWarning, match="as many users"):
        assert pyirs.read_channels(save("v7.mat", H=H, noise_w=[1, 2], power_w=1), direct="H[T,K,N]")[1].noise_w == 2
    with pytest.raises(ValueError, match="nor plainly one for each user"):
        pyirs.read_channels(save("v7.mat", H=H, noise_w=[[1, 2], [3, 4]], power_w=1), direct="H[T,K,N]")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"stations": [2, 2]}, "stations hold 4 antennas"),
        ({"stations": 2}, "stations=2 is not a list"),
        ({"stations": [pyirs.StationModel(3, power_w=1)]}, "power_dbm is given beside stations"),
        ({"stations": [1, 2], "serving": [1, 2]}, "serving holds 2"),
        ({"stations": [1, 2], "power_dbm": [1, 2, 3]}, "power_dbm has 3 entries"),
        ({"noise_dbm": [0, 0, 0]}, "each of the 2 users"),
        ({"surfaces": [pyirs.ConnectedModel(5)]}, "surfaces hold 5 elements"),
        ({"surfaces": pyirs.ConnectedModel(4)}, "is not a list of models"),
        ({"surfaces": [pyirs.StarModel(4, behind=[True])]}, "behind"),
        ({"surfaces": [pyirs.ConnectedModel(4)], "cascade": "C[K,M,N]"}, "needs both hops"),
    ],
)
def test_settings_that_do_not_fit_are_refused_on_opening(save, links, options, cause):
    path = save("stored.npz", **links(), C=np.ones((2, 4, 3)))
    with pytest.raises((ValueError, TypeError), match=cause):
        pyirs.read_channels(path, **({} if "cascade" in options else MAPPING) | LEVELS | options)
