import pickle

import numpy as np
import pytest

import pyirs
from pyirs.io.channels.mapping import term_readers

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def read(*paths, **mapping):
    return pickle.loads(pickle.dumps(pyirs.read_channels(*paths, **{"power_dbm": 30, "noise_dbm": 0} | mapping)))


def assert_holds(channels, **expected):
    for name, array in expected.items():
        np.testing.assert_array_equal([getattr(draw, name) for draw in channels], array)


def gaussian(*shape):
    return np.random.default_rng(shape).normal(size=(*shape, 2)) @ [1, 1j]


def test_extra_axes_are_picked(save, kind):
    H = gaussian(2, 4, 3, 6, 5)
    path = save(kind, H=H)
    assert_holds(read(path, direct="H[K,rx=1,N,F = -2,T]"), direct=H[:, 1, :, 4].transpose(2, 0, 1))
    assert_holds(read(path, direct="H[K=1,K,N,F=0,T=4]"), direct=H[None, 1, :, :, 0, 4])
    with pytest.raises(ValueError, match="no entry F=6: that axis has 6, counted from 0"):
        read(path, direct="H[K,R=0,N,F=6,T]")
    with pytest.raises(ValueError, match="pick one entry of another axis as in F=0"):
        read(path, direct="H[K,R,N,S,T]")


@pytest.mark.parametrize("block", [1, 30, 10**6])
def test_axes_merge_and_a_link_holds_along_those_that_it_lacks(save, kind, block, monkeypatch):
    monkeypatch.setattr(term_readers, "BLOCK", block)
    setups, slots, users, receivers, antennas, rows, columns = 2, 5, 3, 2, 4, 2, 3
    Hd, G = gaussian(slots, users, antennas, receivers, setups), gaussian(columns, rows, antennas, setups)
    Hr = gaussian(users * receivers, rows * columns, slots)
    channels = read(
        save(kind, Hd=Hd, G=G, Hr=Hr), direct="Hd[T2,K1,N,K2,T1]", incident="G[M2,M1,N,T1]", reflected="Hr[K,M,T2]"
    )
    assert len(channels) == 10
    for draw in (9, 0, 1, 2, 7, 5, 4):
        setup, slot = divmod(draw, slots)
        found = channels[draw]
        assert (found.direct[2 * receivers + 1] == Hd[slot, 2, :, 1, setup]).all()
        assert (found.incident[1 * columns + 2] == G[2, 1, :, setup]).all()
        assert (found.reflected == Hr[..., slot]).all()


def test_merged_draws_over_several_files(save):
    parts = [{"G": gaussian(setups, 4), "h": gaussian(setups, 2, 4)} for setups in (2, 3)]
    G, h = (np.concatenate([part[name] for part in parts]) for name in "Gh")
    for paths in [save("v7.mat", **part) for part in parts], [save("v7.mat", G=G), save("plain.h5", h=h)]:
        channels = read(paths, incident="G[T1,M]", reflected="h[T1,T2,M]")
        assert_holds(channels, incident=G.repeat(2, 0)[..., None], reflected=h.reshape(10, 1, 4))


@pytest.mark.parametrize(
    ("incident", "reflected", "cause"),
    [
        ("A[T1,T2,M]", "B[T1,T2,M]", "gives T1 = 2, but .* gives T1 = 3"),
        ("A[M1,M2,T]", "B[M1,M2,T]", "gives M1 = 2, but .* gives M1 = 3"),
        ("A[T,T,M]", "B[T,T,M]", "number the axes that merge"),
        ("complex(A[T1,T2,M])", "B[T2,T1,M]", "two arguments"),
        ("complex(A,A)[T1,T2,M]", "B[T2,T1,M]", "is given complex numbers"),
        ("users(A,A)[T1,T2,M]", "B[T2,T1,M]", "all users share that link"),
        ("surfaces(A,none)[T1,T2,M]", "B[T2,T1,M]", "no link gives that part's M"),
        ("surfaces(A,A)[T1,T2,M]", "surfaces(B,B,B)[T2,T1,M]", "the number of surfaces = 2"),
    ],
)
def test_what_cannot_be_right_is_refused(save, incident, reflected, cause):
    with pytest.raises(ValueError, match=cause):
        read(save("stored.npz", A=gaussian(2, 3, 4), B=gaussian(3, 2, 4)), incident=incident, reflected=reflected)


def test_real_and_imaginary_parts(save, kind):
    H = gaussian(5, 2, 3)
    path = save(kind, re=H.real, im=H.imag, turned=H.imag.T, both=np.stack([H.real, H.imag], -1))
    for formula in (
        "complex(re, im)[T,K,N]",
        "complex(re[T,K,N], turned[N,K,T])",
        "complex(both[T,K,N,C=0], both[T,K,N,C=1])",
    ):
        assert_holds(read(path, direct=formula), direct=H)
    paths = save(kind, re=H.real), save("v7.mat", im=H.imag)
    assert_holds(read(paths, direct="conj(complex(re, im))[T,K,N]"), direct=H.conj())


