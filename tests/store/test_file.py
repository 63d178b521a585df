import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import pyirs

VERSION_1 = Path(__file__).with_name("data") / "version1.h5"
NAMES = ["NOMA w/ IRS, 2×", "=A1", "../a\nb"]


@pytest.fixture
def odd(toys, run):
    """Names that HDF5, CSV or the format itself could mistake for their own."""
    return run(
        network=lambda **point: toys.Fading(users=point["num_users"], sic_residual=point["sic_residual"]),
        sweep={"num_users": [1, 2], "a/b": ["@x", None, -1.5], "sic_residual": [0.0]},
        optimizers=dict(zip(NAMES, [toys.Flaky(0), toys.Slots(), toys.Even()], strict=True)),
        trials=dict(zip(NAMES, [5, 4, 3], strict=True)),
        store=["designs", "channels", "histories"],
    )


def test_the_file_gives_back_names_values_and_arrays(toys, odd, path):
    toys.assert_same(pyirs.load(path), odd)
    assert pyirs.load(path).sweep["a/b"] == ("@x", None, -1.5)


@pytest.mark.filterwarnings("error::UserWarning")
def test_xarray_opens_the_file_as_it_is(odd, path):
    with xarray.open_dataset(path) as data:
        assert data.rates.dims == ("optimizer", "swept_num_users", "sweep_1", "sic_residual", "trial", "user")
        assert data.optimizer.values.tolist() == NAMES
        rates = data.min_rate.sel(optimizer="=A1", swept_num_users=2, sweep_1="None", sic_residual=0)
        np.testing.assert_array_equal(rates, [*odd["=A1"].min_rate[1, 1, 0], np.nan])
        assert rates.units == "bit/s/Hz"
    with xarray.open_datatree(path) as tree:
        np.testing.assert_array_equal(tree["channels/direct"], odd.channels["direct"])
        assert tree["designs/beamformers"].dims[-3:] == ("trial", "antenna", "user")


def test_the_file_records_how_it_was_made(toys, path):
    for trials in (2, 3):
        scenario = pyirs.Scenario(network=toys.Fading, optimizers={"a": toys.Even(0.25)}, trials=trials, seed=2**70)
        pyirs.Campaign(scenario, path).run(1, progress=False)
    results = pyirs.load(path)
    assert (results.seed, len(results.runs)) == (2**70, 2)
    assert results.runs[1]["versions"]["numpy"] == np.__version__
    assert "def test_the_file_records_how_it_was_made" in results.runs[1]["source"]
    assert "class Fading" in results.runs[1]["source"]
    with h5py.File(path) as file:
        assert json.loads(file["record/settings"][()].tobytes())[0][0]["values"] == {"": "Even", ".share": 0.25}


def test_version_1_opens_for_ever(tmp_path):
    """Never write this file again. It was killed with four cells in its journal."""
    results = pyirs.load(VERSION_1)
    assert results.optimizers == ("NOMA w/ IRS, 2×", "=A1")
    assert (results.sweep, results.seed, results.finished) == ({"power_dbm": (30, 40), "bits": (1, None)}, 7, False)
    rates = [2.9366290444427525, 1.581078254867573, 2.155309550342546, 2.1043185670703153]
    assert results["=A1"].min_rate[1, 0].tolist() == rates
    assert results["=A1"].status[0, 0].tolist() == ["converged", "infeasible", "converged", "converged"]
    assert results["NOMA w/ IRS, 2×"].status[0, 0].tolist() == ["failed", "converged", "converged"]
    np.testing.assert_array_equal(results["=A1"].history[1, 0, 3], [0, rates[3] / 2, rates[3], np.nan])
    design = {name: array[1, 0, 2] for name, array in results["=A1"].designs.items()}
    rescored = pyirs.OMASolution(results.realization(2, power_dbm=40, bits=1), **design)
    np.testing.assert_allclose(rescored.rates, results["=A1"].rates[1, 0, 2])
    assert results.failures[0].traceback.endswith("ZeroDivisionError: a bad draw\n")
    shutil.copy(VERSION_1, tmp_path)
    without_journal = pyirs.load(tmp_path / VERSION_1.name)
    assert without_journal["=A1"].count("pending").sum() == results["=A1"].count("pending").sum() + 4


def test_version_1_resumes(toys, fresh, tmp_path):
    shutil.copytree(VERSION_1.parent, tmp_path / "data")
    changes = {"sweep": {"power_dbm": [30, 40], "bits": [1, None]}, "optimizers": {"=A1": toys.Slots(0.5)}, "trials": 6}
    results = pyirs.Campaign(toys.scenario(**changes), tmp_path / "data/version1.h5").run(1, progress=False)
    np.testing.assert_allclose(results["=A1"].rates, fresh(**changes)["=A1"].rates, rtol=1e-9)


def edit(change):
    def apply(path):
        with h5py.File(path, "r+") as file:
            change(file)

    return apply


def replace(file, name, *data, **options):
    del file[name]
    file.create_dataset(name, *data, **options)


