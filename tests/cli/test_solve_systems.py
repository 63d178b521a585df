"""``pyirs solve`` with every kind of surface, several stations and the further objectives."""

import shlex

import numpy as np
import pytest
import scipy.io

import pyirs
from pyirs.cli import main

K, N, M = 3, 3, 4
MAPPING = "--direct Hd[T,K,N] --incident G[T,M,N] --reflected Hr[T,K,M]"
BEHIND = [False, True, True]
STATES = [0.9, -0.2 + 0.8j, -0.7j]
ACTIVE = pyirs.ActiveModel(2, power_w=0.1, noise_w=0.01, max_gain_db=6)
STATIONS = [pyirs.StationModel(1, power_w=1), pyirs.StationModel(2, power_w=0.1)]
CELLS = "--stations 1 2 --power-dbm 30 20 --serving 0 1 1"


@pytest.fixture(autouse=True)
def links(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    Hd, G, Hr = (rng.normal(size=(3, *shape, 2)) @ [1, 1j] for shape in [(K, N), (M, N), (K, M)])
    np.savez("in.npz", Hd=Hd, G=G, Hr=Hr, power_w=1, noise_w=0.1)
    return Hd, G, Hr


def solve(options):
    return main(["solve", "in.npz", *shlex.split(f"{MAPPING} {options}")])


@pytest.mark.parametrize(
    ("options", "settings", "optimizer"),
    [
        (
            "--surface star --sides front behind behind --protocol mode --bits 2 --cluster-size 2",
            {"surfaces": [pyirs.StarModel(M, behind=BEHIND, protocol="mode", bits=2)]},
            lambda: pyirs.JointOptimizer(cluster_size=2),
        ),
        (
            "--surface active --elements 2 --surface-power-dbm 20 --surface-noise-dbm 10 --max-gain-db 6 "
            "--surface measured --states 0.9 -0.2+0.8i -0.7j --optimizer sdma --objective energy-efficiency "
            "--circuit-w 1 --amplifier-efficiency 0.5 --element-w 0.01 --rate 0.1",
            {"surfaces": [ACTIVE, pyirs.ElementModel(2, states=STATES)]},
            lambda: pyirs.SDMAOptimizer(
                objective=pyirs.EnergyEfficiency(circuit_w=1, amplifier_efficiency=0.5, element_w=0.01, min_rate=0.1)
            ),
        ),
        (
            "--surface connected --group 2 --optimizer oma --dynamic --effort 2",
            {"surfaces": [pyirs.ConnectedModel(M, group=2)]},
            lambda: pyirs.OMAOptimizer(dynamic=True, effort=2),
        ),
        (
            f"{CELLS} --noise-dbm 20 10 0 --surface passive --owner 1 --surface-bits 3 --per-cell --optimizer rsma",
            {"stations": STATIONS, "serving": [0, 1, 1], "noise_w": [0.1, 0.01, 0.001]}
            | {"surfaces": [pyirs.SurfaceModel(M, bits=3, station=1)]},
            lambda: pyirs.PerCell(pyirs.RSMAOptimizer()),
        ),
        (
            "--stations 1 2 --power-dbm 30 20 --clusters 2,0 1 --objective proportional-fair --weights 1 2 3",
            {"stations": STATIONS},
            lambda: pyirs.JointOptimizer(clusters=[[2, 0], [1]], objective=pyirs.ProportionalFair(weights=[1, 2, 3])),
        ),
        (
            "--optimizer sdma --objective secrecy-rate --eavesdroppers 1",
            {},
            lambda: pyirs.SDMAOptimizer(objective=pyirs.SecrecyRate(eavesdroppers=[1])),
        ),
        ("--optimizer sdma --certify", {}, lambda: pyirs.SDMAOptimizer(certify=True)),
        ("--optimizer oma --certify", {}, lambda: pyirs.OMAOptimizer(certify=True)),
        (
            "--optimizer sdma --objective min-power --rate 0.5 --nmse-db -2e1 --robust --outage 0.1",
            {},
            lambda: pyirs.ImperfectCSI(
                pyirs.SDMAOptimizer(objective=pyirs.MinPower(0.5)), nmse_db=-20, robust=True, outage=0.1
            ),
        ),
    ],
    ids=["star", "mixed", "connected", "per cell", "cell-free", "secrecy", "SDMA bound", "OMA bound", "robust"],
)
def test_the_flags_pose_the_problem_and_the_file_holds_the_whole_design(links, options, settings, optimizer):
    assert solve(f"{options} --draws 1 --out out.npz") == 0
    budget = {} if "stations" in settings else {"power_w": 1}
    realization = pyirs.Realization(*(link[0] for link in links), **{"noise_w": 0.1} | budget | settings)
    expected, out = optimizer().solve(realization, np.random.default_rng([0, 0])), np.load("out.npz")
    assert out["value"][0] == pytest.approx(expected.value, rel=1e-3)
    assert out.get("upper_bound", [0])[0] == pytest.approx(expected.upper_bound or 0, rel=1e-3)

    (stored,) = pyirs.read_channels("out.npz")
    design = {name: out[name][0] for name in type(expected).design_fields if name in out}
    if "configuration_0" in out:
        design["configuration"] = [out[f"configuration_{place}"][0] for place in range(len(stored.surfaces))]
    if "slot_configurations_0" in out:
        design["slot_configurations"] = [[setting] for setting in out["slot_configurations_0"][0]]
    if "cluster" in out:
        design["clusters"] = [[user for user in design["order"] if out["cluster"][0, user] == n] for n in range(K)]
    rebuilt = type(expected)(stored, objective=expected.objective, **design)
    np.testing.assert_allclose([*rebuilt.rates, rebuilt.value], [*out["rates"][0], out["value"][0]])


@pytest.mark.parametrize("suffix", [".mat", ".npz", ".h5"])
def test_stations_and_surfaces_read_back_from_every_format(suffix):
    surfaces = "--surface star --elements 1 --sides front behind behind --surface measured --states 0.9 -0.2+0.8i -0.7j"
    assert solve(f"{CELLS} --noise-dbm 30 20 20 {surfaces} --random-phases --out out{suffix}") == 0
    for draw in pyirs.read_channels(f"out{suffix}", f"out{suffix}")[2:4]:
        assert draw.surfaces == (pyirs.StarModel(1, behind=BEHIND), pyirs.ElementModel(3, states=STATES))
        assert (list(draw.stations), draw.serving.tolist(), draw.noise_w.tolist()) == (
            STATIONS,
            [0, 1, 1],
            [1, 0.1, 0.1],
        )


def test_matlab_counts_from_one():
    options = f"{CELLS} --surface measured --states 0.9 -0.2+0.8i -0.7j --random-phases --draws 2"
    assert (solve(f"{options} --out out.mat"), solve(f"{options} --out out.npz")) == (0, 0)
    matlab, python = scipy.io.loadmat("out.mat"), np.load("out.npz")
    np.testing.assert_array_equal(matlab["configuration_1"].T, python["configuration_0"] + 1)
    np.testing.assert_array_equal(np.take(STATES, python["configuration_0"]), python["coefficients"])
    assert matlab["serving"].T.tolist() == matlab["cluster"].T.tolist() == [[1, 2, 2]] * 2


def test_a_certificate_that_does_not_cover_the_problem_is_missed_aloud(capsys):
    assert (
        solve("--draws 1 --certify --optimizer sdma --surface active --surface-power-dbm 9 --surface-noise-dbm 0") == 0
    )
    assert "--certify proves no bound" in capsys.readouterr().err


def test_robust_beamformers_at_random_phases(capsys):
    assert solve("--draws 1 --optimizer sdma --random-phases --robust --nmse-db -10") == 0
    assert capsys.readouterr().out.startswith("RandomPhases(optimizer=ImperfectCSI(")
