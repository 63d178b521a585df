import errno
import io
import itertools
import os
import pickle
import struct
import zipfile
import zlib
from unittest.mock import DEFAULT, Mock

import h5py
import numpy as np
import pytest

import pyirs


def read(path, name="H[T,K,N]"):
    return [draw.direct for draw in pyirs.read_channels(path, direct=name, power_dbm=0, noise_dbm=0)]


def refusal(path, name="H[T,K,N]"):
    with pytest.raises(ValueError, match=path.name) as error:
        read(path, name)
    return str(error.value)


def test_a_file_cut_anywhere_gets_one_line(save, links, kind):
    path = save(kind, H=links()["direct"])
    whole = path.read_bytes()
    for length in {*np.linspace(10, len(whole) - 9, 25).astype(int)} - {128}:
        path.write_bytes(whole[:length])
        message = refusal(path)
        assert "truncated" in message
        assert "\n" not in message


@pytest.mark.parametrize("kind", ["v6.mat", "v7.mat", "stored.npz", "packed.npz"])
def test_a_damaged_file_never_crashes(save, links, kind):
    direct = links(T=2)["direct"]
    extras = {"S": {"a": np.array([1.0, "x"], object)}} if kind.endswith(".mat") else {}
    path = save(kind, H=direct, **extras)
    whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(300):
        damaged = bytearray(whole)
        damaged[rng.integers(len(whole))] ^= 1 << rng.integers(8)
        path.write_bytes(damaged)
        try:
            found = read(path)
        except ValueError:
            refused += 1
        else:
            assert kind == "v6.mat" or np.array_equal(found, direct)  # all others have checksums
    assert refused > 20


def test_a_real_matrix_flagged_as_complex(save):
    """This one bit crashes the interpreter in scipy.io.loadmat."""
    path = save("v6.mat", H=np.ones((3, 2)), G=np.ones((3, 2)))
    damaged = bytearray(path.read_bytes())
    damaged[145] |= 8
    path.write_bytes(damaged)
    assert "damaged" in refusal(path, "H[K,N]")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"Dear all,\nthe data follows.\n", "foreign"),
        (b"\x89PNG\r\n" + bytes(500), "foreign"),
        (pickle.dumps({"H": 1}), "foreign"),
        (b"PK\5\6" + bytes(18), "holds no arrays"),
        (b"# Created by Octave 7\n", "save -v7"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
    ids=range(7),
)
def test_foreign_files(tmp_path, content, cause):
    (tmp_path / "data.mat").write_bytes(content)
    assert cause in refusal(tmp_path / "data.mat")


def test_what_is_not_a_file(tmp_path):
    assert "a folder" in refusal(tmp_path)
    with pytest.raises(FileNotFoundError, match="does not exist"):
        read(tmp_path / "absent.mat")
    with pytest.raises(TypeError, match="not a file's name"):
        read(3)
    with pytest.raises(ValueError, match="0 files"):
        pyirs.read_channels()


def test_no_pickle_is_loaded(save, tmp_path):
    class Touch:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    path = save("stored.npz", H=np.array([Touch()]), G=np.ones((1, 1, 1)))
    assert "pickled objects" in refusal(path)
    assert read(path, "G[T,K,N]") == [1]
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("kind", ["plain.h5", "v73.mat"])
@pytest.mark.parametrize("way", ["external link", "virtual dataset", "external storage"])
def test_no_other_file_is_reached(save, kind, way):
    other, path = save("plain.h5", H=np.ones((1, 1, 1))), save(kind, G=np.ones(1))
    with h5py.File(path, "a") as file:
        if way == "external link":
            file["H"] = h5py.ExternalLink(str(other), "H")
        elif way == "virtual dataset":
            layout = h5py.VirtualLayout((1, 1, 1), float)
            layout[:] = h5py.VirtualSource(other, "H", (1, 1, 1))
            file.create_virtual_dataset("H", layout)
        else:
            file.create_dataset("H", (1, 1, 1), float, external=[(str(other), 0, 8)])
    assert way in refusal(path)


@pytest.mark.parametrize("shape", [(1, 10**6, 10**6), (10**12, 1, 1)])
def test_a_small_hdf5_file_that_declares_too_much(tmp_path, shape):
    with h5py.File(tmp_path / "big.h5", "w") as file:
        file.create_dataset("H", shape, complex, chunks=(1, 1, 1))
    assert "past the limit" in refusal(tmp_path / "big.h5")


@pytest.mark.parametrize(("matlab_class", "cause"), [(6, "can only be read whole"), (1, "past the limit")])
def test_a_compressed_mat_file_that_declares_too_much(save, matlab_class, cause):
    head = struct.pack("<II4I2I3i4xHH4s", 14, 2**32 - 8, 6, 8, matlab_class, 0, 5, 12, 1000, 1000, 1000, 1, 1, b"H")
    packed = zlib.compress(head + bytes(10**5))
    path = save("v7.mat")
    path.write_bytes(path.read_bytes() + struct.pack("<II", 15, len(packed)) + packed)
    assert cause in refusal(path)


def test_an_npz_file_that_declares_too_much(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<c16", "fortran_order": False, "shape": (10**5,) * 3})
    with zipfile.ZipFile(tmp_path / "big.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("H.npy", header.getvalue())
    assert "truncated or damaged" in refusal(tmp_path / "big.npz")


def test_a_cell_that_holds_itself(save):
    path = save("v73.mat", H=np.array([np.ones(1)], object))
    with h5py.File(path, "a") as file:
        loop = file.create_dataset("#refs#/loop", (1, 1), h5py.ref_dtype)
        loop.attrs["MATLAB_class"] = np.bytes_("cell")
        loop[0, 0] = file["H"][0, 0] = loop.ref
    assert "nested past the limit" in refusal(path)


STALE = OSError(errno.ESTALE, os.strerror(errno.ESTALE))
STALE_IN_HDF5 = OSError(f"Unable to open file (file read failed: errno = {errno.ESTALE}, error message = 'Stale')")


@pytest.mark.parametrize(
    ("kind", "call", "error"),
    [
        ("v7.mat", "mmap.mmap", STALE),
        ("stored.npz", "zipfile._EndRecData", STALE),
        ("plain.h5", "h5py.h5f.open", STALE_IN_HDF5),
        ("v73.mat", "h5py.h5o.open", STALE_IN_HDF5),
        ("plain.h5", "h5py.Dataset.__getitem__", STALE),
    ],
)
def test_a_stale_nfs_handle_is_not_damage(save, monkeypatch, kind, call, error):
    path = save(kind, H=np.ones((1, 1, 2)))
    monkeypatch.setattr("pyirs._hdf5._STALE_PAUSES", [0])
    monkeypatch.setattr(call, Mock(side_effect=error))
    with pytest.raises(OSError, match="Stale NFS file handle") as raised:
        read(path)
    assert (raised.value.errno, raised.value.filename) == (errno.ESTALE, str(path))


def test_a_stale_handle_that_passes_is_not_noticed(save, monkeypatch):
    path = save("plain.h5", H=np.ones((1, 1, 1)))
    effects = itertools.chain([STALE], itertools.repeat(DEFAULT))
    monkeypatch.setattr("h5py.h5f.open", Mock(wraps=h5py.h5f.open, side_effect=effects))
    assert read(path) == [1]
