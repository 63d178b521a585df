"""Files with the axes R and F, an uplink, a bandwidth and a coupling matrix."""

import pickle

import numpy as np
import pytest

import pyirs
from pyirs.model.wideband import Wideband

T, F, K, R, N, M = 3, 12, 4, 2, 5, 16
LEVELS = {"power_dbm": 30, "noise_dbm": 0}
rng = np.random.default_rng(0)


def gaussian(*shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j]


Hd, G, Hr = gaussian(T, F, K, R, N), gaussian(T, F, M, N), gaussian(T, F, K, R, M)
PHASES = 0.1 * np.arange(M)
NARROW = {"Hd": Hd[:, 0, :, 0], "G": G[:, 0], "Hr": Hr[:, 0, :, 0]}
MAPPING = {"direct": "Hd[T,K,N]", "incident": "G[T,M,N]", "reflected": "Hr[T,K,M]"}


def test_any_order_of_the_axes_gives_the_users_formula(save, kind):
    path = save(kind, Hd=Hd.transpose(3, 4, 1, 2, 0), G=G[:, 0], Hr=Hr.conj().transpose(0, 4, 3, 2, 1))
    mapping = {"direct": "Hd[R,N,F,K,T]", "incident": "G[T,M,N]", "reflected": "conj(Hr[T,M,R,K,F])"}
    channels = pyirs.read_channels(path, **mapping, power_dbm=30, noise_dbm=[0, 1, 2, 3], bandwidth_hz=2e6)
    assert "3 draws of K=4, N=5, M=16, F=12, R=2" in repr(channels)
    band = pickle.loads(pickle.dumps(channels))[2]
    assert isinstance(band, Wideband)
    assert (band.user_antennas, band.bandwidth_hz, band.power_w, len(band.noise_w)) == ((2,) * K, 2e6, 1, K)
    mine = Hd[2] + np.einsum("fkrm,m,mn->fkrn", Hr[2], np.exp(1j * PHASES), G[2, 0])
    np.testing.assert_allclose(band.combined(PHASES), mine.reshape(F, K * R, N))


def test_picks_and_merges_keep_their_meaning(save):
    draw = pyirs.read_channels(save("plain.h5", H=Hd), direct="H[T,F=3,K1,K2,N]", **LEVELS)[1]
    assert (type(draw), draw.num_users) == (pyirs.Realization, K * R)
    np.testing.assert_array_equal(draw.direct, Hd[1, 3].reshape(-1, N))


def test_users_with_unlike_antennas_and_a_missing_link(save):
    a, b, c = gaussian(F, 3, M), gaussian(M), gaussian(2, M)
    path = save("v7.mat", da=Hd[0, :, :3, 0], dc=Hd[0, 0, 3], G=G[0], a=a, b=b, c=c)
    mapping = {"direct": ["da[F,R,N]", None, "dc[R,N]"], "reflected": ["a[F,R,M]", "b[M]", "c[R,M]"]}
    band = pyirs.read_channels(path, incident="G[F,M,N]", **mapping, **LEVELS)[0]
    assert band.user_antennas == (3, 1, 2)
    np.testing.assert_array_equal(band.reflected[5], np.vstack([a[5], b, c]))
    np.testing.assert_array_equal(band.direct[5], np.vstack([Hd[0, 5, :3, 0], np.zeros(N), Hd[0, 0, 3]]))
    mapping["direct"] = [None, None, "dc[R,N]"]
    assert not pyirs.read_channels(path, incident="G[F,M,N]", **mapping, **LEVELS)[0].direct[:, :4].any()
    mapping["direct"] = ["dc[R,N]", None, "da[F,R,N]"]
    with pytest.raises(ValueError, match=r"gives R = 2, but .* gives R = 3"):
        pyirs.read_channels(path, incident="G[F,M,N]", **mapping, **LEVELS)


def test_stacked_rows_are_divided(save):
    path = save("stored.npz", H=Hd[0, 0].reshape(-1, N), A=Hd[0, 0], B=G[0, :5], C=Hr[0], noise_w=[1, 2])
    assert pyirs.read_channels(path, direct="H[R,N]", **LEVELS)[0].user_antennas == (8,)
    assert pyirs.read_channels(path, direct="H[R,N]", user_antennas=2, **LEVELS)[0].user_antennas == (2,) * 4
    draw = pyirs.read_channels(path, direct="H[K,N]", user_antennas=[5, 3], power_dbm=0)[0]
    assert (draw.user_antennas, draw.noise_w.tolist()) == ((5, 3), [1, 2])
    for options, message in [
        ({"direct": "H[R,N]", "user_antennas": 3}, "user_antennas=3 does not divide the links' 8 rows"),
        ({"direct": "H[R,N]", "user_antennas": [3, 3]}, r"user_antennas=\[3, 3\] add up to 6"),
        ({"direct": "A[K,R,N]", "user_antennas": 4}, r"the files have \[2, 2, 2, 2\]"),
        ({"incident": "B[F,M,N]", "reflected": "C[F,K,R,M]"}, "gives F = 5, but .* gives F = 12"),
        ({"incident": "B[R,M,N]", "reflected": "C[F,K,R,M]"}, "cannot have the axis 'R'"),
    ]:
        with pytest.raises(ValueError, match=message):
            pyirs.read_channels(path, **options, **LEVELS)


