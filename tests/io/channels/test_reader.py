import pickle
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import pyirs
from pyirs.io.arrays import npz
from pyirs.io.channels.mapping import term_readers

LEVELS = {"power_dbm": 30, "noise_dbm": 0}
AXES = {"direct": "TKN", "incident": "TMN", "reflected": "TKM"}
MAPPING = {"direct": "Hd[T,K,N]", "incident": "G[T,M,N]", "reflected": "Hr[T,K,M]"}
EXTERNAL = Path(__file__).parents[4] / "shared" / "external"
MATLAB = ["v6.mat", "v7.mat", "v73.mat"]


def renamed(links):
    return {"Hd": links["direct"], "G": links["incident"], "Hr": links["reflected"]}


def assert_holds(channels, expected):
    for name, array in expected.items():
        np.testing.assert_array_equal(np.array([getattr(draw, name) for draw in channels]), array, strict=True)


def cell(entries):
    array = np.empty((1, len(entries)), object)
    for index, entry in enumerate(entries):
        array[0, index] = entry
    return array


@settings(max_examples=20)
@given(data=st.data(), sizes=st.fixed_dictionaries(dict.fromkeys("TKNM", st.integers(1, 3))))
def test_any_order_of_axes_in_any_format(save, links, kind, data, sizes):
    truth, variables, mapping = links(**sizes), {}, {}
    for link, axes in AXES.items():
        order = data.draw(st.permutations(axes))
        array = truth[link].transpose([axes.index(axis) for axis in order])
        if data.draw(st.booleans(), label="axes of length 1 left out"):
            order, array = [axis for axis in order if sizes[axis] > 1], array.squeeze()
        while kind in MATLAB and array.ndim > 2 and array.shape[-1] == 1:
            array = array[..., 0]
        conjugate = data.draw(st.booleans())
        variables[f"{link}_link"] = np.asarray(array.conj() if conjugate else array)
        mapping[link] = ("conj({})" if conjugate else "{}").format(f"{link}_link[{','.join(order)}]")
    assert_holds(pyirs.read_channels(save(kind, **variables), **mapping, **LEVELS), truth)


@pytest.mark.parametrize("dtype", [np.complex64, np.float32, np.int16, np.uint8])
def test_numbers_of_any_type(save, kind, dtype):
    stored = np.arange(1, 7).reshape(2, 3).astype(dtype)
    (draw,) = pyirs.read_channels(save(kind, H=stored), direct="conj(H[N,K])", **LEVELS)
    np.testing.assert_array_equal(draw.direct, [[1, 4], [2, 5], [3, 6]])
    assert (draw.num_elements, draw.power_w, draw.noise_w) == (0, 1, 1e-3)


def test_one_variable_per_user_a_blocked_user_and_a_fixed_link(save, links, kind):
    truth = links()
    truth["direct"][:, 0] = 0
    truth["incident"][:] = truth["incident"][0]
    variables = {f"r{user}": truth["reflected"][:, user].T for user in range(2)}
    path = save(kind, d1=truth["direct"][:, 1], G=truth["incident"][0], **variables)
    mapping = {"direct": [None, "d1[T,N]"], "incident": "G[M,N]", "reflected": ["r0[M,T]", "r1[M,T]"]}
    assert_holds(pyirs.read_channels(path, **mapping, **LEVELS), truth)


def test_the_cascade_alone(save, kind):
    cascade = np.arange(48).reshape(2, 2, 4, 3) * (1 + 2j)
    channels = pyirs.read_channels(save(kind, C=cascade.T), cascade="C[N,M,K,T]", bits=2, **LEVELS)
    assert_holds(channels, {"cascade": cascade, "direct": np.zeros((2, 2, 3), complex)})
    assert (channels[0].incident, channels[0].bits) == (None, 2)


@pytest.mark.parametrize("kind", MATLAB)
def test_structs_and_cells(save, links, kind):
    truth = links()
    users = np.empty((1, 2), [("h", object), ("label", object)])
    for user in range(2):
        users[0, user] = truth["direct"][:, user], np.array([[user]])
    path = save(
        kind,
        user=users,
        scene={"name": "office", "links": {"G": cell(list(truth["incident"]))}},
        Hr=cell([truth["reflected"][:, user].T for user in range(2)]),
        mixed=cell(["text", truth["incident"]]),
    )
    whole = {"direct": "user.h[K,T,N]", "incident": "scene.links.G[T,M,N]", "reflected": "Hr[K,M,T]"}
    assert_holds(pyirs.read_channels(path, **whole, **LEVELS), truth)
    direct, reflected = ["user(1).h[T,N]", "user(2).h[T,N]"], ["Hr{1}[M,T]", "Hr{2}[M,T]"]
    channels = pyirs.read_channels(path, direct=direct, incident="mixed{2}[T,M,N]", reflected=reflected, **LEVELS)
    assert_holds(channels, truth)
    with pytest.raises(ValueError, match="cannot be read: it is text"):
        pyirs.read_channels(path, direct="scene.name[N]", **LEVELS)


