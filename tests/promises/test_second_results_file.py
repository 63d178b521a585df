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