def declare_many_trials(file):
    manifest = json.loads(file["record/manifest"][()].tobytes())
    manifest["optimizers"][0]["trials"] = 10**11
    replace(file, "record/manifest", data=np.frombuffer(json.dumps(manifest).encode(), np.uint8))
    for name in [name for name, item in file.items() if getattr(item, "ndim", 0) > 2]:
        replace(file, name, (1, 2, 10**11, *file[name].shape[3:]), file[name].dtype, chunks=True)


def add_virtual(file):
    layout = h5py.VirtualLayout((1,), "f8")
    layout[:] = h5py.VirtualSource("other.h5", "x", (1,))
    file.create_virtual_dataset("record/more", layout)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-1]), "is truncated"),
        (lambda path: path.write_bytes(path.read_bytes()[:20]), "is truncated"),
        (lambda path: path.write_bytes(b""), "is empty"),
        (lambda path: path.write_text("power,rate\n"), "is a foreign file, not HDF5"),
        (lambda path: h5py.File(path, "w").close(), "is a foreign file, HDF5 but not a pyirs campaign"),
        (edit(lambda file: file.attrs.update(format_version=4)), "newer pyirs: it has format version 4"),
        (edit(lambda file: file.pop("status")), "is damaged"),
        (edit(lambda file: replace(file, "min_rate", data=[1.0])), "is damaged .min_rate has the shape"),
        (edit(lambda file: replace(file, "status", data=np.full((1, 2, 12), 9))), "a status is unknown"),
        (edit(lambda file: replace(file, "rates", (1, 2, 12, 10**12), "f8", chunks=True)), "past the limit"),
        (edit(lambda file: replace(file, "record/scenes", (10**12,), "u1", chunks=True)), "past the limit"),
        (edit(declare_many_trials), "past the limit"),
        (edit(lambda file: file.update(history=h5py.ExternalLink("other.h5", "x"))), "external link 'history'"),
        (edit(add_virtual), "virtual dataset 'record/more'"),
        (edit(lambda file: file.create_dataset("x", (1,), "f8", external=[("other", 0, 8)])), "external storage"),
    ],
)
def test_a_bad_file_is_named_and_left_alone(run, path, spoil, message):
    run()
    spoil(path)
    before = path.read_bytes()
    for read in (lambda: pyirs.load(path), run):
        with pytest.raises(ValueError, match=message):
            read()
    assert path.read_bytes() == before


def test_a_flipped_bit_never_gives_wrong_results(toys, run, path):
    expected, content, refused = run(optimizers={"flaky": toys.Flaky()}, trials=200), path.read_bytes(), 0
    heap_size_field = content.index(b"GCOL") + 25  # spoilt, it hangs HDF5 in any string of variable length
    for position in [heap_size_field, *np.random.default_rng(0).integers(len(content), size=40)]:
        path.write_bytes(content[:position] + bytes([content[position] ^ 4]) + content[position + 1 :])
        try:
            results = pyirs.load(path)
        except ValueError:
            refused += 1
        else:
            toys.assert_same(results, expected)
    assert refused > 5


def test_version_1_gains_values_where_they_can_be_told(toys, tmp_path):
    released = pyirs.load(Path(__file__).parents[1] / "promises/data/finished.h5")
    np.testing.assert_array_equal(released["NOMA"].value, released["NOMA"].min_rate)
    shutil.copytree(VERSION_1.parent, tmp_path / "data")
    assert "without a value" in pyirs.load(VERSION_1).table("value")
    changes = {"sweep": {"power_dbm": [30, 40], "bits": [1, None]}, "optimizers": {"=A1": toys.Slots(0.5)}, "trials": 6}
    trials = pyirs.Campaign(toys.scenario(**changes), tmp_path / "data/version1.h5").run(1, progress=False)["=A1"]
    np.testing.assert_array_equal(trials.value, trials.min_rate)


@pytest.mark.parametrize("name", ["spoiled", "sound", "swapped"])
def test_version_1_trials_that_a_shared_object_spoiled_are_never_resumed(tmp_path, name):
    """The first release wrote both files, the spoiled one with a function that set ``bits`` on a shared network."""
    path = Path(shutil.copy(VERSION_1.with_name(f"version1_{name.replace('swapped', 'sound')}.h5"), tmp_path))
    if name == "swapped":  # as two workers could leave it, with no two trials alike
        with h5py.File(path, "r+") as file:
            file["sum_rate"][0, :2, 30:] = file["sum_rate"][0, :2, 30:][::-1]
    before = path.read_bytes()
    optimizers = {"IRS": pyirs.JointOptimizer(), "None": pyirs.WithoutIRS(pyirs.JointOptimizer())}
    scenario = pyirs.Scenario(
        network=pyirs.presets.paper, sweep={"bits": [1, 2, None]}, optimizers=optimizers, trials=41
    )
    if name == "sound":  # where the rates without a surface are rightly the same at all points
        assert pyirs.Campaign(scenario, path).run(1, progress=False)["IRS"].count("converged").min() == 41
        return
    with pytest.raises(ValueError, match=r"holds wrong trials: trial \d+ of 'IRS' at bits=\w+ has the result of"):
        pyirs.Campaign(scenario, path).run(1, accept_changes=True)
    assert path.read_bytes() == before
