import dataclasses
import functools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyirs
from pyirs.store.resume import differences, optimizer_record
from pyirs.store.sweep import Grid


def test_only_missing_cells_are_computed(toys, run, fresh, tmp_path, path):
    log = tmp_path / "log"
    one = {"a": toys.Logged(log)}
    two = {"b": toys.Logged(log), **one}
    steps = [
        ({"optimizers": one, "trials": 5}, 10),
        ({"optimizers": one, "trials": 5}, 0),
        ({"optimizers": one, "trials": 8}, 6),
        ({"optimizers": two, "trials": 8}, 16),
        ({"optimizers": two, "trials": 8, "sweep": {"power_dbm": [30.0, 35, 40]}}, 16),
        ({"optimizers": one, "trials": 3, "sweep": {"power_dbm": [40, 30]}}, 0),
    ]
    for step, cost in steps:
        log.unlink(missing_ok=True)
        results = run(**step)
        assert len(toys.lines(log)) == cost
        toys.assert_same(results, fresh(**step))
    toys.assert_same(pyirs.load(path), fresh(**steps[-2][0]))
    assert [file.name for file in path.parent.iterdir()] == ["rates.h5"]


def test_what_a_scenario_drops_stays_in_the_file(toys, run, fresh, path):
    first = {"sweep": {"bits": [1, None], "users": [2]}, "optimizers": {"flaky": toys.Flaky()}, "store": "designs"}
    before = run(**first)
    run(sweep={"users": [4, 2], "bits": [2]}, trials=20)
    results = pyirs.load(path)
    assert results.sweep == {"users": (4, 2), "bits": (2, 1, None)}
    kept = results.select("flaky", users=2, bits=[1, None])["flaky"]
    np.testing.assert_array_equal(kept.rates, before["flaky"].rates[:, 0], strict=True)
    np.testing.assert_array_equal(kept.designs["phases"], before["flaky"].designs["phases"][:, 0], strict=True)
    assert results.failures == before.failures != []
    assert results["flaky"].count("pending").tolist() == [[12, 12, 12], [12, 0, 0]]


def test_storing_more_later_fills_in_the_old_trials(toys, run, fresh):
    run(trials=5)
    results, expected = run(store=["designs", "channels"]), fresh(store=["designs", "channels"])
    np.testing.assert_array_equal(results["even"].designs["phases"], expected["even"].designs["phases"])
    np.testing.assert_array_equal(results.channels["direct"], expected.channels["direct"])


def test_a_solved_trial_survives_a_failed_second_run(toys, run, tmp_path):
    (cure := tmp_path / "cure").touch()
    optimizers = {"flaky": toys.Flaky(cure=cure)}
    before = run(optimizers=optimizers)
    cure.unlink()
    toys.assert_same(run(optimizers=optimizers, store="designs"), before)


def lossy(level):
    return [pyirs.SurfaceModel(3, amplitude=lambda phases: 1 - level * (np.abs(phases - 2) < 0.05))]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gain": 1.0001}, "the direct channels differ"),
        ({"noise_w": 1.001}, "noise_w was 1.0 and is now 1.001"),
        ({"users": 3}, "num_users was 2 and is now 3"),
        ({"antennas": 2}, "num_antennas"),
        ({"elements": 4}, r"elements was \[3\] and is now \[4\]"),
        ({"bits": 2}, r"bits was \[None\] and is now \[2\]"),
        ({"sic_residual": 0.01}, "sic_residual"),
        ({"surfaces": lossy(0.01)}, "amplitudes differ"),
    ],
)
def test_another_scene_is_refused(toys, run, path, options, message):
    run()
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"scene has changed at power_dbm=30, where .*{message}"):
        run(network=functools.partial(toys.Fading, **options), trials=50)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_one_weak_element_of_a_large_surface_is_noticed(run, rayleigh):
    channels = rayleigh(elements=1000)
    weak = channels.reflected * [[1], [1e-5]]
    run(network=[channels.replace(reflected=weak)], sweep={}, trials=1)
    weak[1, 777] *= 1.01
    with pytest.raises(ValueError, match="cascaded channels differ"):
        run(network=[channels.replace(reflected=weak)], sweep={}, trials=1)


def test_rounding_and_rewritten_code_block_nothing(toys, run):
    before = run()
    after = run(network=lambda power_dbm: toys.Fading(power_dbm + 1e-13, gain=1 + 1e-9), trials=20)
    np.testing.assert_array_equal(after["even"].rates[:, :12], before["even"].rates)


