import pickle

import numpy as np
import pytest

import pyirs
from pyirs.cli import main


def test_channels_stand_in_for_a_network_on_two_workers(save, links, tmp_path):
    truth = links(K=1, N=1)
    channels = pyirs.read_channels(save("v73.mat", **truth), power_dbm=0, noise_dbm=30)
    scenario = pyirs.Scenario(
        network=channels,
        sweep={"power_dbm": [30, 40]},
        optimizers={"NOMA": pyirs.JointOptimizer()},
        trials=len(channels),
        seed=0,
    )
    results = pyirs.Campaign(scenario, tmp_path / "rates.h5").run(workers=2)
    aligned = abs(truth["direct"][:, 0, 0]) + abs(truth["reflected"][:, 0] * truth["incident"][..., 0]).sum(1)
    np.testing.assert_allclose(results["NOMA"].min_rate, np.log2(1 + np.outer([1, 10], aligned**2)), rtol=1e-5)


def test_a_campaign_with_stored_channels_needs_no_mapping(rayleigh, tmp_path, capsys):
    def network(users, bits):
        return [rayleigh(seed, users=users, bits=bits) for seed in range(3)]

    def run(name, **options):
        optimizers, sweep = {"NOMA": pyirs.JointOptimizer()}, {"users": [2, 3], "bits": [None, 1]}
        scenario = pyirs.Scenario(network=network, sweep=sweep, optimizers=optimizers, trials=3, seed=0, **options)
        pyirs.Campaign(scenario, tmp_path / name).run(workers=1)
        return str(tmp_path / name)

    path, out = run("with.h5", store=["channels"]), str(tmp_path / "out.mat")
    every = pyirs.read_channels(path)
    assert [(draw.num_users, draw.bits) for draw in every[::3]] == [(2, None), (2, 1), (3, None), (3, 1)]
    one = pickle.loads(
        pickle.dumps(pyirs.read_channels(path, point={"users": np.array([[3.0]]), "bits": 1}, power_dbm=30))
    )
    np.testing.assert_array_equal(one[2].cascade, network(3, 1)[2].cascade)
    assert (len(one), one[2].power_w, one[2].bits) == (3, 1, 1)
    with pytest.raises(ValueError, match="choose one with point="):
        every.with_power(0)
    with pytest.raises(ValueError, match="no channels are stored"):
        pyirs.read_channels(run("without.h5"))

    assert main(["solve", path, "--out", out]) == 1
    assert "--at" in capsys.readouterr().err
    assert main(["solve", path, "--at", "users=2", "--out", out]) == 0
    assert [draw.bits for draw in pyirs.read_channels(out)] == [None] * 3 + [1] * 3


def test_noise_and_bits_are_swept_over_file_channels(save, tmp_path):
    cascade = np.exp(1j * np.array([[0.0, 1.0], [0.5, 2.0]]))
    channels = pyirs.read_channels(save("v7.mat", C=cascade), cascade="C[T,M]", power_dbm=30, noise_dbm=0, bits=3)
    sweep = {"noise_dbm": [30, 20], "bits": [1, None]}
    scenario = pyirs.Scenario(network=channels, sweep=sweep, optimizers={"NOMA": pyirs.JointOptimizer()}, trials=2)
    results = pyirs.Campaign(scenario, tmp_path / "rates.h5").run(workers=1)
    gains = [np.maximum(abs(cascade.sum(1)), abs(np.diff(cascade)[:, 0])) ** 2, [4, 4]]
    np.testing.assert_allclose(results["NOMA"].min_rate, np.log2(1 + np.multiply.outer([1, 10], gains)), rtol=1e-5)


def test_every_kind_of_stored_channel_comes_back_whole(rayleigh, tmp_path):
    def draw(seed):
        surfaces = [
            pyirs.StarModel(2, behind=[seed, 1], protocol="coupled", bits=2, station=1),
            pyirs.ActiveModel(2, power_w=1, noise_w=0.1),
            pyirs.ConnectedModel(2),
            pyirs.ElementModel(2, states=[0.5j, -1]),
        ]
        stations = [pyirs.StationModel(1, power_w=2), pyirs.StationModel(2, power_w=3 + seed)]
        return rayleigh(seed, antennas=3).replace(
            surfaces=surfaces, stations=stations, serving=[seed, 0], noise_w=[1, 2]
        )

    drawn, path, out = [draw(0), draw(1)], str(tmp_path / "with.h5"), str(tmp_path / "out.mat")
    scenario = pyirs.Scenario(network=drawn, optimizers={"SDMA": pyirs.SDMAOptimizer()}, trials=2, store="channels")
    pyirs.Campaign(scenario, path).run(workers=1)
    assert main(["solve", path, "--optimizer", "sdma", "--out", out]) == 0
    for file in path, out:
        for found, expected in zip(pyirs.read_channels(file), drawn, strict=True):
            assert (found.surfaces, found.stations) == (expected.surfaces, expected.stations)
            for name in "direct", "incident", "reflected", "serving", "noise_w":
                np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))
