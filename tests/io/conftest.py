import warnings

import h5py
import hdf5storage
import numpy as np
import pytest
import scipy.io


def _hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


def _mat73(path, variables):
    with warnings.catch_warnings(action="ignore"):
        hdf5storage.savemat(str(path), variables, store_python_metadata=False, truncate_existing=True)


WRITERS = {
    "v6.mat": scipy.io.savemat,
    "v7.mat": lambda path, variables: scipy.io.savemat(path, variables, do_compression=True),
    "v73.mat": _mat73,
    "stored.npz": lambda path, variables: np.savez(path, **variables),
    "packed.npz": lambda path, variables: np.savez_compressed(path, **variables),
    "plain.h5": _hdf5,
}


@pytest.fixture(params=WRITERS)
def kind(request):
    """Each format's name in turn."""
    return request.param


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Writes variables with another library than ours, to a new folder."""

    def write(kind, **variables):
        path = tmp_path_factory.mktemp("file") / kind
        WRITERS[kind](path, variables)
        return path

    return write


@pytest.fixture(scope="session")
def links():
    """Makes direct (T, K, N), incident (T, M, N) and reflected (T, K, M)."""

    def draw(T=5, K=2, N=3, M=4, seed=0):
        rng = np.random.default_rng(seed)
        shapes = {"direct": (T, K, N), "incident": (T, M, N), "reflected": (T, K, M)}
        return {name: rng.normal(size=shape) + 1j * rng.normal(size=shape) for name, shape in shapes.items()}

    return draw