def test_other_changes_are_refused_by_name(toys, run, path):
    run(optimizers={"even": pyirs.WithoutIRS(toys.Even())})
    before = path.read_bytes()
    for change, message in [
        ({"seed": 8}, "the seed was 7 and is now 8"),
        ({"sweep": {"users": [2]}}, r"was over \['power_dbm'\] and is now over \['users'\]"),
        ({"network": lambda power_dbm: toys.Fading(power_dbm + 1)}, "power_w was 1.0"),
        ({}, "'even' has other settings: its class was WithoutIRS and is now Even"),
        ({"optimizers": {"even": pyirs.WithoutIRS(toys.Even(0.5))}}, "optimizer.share was 1.0 and is now 0.5"),
    ]:
        with pytest.raises(ValueError, match=message):
            run(**change)
        assert path.read_bytes() == before


def test_an_optimizer_that_keeps_notes_can_resume(toys, run):
    class Counting(toys.Even):
        def solve(self, realization, rng=None):
            self.calls = getattr(self, "calls", 0) + 1
            return super().solve(realization, rng)

    optimizers = {"counting": Counting()}
    run(optimizers=optimizers)
    toys.scenario(optimizers=optimizers).solve("counting", 0, power_dbm=30)
    assert run(optimizers=optimizers, trials=13)["counting"].count("converged").sum() == 26


def test_new_sweep_values_cannot_hide_a_change(toys, run, path):
    run()
    before, elsewhere = path.read_bytes(), {"power_dbm": [50]}
    with pytest.raises(ValueError, match="scene has changed at power_dbm=30, where num_users was 2 and is now 3"):
        run(sweep=elsewhere, network=functools.partial(toys.Fading, users=3))
    for optimizer in (toys.Even(0.5), lambda power_dbm: toys.Even(0.5)):
        with pytest.raises(ValueError, match=r"share was 1\.0 and is now 0\.5"):
            run(sweep=elsewhere, optimizers={"even": optimizer})
    assert path.read_bytes() == before
    network, even = {50: toys.Fading(50)}, {50: toys.Even()}  # which no longer know the old values
    optimizers = {"even": lambda power_dbm: even[power_dbm]}
    run(sweep=elsewhere, network=lambda power_dbm: network[power_dbm], optimizers=optimizers)
    assert pyirs.load(path)["even"].count("converged").tolist() == [12, 12, 12]


class Holder:
    def __init__(self, value=None):
        self._value = value
        self._cache = {id(self): None}


class Slotted:
    __slots__ = ("value",)

    def __init__(self, value):
        self.value = value


def looped(number):
    holder = Holder()
    holder._value = [holder, number]
    return holder


@pytest.mark.parametrize(
    "make",
    [
        lambda n: n / 3,
        lambda n: np.float32(n),
        lambda n: float("nan") if n == 1 else float("inf"),
        lambda n: str(n),
        lambda n: [0] * n,
        lambda n: [0.5] * 1000 + [n],
        lambda n: {"a": 1, str(n): 2},
        lambda n: {"a", "b", str(n)},
        lambda n: np.arange(100) + 1j * (np.arange(100) == n),
        lambda n: Path(str(n)),
        lambda n: (object(), np.random.default_rng(), n),
        lambda n: [np.sin, np.cos][n - 1],
        lambda n: lambda x: x * n,
        lambda n: functools.partial(round, ndigits=n),
        lambda n: [lambda x: x + 2, lambda x: x - 2][n - 1],
        lambda n: pyirs.SumRate(weights=[1, n]),
        lambda n: Holder(n).__init__,
        Slotted,
        looped,
    ],
)
def test_settings_are_told_apart_but_not_by_address(make):
    first, twin, other = (Holder(make(n)) for n in (1, 1, 2))
    assert differences.difference(optimizer_record.record(first), optimizer_record.record(twin)) is None
    assert "value" in differences.difference(optimizer_record.record(first), optimizer_record.record(other))


def test_a_new_setting_blocks_nothing_at_its_default():
    old = dataclasses.make_dataclass("Climb", [("steps", int, 5)])
    added = [("starts", int, 1), ("objective", object, dataclasses.field(default_factory=pyirs.SumRate))]
    new = dataclasses.make_dataclass("Climb", [("steps", int, 5), *added])
    assert differences.difference(optimizer_record.record(old()), optimizer_record.record(new())) is None
    assert differences.difference(optimizer_record.record(new()), optimizer_record.record(old())) is None
    assert "starts was not set and is now 2" in differences.difference(
        *map(optimizer_record.record, (old(), new(starts=2)))
    )
    other_default = dataclasses.make_dataclass("Climb", [("steps", int, 6)])
    assert "steps was 5 and is now 6" in differences.difference(*map(optimizer_record.record, (old(), other_default())))


values = st.lists(st.sampled_from([0, 1, 2.5, -3, None, "a", "1"]), min_size=1, unique=True)


@given(values, values, values, values)
def test_a_union_of_grids_holds_every_point_of_both(a, b, c, d):
    new, old = Grid({"x": a, "y": b}), Grid({"y": c, "x": d})
    union = new.union(old)
    assert union.shape == (len({*a, *d}), len({*b, *c}))
    for grid in (new, old):
        assert [union.point(index) for index in union.locate(grid)] == list(grid)