@pytest.mark.parametrize("users", [1, 2])
@pytest.mark.parametrize("split", [1, 2])
def test_one_variable_per_surface(save, links, users, split):
    truth = links(K=users)
    G1, G2 = np.split(truth["incident"], [split], 1)
    r1, r2 = np.split(truth["reflected"], [split], 2)
    path = save("v7.mat", G1=G1, G2=G2, r1=r1, r2=r2, r=truth["reflected"])
    by_user = [f"r[T,K={user},M]" for user in range(users)]
    for reflected in ["r1[T,K,M]", "r2[T,K,M]"], "surfaces(r1, r2)[T,K,M]", "r[T,K,M]", by_user:
        channels = read(path, incident=["G1[T,M,N]", "G2[T,M,N]"], reflected=reflected, bits=2)
        assert_holds(channels, incident=truth["incident"], reflected=truth["reflected"])
        assert [(surface.elements, surface.bits) for surface in channels[0].surfaces] == [(split, 2), (4 - split, 2)]
    unlit = read(path, incident=["G1[T,M,N]", None], reflected=["r1[T,K,M]", "r2[T,K,M]"])
    assert_holds(unlit, incident=np.concatenate([G1, 0 * G2], 1), reflected=truth["reflected"])


@pytest.mark.parametrize("suffix", [".npy", ".csv"])
def test_one_file_per_draw(tmp_path, links, suffix):
    truth = links(T=3)
    for draw in range(3):
        for name, link in ("G", "incident"), ("h2", "reflected"):
            path = tmp_path / f"{name}_{draw + 9}{suffix}"
            np.save(path, truth[link][draw]) if suffix == ".npy" else np.savetxt(path, truth[link][draw], delimiter=",")
    G, h = ([tmp_path / f"{name}_{number}{suffix}" for number in (9, 10, 11)] for name in ("G", "h2"))
    for incident, reflected in ("G_9[M,N]", "h2_9[K,M]"), ("G*[M,N]", f"h2_*{suffix}[K,M]"):
        channels = read(G + h, incident=incident, reflected=reflected)
        assert_holds(channels, incident=truth["incident"], reflected=truth["reflected"])
    with pytest.raises(ValueError, match=r"G_9.* and .*h2_11.* would be one draw: sort the files"):
        read(G + h[::-1], incident="G*[M,N]", reflected="h*[K,M]")
    with pytest.raises(ValueError, match=r"h2_11.* may continue any of"):
        read(h, direct=["h2_9[K,N]", "h2_10[K,N]"])
    assert read(h[:2], direct=["h2_9[K,N]", "h2_10[K,N]"])[0].num_users == 4


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([[-80, -91.5], [-np.inf, 0]], r"gains in dB.*write db\(H\[K,N\]\)"),
        (20 * np.log10(1e-4 * gaussian(2, 2)), "gains in dB"),
        (np.array([[80, 95]], np.uint8), "losses in dB"),
    ],
)
def test_gains_in_db_get_one_warning(save, values, cause):
    with pytest.warns(pyirs.LikelyMistakeWarning, match=cause) as caught:
        read(save("v7.mat", H=values), direct="H[K,N]")
    assert len(caught) == 1


def test_gains_in_db_can_be_converted_and_real_amplitudes_stay_quiet(save):
    path = save("v7.mat", dB=[[-80, -np.inf]], weak=[[-1e-4, -2e-4]], signed=[[-30, 40]], unit=[[-1, -2]])
    assert_holds(read(path, direct="db(dB[K,N])"), direct=[[[1e-4, 0]]])
    for name in "weak", "signed", "unit":
        read(path, direct=f"{name}[K,N]")


@pytest.mark.parametrize(("noise", "cause"), [(114, "did you mean -114"), (1e-12, "looks like watts.*-90")])
def test_a_noise_in_the_wrong_unit_gets_a_warning(save, noise, cause):
    path = save("v7.mat", weak=1e-5 * gaussian(2, 2), normalized=gaussian(2, 2))
    with pytest.warns(pyirs.LikelyMistakeWarning, match=cause):
        read(path, direct="weak[K,N]", noise_dbm=noise)
    read(path, direct="normalized[K,N]", noise_dbm=40)


def test_whole_floats_and_arrays_of_one_number(save):
    one = np.ones((1, 1))
    channels = read(
        save("v7.mat", C=gaussian(3, 4)), cascade="C[T,M]", bits=2 * one, power_dbm=20 * one, noise_dbm=0 * one
    )
    assert (channels[2.0].bits, channels[one].power_w, channels[0].noise_w) == (2, 0.1, 1e-3)
    with pytest.raises(TypeError, match=r"index=0\.5"):
        channels[0.5]
    with pytest.warns(pyirs.LikelyMistakeWarning, match="give it to read_channels"):
        channels.power_dbm = 30


def test_a_list_of_powers_in_the_file_is_named(save):
    with pytest.raises(ValueError, match=r"power_dbm in .* has shape \(1, 3\).*each of the 5 draws"):
        pyirs.read_channels(save("v7.mat", H=gaussian(5, 2), power_dbm=[0, 10, 20], noise_w=1), direct="H[T,N]")