@pytest.mark.parametrize("kind", MATLAB)
def test_a_cell_with_two_axes(save, links, kind):
    direct, grid = links()["direct"], np.empty((5, 2), object)
    for index in np.ndindex(grid.shape):
        grid[index] = direct[index][None]
    assert_holds(pyirs.read_channels(save(kind, H=grid), direct="H[T,K,N]", **LEVELS), {"direct": direct})


def test_sparse_matrices(save):
    matrix = np.array([[0, 2j, 0], [1, 0, 0]])
    sparse = scipy.sparse.csc_array(matrix)
    new = save("v73.mat", other=np.ones(1))
    with h5py.File(new, "a") as file:
        file.update({"H/ir": sparse.indices, "H/jc": sparse.indptr})
        file["H/data"] = sparse.data.view([("real", float), ("imag", float)])
        file["H"].attrs.update(MATLAB_class=b"double", MATLAB_sparse=np.uint64(2))
    for path in save("v7.mat", H=sparse), new:
        assert_holds(pyirs.read_channels(path, direct="H[K,N]", **LEVELS), {"direct": matrix[None]})


def test_hdf5_groups(save, links):
    direct = links()["direct"]
    path = save("plain.h5", **{"run 1/H": direct})
    for name in "run 1/H[T,K,N]", "/run 1/H[t k n]":
        assert_holds(pyirs.read_channels(path, direct=name, **LEVELS), {"direct": direct})


def test_one_link_per_file(save, links, tmp_path):
    truth = links()
    np.save(tmp_path / "G.npy", np.asfortranarray(truth["incident"]))
    paths = save("v7.mat", H=truth["direct"]), tmp_path / "G.npy", save("plain.h5", H=truth["reflected"])
    mapping = MAPPING | {"direct": "v7.mat:H[T,K,N]", "reflected": "plain.h5:H[T,K,M]"}
    assert_holds(pyirs.read_channels(*paths, **mapping, **LEVELS), truth)


def test_more_draws_in_each_file_beside_a_fixed_link(save, links):
    truth = links()
    truth["incident"][:] = truth["incident"][0]
    parts = [save("v6.mat", Hd=truth["direct"][cut], Hr=truth["reflected"][cut]) for cut in (slice(2), slice(2, 5))]
    fixed = save("stored.npz", G=truth["incident"][0])
    assert_holds(pyirs.read_channels(parts[0], fixed, parts[1], **MAPPING | {"incident": "G[M,N]"}, **LEVELS), truth)


def test_a_link_without_draws_holds_for_its_own_file(save, links):
    truth = links()
    truth["incident"] = truth["incident"][[0, 0, 2, 2, 2]]
    parts = [{name: array[cut] for name, array in renamed(truth).items()} for cut in (slice(2), slice(2, 5))]
    paths = [save("v7.mat", **part | {"G": part["G"][0]}) for part in parts]
    assert_holds(pyirs.read_channels(paths, **MAPPING | {"incident": "G[M,N]"}, **LEVELS), truth)


def test_one_draw_per_file_with_its_own_power(save, links):
    direct = links()["direct"]
    paths = [save("stored.npz", H=draw, power_dbm=10 * index, noise_w=2) for index, draw in enumerate(direct)]
    channels = pyirs.read_channels(*paths, direct="H[K,N]")
    assert_holds(channels, {"direct": direct})
    assert [draw.power_w for draw in channels] == pytest.approx([1e-3, 1e-2, 0.1, 1, 10])


def test_files_that_fit_neither_way_are_refused(save, links):
    whole = renamed(links())
    full = save("v7.mat", **whole)
    with pytest.raises(ValueError, match=r"v6\.mat has only one of 'G' and 'Hd'"):
        pyirs.read_channels(full, save("v6.mat", Hd=whole["Hd"], Hr=whole["Hr"]), **MAPPING, **LEVELS)
    with pytest.raises(ValueError, match=r"v6\.mat has none of the mapped variables"):
        pyirs.read_channels(full, save("v6.mat", other=1.0), **MAPPING, **LEVELS)
    with pytest.raises(ValueError, match=r"gives T = 5, but incident.* gives T = 4"):
        pyirs.read_channels(save("v6.mat", Hd=whole["Hd"], Hr=whole["Hr"]), save("v7.mat", G=whole["G"][:4]), **MAPPING)


