"""A results file of the first release opens whole, resumes and grows."""

import shutil

import numpy as np
import pytest

import pyirs

from .released import study

KINDS = {"NOMA": pyirs.NOMASolution, "OMA": pyirs.OMASolution, "RSMA": pyirs.RSMASolution}


@pytest.fixture
def folder(data, tmp_path):
    return shutil.copytree(data, tmp_path / "data")


@pytest.fixture(scope="module")
def stored(data):
    with np.load(data / "finished.npz") as arrays:
        return dict(arrays)


def run(path, **changes):
    return pyirs.Campaign(study.scenario(**changes), path).run(workers=1, progress=False)


def assert_holds(results, stored):
    """Later trials may widen an array's padding."""
    now = study.contents(results)
    for name, array in stored.items():
        np.testing.assert_array_equal(now[name][tuple(map(slice, array.shape))], array, err_msg=name)


def test_it_opens_whole(folder, stored):
    results = pyirs.load(folder / "finished.h5")
    assert_holds(results, stored)
    assert {name: array.shape for name, array in stored.items()}.items() <= {
        name: array.shape for name, array in study.contents(results).items()
    }.items()
    assert (results.seed, results.finished, results.failures) == (11, True, [])
    assert results.sweep == study.scenario().sweep
    assert results.optimizers == tuple(study.scenario().optimizers)
    assert results.runs[0]["versions"]["pyirs"] == "0.1.0"
    assert "class HelpTheWeakest" in results.runs[0]["source"]


@pytest.mark.parametrize("name", KINDS)
def test_its_designs_give_its_rates_on_its_channels(folder, name):
    point = pyirs.load(folder / "finished.h5").select(power_dbm=10.5, bits=2)
    design = {field: array[1] for field, array in point[name].designs.items()}
    np.testing.assert_allclose(KINDS[name](point.realization(1), **design).rates, point[name].rates[1], rtol=1e-9)


def test_its_channels_can_be_read_as_a_channel_file(folder, stored):
    channels = pyirs.read_channels(folder / "finished.h5", point={"power_dbm": -10, "bits": 2})
    np.testing.assert_array_equal(channels[2].incident, stored["channels/incident"][0, 1, 2])
    assert channels[2].bits == 2


def test_the_unchanged_study_computes_nothing(folder, stored):
    results = run(folder / "finished.h5")
    assert_holds(results, stored)
    assert len(results.runs) == 1


def test_an_interrupted_study_resumes(folder, stored):
    before = pyirs.load(folder / "interrupted.h5")
    done = before["Mine"].status != "pending"
    assert 0 < done.sum() < done.size
    after = run(folder / "interrupted.h5")
    assert after.finished
    np.testing.assert_array_equal(after["Mine"].seconds[done], before["Mine"].seconds[done])
    np.testing.assert_allclose(after.channels["reflected"], stored["channels/reflected"], rtol=1e-9)
    np.testing.assert_allclose(after["Guess, 2×"].rates, stored["Guess, 2×/rates"], rtol=1e-9)
    np.testing.assert_allclose(after["Mine"].min_rate, stored["Mine/min_rate"], rtol=5e-3)


def test_it_grows_in_trials_points_and_optimizers(folder, stored):
    optimizers = study.scenario().optimizers | {"SDMA": pyirs.SDMAOptimizer()}
    larger = {"trials": 4, "sweep": {"power_dbm": [-10, 10.5, 20], "bits": [None, 2]}}
    run(folder / "finished.h5", optimizers=optimizers, **larger)
    grown = pyirs.load(folder / "finished.h5")
    assert_holds(grown, stored)
    assert all(np.isfinite(grown[name].min_rate).sum() == 3 * 2 * 4 for name in optimizers)
    fresh = run(folder / "fresh.h5", optimizers={"Guess": optimizers["Guess, 2×"]}, **larger)
    np.testing.assert_allclose(grown["Guess, 2×"].rates, fresh["Guess"].rates, rtol=1e-9)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"seed": 12}, "seed"),
        ({"network": lambda power_dbm, bits: study.network(power_dbm + 1, bits)}, "power_w"),
        ({"optimizers": {"Mine": study.HelpTheWeakest(antenna=1)}}, "antenna"),
        ({"optimizers": {"NOMA": pyirs.JointOptimizer(objective=pyirs.SumRate(), certify=True)}}, "objective"),
    ],
)
def test_it_still_refuses_to_mix_unlike_results(folder, data, changes, reason):
    with pytest.raises(ValueError, match=reason):
        run(folder / "finished.h5", trials=4, **changes)
    assert (folder / "finished.h5").read_bytes() == (data / "finished.h5").read_bytes()
