"""``pyirs solve`` with several antennas at the users, the uplink, subcarriers, coupling, pilots and coding."""

import shlex
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import pyirs
from pyirs.cli import main

T, F, K, R, N, M = 2, 3, 2, 2, 3, 4
WIDE = "--direct Hd[T,F,K,R,N] --incident G[T,F,M,N] --reflected Hr[T,F,K,R,M]"
MIMO = WIDE.replace("F", "F=0")
PLAIN = MIMO.replace(",R", ",R=0")
rng = np.random.default_rng(0)
Hd, G, Hr = (rng.normal(size=(T, F, *shape, 2)) @ [1, 1j] for shape in [(K, R, N), (M, N), (K, R, M)])
S = 0.1 * rng.normal(size=(M, M, 2)) @ [1, 1j]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("in.npz", Hd=Hd, G=G, Hr=Hr, S=S, power_w=1, noise_w=0.1)


def solve(options):
    return main(["solve", "in.npz", *shlex.split(options)])


def test_rates_follow_from_the_matlab_file_alone(capsys):
    assert solve(f"{WIDE} --optimizer sdma --bandwidth-hz 2e6 --cyclic-prefix 0.25 --out d.mat") == 0
    assert "Mbit/s" in capsys.readouterr().out
    out = scipy.io.loadmat("d.mat")
    channels = Hd[1] + np.einsum("fkrm,m,fmn->fkrn", Hr[1], out["coefficients"][:, 1], G[1])
    for user in range(K):
        heard = channels[:, user] @ out["beamformers"][..., 1] / np.sqrt(0.1 / F)
        others = heard[..., out["streams"][:, 1] != user + 1]
        total, noise = (np.linalg.slogdet(np.eye(R) + each @ each.conj().mT)[1].mean() for each in (heard, others))
        assert out["rates"][user, 1] == pytest.approx((total - noise) / np.log(2))
    np.testing.assert_allclose(out["rates_mbps"], out["rates"] * 1.6)
    assert out["user_antennas"].tolist() == [[R, R]]


@pytest.mark.parametrize("out", ["d.mat", "d.h5"])
@pytest.mark.parametrize(
    "options",
    [
        f"{WIDE} --user-power-dbm 20 23 --bandwidth-hz 1e6",
        f"{WIDE} --optimizer oma --draws 1",
        f"{MIMO} --stations 1 2 --serving 0 1 --per-cell --user-power-dbm 20",
        f"{MIMO} --coupling S[M,M] --optimizer sdma --objective sum-rate",
        f"{PLAIN} --coupling S[M,M] --bits 2",
        "--direct Hd[T,F=0,K1,K2,N] --user-antennas 1 3",
    ],
)
def test_the_output_is_the_same_problem(options, out):
    assert solve(f"{options} --out {out}") == 0
    kept = (
        options[options.find("--optimizer") :] if "--optimizer" in options else "--per-cell" * ("per-cell" in options)
    )
    assert main(["solve", out, "--out", "again.npz", *kept.split()]) == 0
    assert solve(f"{options} --out first.npz") == 0
    first, again = dict(np.load("first.npz")), dict(np.load("again.npz"))
    assert first.keys() == again.keys()
    assert ("user_power_w" in first, "coupling" in first) == ("--user-power" in options, "--coupling" in options)
    for name in first:
        np.testing.assert_array_equal(again[name], first[name], name)


def test_pilots_and_coding():
    options = "--pilot-power-dbm 30 --coherence 100 --pilot-group 2 --estimator mmse --bler 0.01 --mcs-table 2"
    assert solve(f"{PLAIN} {options} --out d.mat") == 0
    pilots = pyirs.Pilots(pyirs.JointOptimizer(), power_dbm=30, coherence=100, group=2, estimator="mmse")
    realization = pyirs.Realization(Hd[1, 0, :, 0], G[1, 0], Hr[1, 0, :, 0], power_w=1, noise_w=0.1)
    solution = pyirs.LinkAdaptation(pilots, bler=0.01, table=2).solve(realization, np.random.default_rng([0, 1]))
    out = scipy.io.loadmat("d.mat")
    np.testing.assert_array_equal(out["rates"][:, 1], solution.rates)
    np.testing.assert_array_equal(out["mcs"][:, 1], solution.mcs)


def test_measured_hardware():
    Path("off.s1p").write_text("# GHz S MA R 50\n3 0.9 0\n4 0.9 -100")
    Path("on.s1p").write_text("# GHz S MA R 50\n3 0.8 180\n4 0.8 80")
    cells = "--surface measured --states-file off.s1p --states-file on.s1p --frequency-hz 3.5e9"
    assert solve(f"{WIDE} {cells} --bandwidth-hz 3e8 --optimizer sdma --out d.mat") == 0
    turns = np.exp(-1j * np.radians([[40], [50], [60]]))
    np.testing.assert_allclose(pyirs.read_channels("d.mat")[0].surfaces[0].states, turns * [0.9, -0.8])
    rows = "\n".join(" ".join(f"{z.real:.17g} {z.imag:.17g}" for z in row) for row in S)
    Path("s.s4p").write_text(f"# GHz S RI R 50\n3.5 {rows}")
    assert solve(f"{PLAIN} {cells} --coupling-file s.s4p --out d.npz") == 0
    np.testing.assert_allclose(pyirs.read_channels("d.npz")[1].coupling, S)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (f"{MIMO} --optimizer alternating", "AlternatingOptimizer"),
        (f"{WIDE} --coupling S[M,M]", "coupling is not built for subcarriers"),
        (f"{MIMO} --user-power-dbm 20 --power-dbm 30", "in an uplink the users send"),
        (f"{MIMO} --user-power-dbm 1 2 3", "one for each of the 2 users"),
        (f"{PLAIN} --coherence 100", "pilots, which need --pilot-power-dbm"),
        (f"{PLAIN} --frequency-hz 1e9", "is for --coupling-file and --states-file"),
        (f"{PLAIN} --surface passive --states-file a.s1p", "go after --surface measured"),
    ],
)
def test_refusals(options, message, capsys):
    assert solve(options) == 1
    assert message in capsys.readouterr().err