@pytest.mark.parametrize("cut", [slice(None), 0], ids=["draws first", "one draw"])
def test_our_own_names_need_no_mapping(save, links, kind, cut):
    truth = links()
    channels = pyirs.read_channels(save(kind, **{name: a[cut] for name, a in truth.items()}, power_w=2, noise_w=0.5))
    assert_holds(channels, {name: array[: len(channels)] for name, array in truth.items()})
    assert (len(channels), channels[0].power_w, channels[0].noise_w) == (1 if cut == 0 else 5, 2, 0.5)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (dict.fromkeys(MAPPING), "no mapping says"),
        ({"incident": "G[T,N,M]"}, "gives N = 3, but incident.* gives N = 4"),
        ({"incident": "G[M,N]"}, "does not fit that shape"),
        ({"incident": "G[T,1,N]"}, "does not fit that shape"),
        ({"incident": "G"}, "does not name the axes"),
        ({"incident": "G[T,K,N]"}, "cannot have the axis 'K'"),
        ({"incident": "G[M,M,N]"}, "cannot have the axis 'M'"),
        ({"incident": None}, "only one of incident and reflected"),
        ({"incident": ["G[T,M,N]"] * 2}, "gives M = 8, but reflected.* gives M = 4"),
        ({"cascade": "G[T,M,N]"}, "beside incident"),
        ({"direct": "Hd2[T,K,N]"}, r"no variable 'Hd2' \(but there is \['Hd'\]"),
        ({"direct": ["Hd[T,K,N]"] * 2}, "direct gives K = 4, but reflected gives K = 2"),
        ({"direct": np.ones(2)}, "not a variable's name"),
    ],
)
def test_a_wrong_mapping_gets_the_variables_and_a_call_that_works(save, links, changes, cause):
    truth = links(T=7)
    with pytest.raises(ValueError, match=cause) as error:
        pyirs.read_channels(save("v7.mat", **renamed(truth)), **MAPPING | changes, **LEVELS)
    assert "  G            (7, 4, 3)\n" in str(error.value)
    assert_holds(eval(str(error.value).splitlines()[-1]), truth)


def test_power_and_noise_are_never_made_up(save, links):
    path = save("v7.mat", **renamed(links()))
    with pytest.raises(ValueError, match="does not state noise_dbm"):
        pyirs.read_channels(path, **MAPPING, power_dbm=0)
    with pytest.raises(ValueError, match="power_dbm=nan"):
        pyirs.read_channels(path, **MAPPING, power_dbm=np.nan, noise_dbm=0)


def test_it_is_a_sequence(save, links):
    truth = links()
    truth["direct"][3, 1, 2] = np.nan
    channels = pyirs.read_channels(save("v7.mat", **renamed(truth)), **MAPPING, **LEVELS)
    assert repr(channels) == "<Channels: 5 draws of K=2, N=3, M=4 from v7.mat>"
    assert_holds(channels[::-2], {name: array[::-2] for name, array in truth.items()})
    np.testing.assert_array_equal(channels[np.int64(-1)].direct, truth["direct"][4])
    assert (channels.with_power(20)[0].power_w, channels[0].power_w) == (0.1, 1)
    with pytest.raises(IndexError, match="no draw 5"):
        channels[5]
    with pytest.raises(ValueError, match=r"draw 3 of v7\.mat: direct\[1, 2\] is"):
        channels[3]


def test_a_copy_holds_paths_and_notices_a_changed_file(save, links, kind, monkeypatch):
    truth = links(T=50)
    path = save(kind, **renamed(truth))
    monkeypatch.chdir(path.parent)
    sent = pickle.dumps(pyirs.read_channels(kind, **MAPPING, **LEVELS).with_power)
    changed = pickle.dumps(pyirs.read_channels(kind, direct=MAPPING["direct"], **LEVELS))
    monkeypatch.chdir(path.parent.parent)
    assert len(sent) < 2000
    assert_holds(pickle.loads(sent)(0), truth)
    path.write_bytes(save(kind, **renamed(links(T=3))).read_bytes())
    with pytest.raises(ValueError, match="has changed"):
        pickle.loads(changed)[0]


@pytest.mark.parametrize("kind", ["v6.mat", "v73.mat", "stored.npz", "plain.h5"])
def test_draws_are_read_a_block_at_a_time(save, kind, monkeypatch):
    monkeypatch.setattr(term_readers, "BLOCK", 1000)
    monkeypatch.setattr(npz, "MAX_CHECKED", 0)
    direct = np.arange(400_000.0).reshape(2, 8, -1)
    path, draws = save(kind, H=direct), [0, 61, 62, 24_999, 7]
    pyirs.read_channels(path, direct="H[K,N,T]", **LEVELS)  # so that imports are not counted
    tracemalloc.start()
    channels = pyirs.read_channels(path, direct="H[K,N,T]", **LEVELS)
    found = [channels[draw].direct for draw in draws]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(found, direct.transpose(2, 0, 1)[draws])
    assert peak < direct.nbytes / 10


@pytest.mark.skipif(not EXTERNAL.is_dir(), reason="the published files are not here")
def test_published_files():
    direct, reflected = ["h_ab[N]", "h_ae[N]"], ["h_ib[M]", "h_ie[M]"]
    kumar = pyirs.read_channels(
        EXTERNAL / "kumar_channels.mat", direct=direct, incident="H_ai[M,N]", reflected=reflected, **LEVELS
    )
    ye = pyirs.read_channels(EXTERNAL / "ye_channels.mat", incident="GH_all[N,M,T]", reflected="hrc_all[M,T]", **LEVELS)
    gains = [np.linalg.norm(channels[0].combined(0.1 * np.arange(32)), axis=1) ** 2 for channels in (kumar, ye)]
    assert np.concatenate(gains) == pytest.approx([0.210077, 0.199876, 0.095394], abs=1e-6)
    assert (len(kumar), len(ye)) == (1, 100)
