"""Warnings and causes of failure reach the user once."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import pyirs


@pytest.mark.parametrize("pool", ["here", "processes", "threads"])
def test_warnings_from_building_drawing_and_solving(toys, run, pool):
    class Noisy(toys.Fading):
        def __init__(self, power_dbm):
            warnings.warn("built", stacklevel=1)
            super().__init__(power_dbm)

        def draw(self, rng):
            if (luck := rng.random()) > 0.9:  # in none of the trials that the driver draws itself
                warnings.warn(f"drawn with {luck}", pyirs.LikelyMistakeWarning, stacklevel=1)
            return super().draw(rng)

    class OwnWarning(FutureWarning):
        pass

    class Loud(toys.Even):
        def solve(self, realization, rng=None):
            warnings.warn("solved", OwnWarning, stacklevel=1)
            return super().solve(realization, rng)

    with ThreadPoolExecutor(2) as threads, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        show = warnings.showwarning
        how = {"here": {}, "processes": {"workers": 2}, "threads": {"workers": None, "executor": threads}}[pool]
        assert not run(network=Noisy, optimizers={"a": Loud()}, trials=60, **how).failures
        assert warnings.showwarning is show
    assert sorted((str(each.message).split()[0], each.category, each.filename) for each in caught) == [
        ("built", UserWarning, __file__),
        ("drawn", pyirs.LikelyMistakeWarning, __file__),
        ("solved", FutureWarning, __file__),
    ]


def test_each_cause_of_failure_is_shown_once_in_the_run_and_the_table(toys, run, capsys):
    class Picky(toys.Even):
        def solve(self, realization, rng=None):
            if (gain := realization.direct[0, 0].real) > 0.5:
                raise ArithmeticError(f"a gain of {gain}\nis too much")
            return super().solve(realization, rng)

    results = run(sweep={"bits": [1, 0, 17, 2]}, optimizers={"a": Picky(), "b": toys.Even()}, trials=30)
    for text in (capsys.readouterr().err, results.table(), results._repr_html_()):
        assert [text.count(cause) for cause in ("bits=0 is out", "bits=17 is out", "is too much")] == [1, 1, 1]
    assert "- 60 failed, first trial 0 of 'a' at bits=0: ValueError: bits=0" in results.table()
    assert "bits=0" not in results.select(bits=1).table()


def test_a_misplaced_setting_of_a_campaign_is_a_warning(toys, path):
    with pytest.warns(pyirs.LikelyMistakeWarning, match="give it to run"):
        pyirs.Campaign(toys.scenario(), path).workers = 4


@pytest.mark.parametrize(
    ("frequencies", "given", "warns"),
    [([4e9, 9e9], {}, True), ([2e9, 6e9], {}, False), ([4e9, 9e9], {"power_dbm": 40, "noise_dbm": -90}, False)],
)
def test_a_sweep_across_the_presets_two_bands_names_their_defaults(path, recwarn, frequencies, given, warns):
    scenario = pyirs.Scenario(
        network=lambda hz: pyirs.presets.tr38901("UMi", rings=0, users=2, frequency_hz=hz, **given),
        sweep={"hz": frequencies},
        optimizers={"OMA": pyirs.PerCell(pyirs.OMAOptimizer())},
        trials=1,
    )
    pyirs.Campaign(scenario, path).run(1, progress=False)
    assert any("power_dbm" in str(each.message) and "noise_dbm" in str(each.message) for each in recwarn) == warns