def test_the_uplink(save):
    path = save("v7.mat", **NARROW, user_power_w=1.0)
    assert pyirs.read_channels(path, **MAPPING, **LEVELS)[0].direction == "downlink"
    channels = pyirs.read_channels(path, **MAPPING, user_power_dbm=[0, 10, 20, 30], noise_dbm=0, stations=[2, 3])
    np.testing.assert_allclose(channels[0].user_power_w, [1e-3, 1e-2, 0.1, 1])
    optimizers = {"SDMA": pyirs.SDMAOptimizer()}
    scenario = pyirs.Scenario(network=channels, sweep={"user_power_dbm": [0, 20]}, optimizers=optimizers, trials=2)
    np.testing.assert_allclose(scenario.draw(1, user_power_dbm=20).user_power_w, 0.1)
    with pytest.raises(ValueError, match="in an uplink the users send: give user_power_dbm"):
        channels.with_power(20)
    with pytest.raises(ValueError, match="the stations' one noise_w"):
        pyirs.read_channels(path, **MAPPING, user_power_dbm=0, noise_dbm=[0, 1, 2, 3])


def test_coupling(save):
    S = 0.05 * gaussian(T, M, M)
    path = save("v73.mat", **NARROW, S=S, strong=20 * S[0], small=S[0, :4, :4])
    for coupling, matrix in [("S[T,M,M]", S[1]), ("conj(S[T,M2,M1])", S[1].conj().T), (S[0].tolist(), S[0])]:
        draw = pyirs.read_channels(path, **MAPPING, coupling=coupling, **LEVELS)[1]
        np.testing.assert_array_equal(draw.coupling, matrix)
    for coupling, message in [("strong[M,M]", "not passive"), ("small[M,M]", r"needs \(16, 16\)"), ("S[M]", "matrix")]:
        with pytest.raises(ValueError, match=message):
            pyirs.read_channels(path, **MAPPING, coupling=coupling, **LEVELS)


def test_a_path_over_two_surfaces(save):
    first, between, last = gaussian(3, N), gaussian(4, 3), gaussian(K, 4)
    path = save("v7.mat", G=first, D=between, Hr=last)
    hops = {"incident": ["G[M,N]", None], "reflected": "surfaces(none, Hr[K,M])"}
    draw = pyirs.read_channels(path, **hops, coupling=[[None, None], ["D[M,M]", None]], **LEVELS)[0]
    theta = np.exp(1j * PHASES[:7])
    np.testing.assert_allclose(draw.combined(PHASES[:7]), last * theta[3:] @ between * theta[:3] @ first)
    with pytest.raises(ValueError, match=r"needs \(3, 4\)"):
        pyirs.read_channels(path, **hops, coupling=[[None, "D[M,M]"], [None, None]], **LEVELS)


def test_files_with_the_constructors_names(save):
    links = {"direct": Hd.reshape(T, F, -1, N), "incident": G, "reflected": Hr.reshape(T, F, -1, M)}
    band = pyirs.read_channels(save("stored.npz", **links, user_antennas=[5, 3]), user_antennas=[5, 3], **LEVELS)[2]
    assert band.user_antennas == (5, 3)
    np.testing.assert_array_equal(band.incident, G[2])
    with pytest.warns(pyirs.LikelyMistakeWarning, match="read as narrowband draws"):
        pyirs.read_channels(save("stored.npz", **{name: link[:1] for name, link in links.items()}), **LEVELS)


@pytest.mark.parametrize("name", ["user_antennas", "user_power_dbm", "coupling", "cyclic_prefix"])
def test_variables_that_a_release_ignored_change_nothing(save, name):
    path = save(
        "stored.npz", direct=NARROW["Hd"], incident=NARROW["G"], reflected=NARROW["Hr"], subcarriers=T, **{name: 2}
    )
    with pytest.warns(pyirs.LikelyMistakeWarning, match=f"the variable {name} in .* is not read"):
        channels = pyirs.read_channels(path, **LEVELS)
    assert (len(channels), repr(channels[0])) == (T, "<Realization K=4, N=5, M=16, power_w=1, noise_w=0.001>")


def test_a_few_stations_serve_each_user(save):
    service = [[True, False], [True, True], [False, True], [True, True]]
    draw = pyirs.read_channels(save("v7.mat", **NARROW), **MAPPING, stations=[2, 3], service=service, **LEVELS)[0]
    assert draw.service.tolist() == service


@pytest.mark.parametrize(
    ("cut", "call"),
    [
        (np.s_[:], "direct='Hd[T,F,K,R,N]', incident='G[T,F,M,N]', reflected='Hr[T,F,K,R,M]'"),
        (np.s_[:, 0], "direct='Hd[T,K,R,N]', incident='G[T,M,N]', reflected='Hr[T,K,R,M]'"),
        (np.s_[:, :, :, 0], "direct='Hd[T,F,K,N]', incident='G[T,F,M,N]', reflected='Hr[T,F,K,M]'"),
    ],
)
def test_suggestions(save, cut, call):
    with pytest.raises(ValueError, match="R each user's antennas and F subcarriers") as error:
        pyirs.read_channels(save("stored.npz", Hd=Hd[cut], G=G[:, 0] if cut == np.s_[:, 0] else G, Hr=Hr[cut]))
    assert call in str(error.value)
