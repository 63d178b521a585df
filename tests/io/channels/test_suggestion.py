import numpy as np
import pytest

import pyirs

rng = np.random.default_rng(0)


def gaussian(*shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j]


def suggested(*paths):
    with pytest.raises(ValueError, match="no mapping says") as error:
        pyirs.read_channels(*paths)
    last = str(error.value).splitlines()[-1]
    return last.partition(f"{paths[-1].name}', ")[2].partition(", power_dbm")[0] if "read_channels(" in last else None


K, N, M, T = 4, 4, 20, 20
LINKS = {"G": gaussian(M, N, T), "Hd": gaussian(K, N, T), "Hr": gaussian(K, M, T)}
CALL = "direct='Hd[K,N,T]', incident='G[M,N,T]', reflected='Hr[K,M,T]'"


@pytest.mark.parametrize(
    ("others", "call"),
    [
        ({"loss": np.ones((K, M)), "theta0": np.exp(1j * rng.random((M, 1, T)))}, CALL),
        ({"a": rng.random((K, M)), "b": np.exp(1j * rng.random((M, T))), "c": rng.normal(size=(K, T))}, CALL),
        ({"W": gaussian(N, K, T), "H_eff": gaussian(K, N, T), "Hr_hat": gaussian(K, M, T)}, CALL),
        ({"ans": gaussian(M, T), "buffer": gaussian(K, N, T)}, CALL),
        ({"G": np.exp(1j * rng.random((M, N, T))), "u0": np.exp(1j * rng.random((M, N, T)))}, CALL),
        ({"Hd2": gaussian(K, N, T)}, None),
    ],
)
def test_a_saved_workspace_gets_its_real_channels_or_nothing(save, others, call):
    assert suggested(save("v7.mat", **LINKS | others)) == call


@pytest.mark.parametrize(
    ("variables", "call"),
    [
        ({"A": LINKS["G"], "B": LINKS["Hd"], "D": LINKS["Hr"], "E": gaussian(M, T)}, None),
        ({"loss": rng.random((K, M)), "d": rng.random((M, T))}, None),
        ({"H": gaussian(2, 4, 50), "d": rng.random((2, 50))}, "direct='H[K,N,T]'"),
        ({"GH": gaussian(8, 32, 99), "hr": gaussian(32, 99)}, "incident='GH[N,M,T]', reflected='hr[M,T]'"),
        (
            {"H_ai": gaussian(9, 4)} | {f"h_{a}{b}": gaussian(1, n) for a, n in [("a", 4), ("i", 9)] for b in "be"},
            "direct=['h_ab[N]', 'h_ae[N]'], incident='H_ai[M,N]', reflected=['h_ib[M]', 'h_ie[M]']",
        ),
    ],
)
def test_other_layouts(save, variables, call):
    assert suggested(save("v7.mat", **variables)) == call


def test_numbered_files_of_matrices_are_draws(tmp_path):
    paths = [tmp_path / f"h_{draw}.npy" for draw in range(3)]
    for path in paths:
        np.save(path, gaussian(2, 4))
    assert suggested(*paths) == "direct='h_0[K,N]'"
