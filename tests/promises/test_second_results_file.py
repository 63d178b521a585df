"""The results files of the second release open whole, resume and grow."""

import shutil

import numpy as np
import pytest

import pyirs

from .record import RELEASES
from .released.second import study
from .released.second.scenes import two_cells

pytestmark = pytest.mark.filterwarnings("ignore::pyirs.LikelyMistakeWarning", "ignore::pyirs.BehindSurfaceWarning")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(RELEASES["second"].folder, tmp_path / "data")


def run(folder, name, **changes):
    return pyirs.Campaign(study.STUDIES[name](**changes), folder / f"{name}.h5").run(workers=1, progress=False)


@pytest.mark.parametrize("name", study.STUDIES)
def test_it_opens_whole(folder, name):
    results, scenario = pyirs.load(folder / f"{name}.h5"), study.STUDIES[name]()
    now = study.contents(results)
    with np.load(folder / f"{name}.npz") as stored:
        for key, array in stored.items():
            np.testing.assert_array_equal(now[key], array, err_msg=key, strict=True)
    assert (results.seed, results.slots, results.sweep) == (scenario.seed, scenario.slots, scenario.sweep)
    assert (results.optimizers, results.finished, results.failures) == (tuple(scenario.optimizers), True, [])


@pytest.mark.parametrize("surfaces", ["passive", "every kind"])
@pytest.mark.parametrize("name", study.KINDS)
def test_its_designs_give_its_rates_on_its_channels(folder, name, surfaces):
    point = pyirs.load(folder / "cells.h5").select(surfaces=surfaces, noise_dbm=-100)
    solution = study.KINDS[name](point.realization(1), **point.design(name, 1))
    np.testing.assert_allclose(solution.rates, point[name].rates[1], rtol=1e-9)


@pytest.mark.parametrize("name", ["cells", "drops"])
def test_it_grows_and_keeps_its_trials(folder, name):
    before = pyirs.load(folder / f"{name}.h5")
    assert len(run(folder, name).runs) == 1
    after = run(folder, name, trials=3)
    assert [each["versions"]["pyirs"] for each in after.runs] == ["0.1.0", pyirs.__version__]
    for optimizer in before:
        np.testing.assert_array_equal(after[optimizer].seconds[..., :2], before[optimizer].seconds)
        assert np.isfinite(after[optimizer].min_rate).all()
    (folder / f"{name}.h5").unlink()
    fresh = run(folder, name, trials=3, optimizers={"Mine": study.Matched()})
    np.testing.assert_allclose(after["Mine"].rates, fresh["Mine"].rates, rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("cells", {"optimizers": {"Mine": study.Matched(0.6)}}, "share"),
        ("cells", {"network": lambda surfaces, noise_dbm: two_cells(noise_dbm=noise_dbm)}, "scene"),
        ("drops", {"network": lambda speed: two_cells(user_speed_mps=speed and 30)}, "scene"),
        ("drops", {"slots": 5}, "slots"),
    ],
)
def test_it_still_refuses_to_mix_unlike_results(folder, name, changes, reason):
    with pytest.raises(ValueError, match=reason):
        run(folder, name, trials=3, **changes)


def test_a_new_setting_resumes_at_its_default_alone(folder):
    utility = pyirs.Utility(study.square_roots, symmetric=True)
    with pytest.raises(ValueError, match="symmetric"):
        run(folder, "cells", trials=3, optimizers={"Utility": pyirs.WithoutIRS(pyirs.SDMAOptimizer(objective=utility))})
    with pytest.raises(ValueError, match="scene"):
        run(folder, "drops", trials=3, network=lambda speed: two_cells(user_speed_mps=speed, doppler="jakes"))
    named = run(folder, "drops", trials=3, network=lambda speed: two_cells(user_speed_mps=speed, doppler="first-order"))
    assert named.finished


@pytest.mark.parametrize("name", ["NOMA", "OMA", "RSMA"])
def test_its_secrecy_designs_come_back_with_their_eavesdroppers(folder, name):
    results = pyirs.load(folder / "secrecy.h5")
    for objective in {}, {"objective": pyirs.SecrecyRate([2])}:
        solution, trials = (
            study.KINDS[name](results.realization(1), **results.design(name, 1), **objective),
            results[name],
        )
        stored = [*trials.rates[1], trials.min_rate[1], trials.value[1]]
        np.testing.assert_allclose([*solution.rates, solution.min_rate, solution.value], stored, rtol=1e-9)


@pytest.mark.parametrize("name", ["NOMA", "RSMA"])
def test_its_secrecy_designs_are_never_mixed_with_new_ones(folder, name):
    searched = {name: study.secrecy().optimizers[name]}
    added = {"New": pyirs.OMAOptimizer(objective=pyirs.SecrecyRate([2])), "Mine": study.Matched()}
    with pytest.warns(pyirs.LikelyMistakeWarning, match=f"'{name}' are stale"):
        run(folder, "secrecy", optimizers=searched | added)
    assert run(folder, "secrecy", optimizers=added, trials=3).finished
    before = (folder / "secrecy.h5").read_bytes()
    with pytest.raises(ValueError, match=f"'{name}' are stale.*secrecy.*new name"):
        run(folder, "secrecy", optimizers=searched, trials=3)
    assert (folder / "secrecy.h5").read_bytes() == before
    pyirs.Campaign(study.secrecy(optimizers=searched, trials=3), folder / "secrecy.h5").run(1, accept_changes=True)
    assert run(folder, "secrecy", optimizers=searched, trials=4).finished


class Traced:
    """Stands for a ray tracer, which says whether the release gave other channels."""

    def __init__(self, speed, stale, asked):
        self.drop, self.stale, self.asked = two_cells(user_speed_mps=speed).drop, stale, asked

    def _stale(self, rngs):
        self.asked.append(len(list(rngs)))
        return self.stale


def test_its_traced_channels_are_checked_once(folder):
    asked, mine = [], {"Mine": study.Matched()}
    with pytest.raises(ValueError, match=r"stale.*3\.5 GHz.*another file"):
        run(folder, "drops", optimizers=mine, trials=3, network=lambda speed: Traced(speed, True, asked))
    run(folder, "drops", optimizers=mine, trials=3, network=lambda speed: Traced(speed, False, asked))
    assert asked == [2, 2, 2]
    assert run(folder, "drops", optimizers=mine, trials=4, network=lambda speed: Traced(speed, True, asked)).finished
