import shutil
import struct
import warnings
import zlib
from contextlib import nullcontext
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.sparse

import pyirs

DATA = Path(__file__).with_name("data")
H = np.arange(1, 9).reshape(2, 2, 2, order="F") * (1 + 2j)
G = np.arange(1, 7).reshape(3, 2, order="F")
LOGICAL = [[0, 1, 0], [1, 0, 1]]


def read(path, direct, **options):
    return np.array([draw.direct for draw in pyirs.read_channels(path, direct=direct, **{"power_dbm": 0} | options)])


@pytest.mark.parametrize("name", ["octave.h5", "octave.mat"])
@pytest.mark.parametrize(
    ("direct", "expected"),
    [
        ("H[K,N,T]", H.transpose(2, 0, 1)),
        ("G[K,N,T]", [G]),
        ("chan.C[T1,T2,K,N]", [G * factor for factor in range(1, 7)]),
        ("chan.C{2}[K,N]", [4 * G]),
        ("user.h[K,N]", [[[1, 2j], [3, 4j]]]),
        ("user(2).h[N]", [[[3, 4j]]]),
        ("S[K,N]", [[[0, 2j, 0], [1, 0, 0]]]),
        ("L[K,N]", [LOGICAL]),
    ],
)
def test_what_octave_saves_has_octaves_names_and_axes(name, direct, expected):
    np.testing.assert_array_equal(read(DATA / name, direct), expected)


def test_octaves_scalars_ranges_and_text():
    channels = pyirs.read_channels(DATA / "octave.h5", direct="H[K,N,T]")
    assert [(draw.power_w, draw.noise_w) for draw in channels] == [(0.001, 2), (0.01, 2)]
    with pytest.raises(ValueError, match=r"it is text(.|\n)*  G +\(3, 2\)"):
        read(DATA / "octave.h5", "title[N]")


def test_octaves_datasets_still_answer_to_their_paths():
    with pytest.warns(pyirs.LikelyMistakeWarning, match=r"order of size\(NAME\)"):
        np.testing.assert_array_equal(read(DATA / "octave.h5", "H/value[K,N,T]"), H.transpose(2, 0, 1))
    mapping = {"incident": "G/value[N,M]", "reflected": "L[K,M]"}  # fits only in the order that h5py shows
    np.testing.assert_array_equal(pyirs.read_channels(DATA / "octave.h5", **mapping, power_dbm=0)[0].incident, G)


def test_matlabs_logical_sparse_matrix_has_bytes_tagged_as_doubles(save):
    path = save("v6.mat", L=scipy.sparse.csc_array(np.array(LOGICAL, bool)))
    np.testing.assert_array_equal(read(path, "L[K,N]", noise_dbm=0), [LOGICAL])
    honest, whole = struct.pack("HH3Bx", 2, 3, 1, 1, 1), path.read_bytes()
    assert whole.endswith(honest)
    path.write_bytes(whole.replace(honest, struct.pack("HH3Bx", 9, 3, 1, 1, 1)))
    np.testing.assert_array_equal(read(path, "L[K,N]", noise_dbm=0), [LOGICAL])


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize(("start", "step", "count"), [(27.5, 0.1, 4), (2400, 0.01, 8), (-60.2, -0.2, 3), (0, 0.1, 4)])
def test_an_octave_range_keeps_its_last_number(tmp_path, start, step, count, stated):
    limit = round(start + step * (count - 1), 6)
    shutil.copy(DATA / "octave.h5", path := tmp_path / "range.h5")
    with h5py.File(path, "r+") as file:
        file.move("power_dbm", "x")
        value = file["x/value"]
        value[()] = np.array((start, limit, step), value.dtype)
        value.attrs.clear()
        value.attrs.update({"OCTAVE_RANGE_NELEM": count} if stated else {})
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_allclose(read(path, "x[N]").ravel(), np.linspace(start, limit, count))


@pytest.mark.parametrize("missing", [0, 8])
def test_a_compressed_variable_needs_all_its_bytes_but_no_end_mark(save, missing):
    whole, stream = (path := save("v6.mat", H=H)).read_bytes(), zlib.compressobj()
    packed = stream.compress(whole[128 : len(whole) - missing]) + stream.flush(zlib.Z_FULL_FLUSH)
    path.write_bytes(whole[:128] + struct.pack("II", 15, len(packed)) + packed)
    with pytest.raises(ValueError, match="damaged") if missing else nullcontext():
        np.testing.assert_array_equal(read(path, "H[T,K,N]", noise_dbm=0), H)
