"""Users' antennas, the uplink, subcarriers, coupling and service are stored, come back whole, and are told apart."""

import json

import h5py
import numpy as np
import pytest
import xarray
from scipy.io import loadmat

import pyirs
from pyirs.model.layout import Layout
from pyirs.model.wideband import Wideband
from pyirs.optimizers.base import ALL_FEATURES
from pyirs.store.resume import optimizer_record, scene_summary

BAND = [2.9e9, 3e9, 3.1e9]
STATIONS = [pyirs.StationModel(2, power_w=1.5), pyirs.StationModel(1, power_w=0.5)]
STATES = np.exp(1j * np.outer([0.9, 1, 1.1], [0, 2, 4]))
KINDS = {
    "plain": {},
    "mimo": {"user_antennas": [2, 1, 1], "noise_w": [0.1, 0.2, 0.3]},
    "uplink": {"user_antennas": [1, 3], "user_power_w": [0.3, 0.7]},
    "wideband": {"band": 3, "bandwidth_hz": 2e7, "cyclic_prefix": 0.25},
    "no surface": {"band": 2, "elements": 0, "user_antennas": [2, 2], "user_power_w": 0.4},
    "coupled": {"coupling": 0.05j * np.ones((5, 5))},
    "service": {"power_w": None, "stations": STATIONS, "service": [[1, 0], [1, 1], [0, 1], [1, 0]]},
    "element": {"band": 3, "surfaces": [pyirs.ElementModel(5, states=STATES, frequencies_hz=BAND)]},
    "assigned": {"band": 2, "assignment": [[1, 0, 1, 1], [0, 1, 1, 0]]},
}


class Radio:
    def __init__(self, kind, **changes):
        self.options = {"power_w": 2.0, "noise_w": 0.1} | KINDS[kind] | changes

    def draw(self, rng):
        options = dict(self.options)
        band, elements, assignment = options.pop("band", 0), options.pop("elements", 5), options.pop("assignment", 0)
        shapes = [(band,) * bool(band) + shape for shape in [(4, 3), (elements, 3), (4, elements)]]
        links = [rng.normal(size=shape) + 1j * rng.normal(size=shape) for shape in shapes]
        drawn = (Wideband if band else pyirs.Realization)(*links, **options)
        return drawn.assigned(assignment) if assignment else drawn


class Guess(pyirs.Optimizer):
    """Random beams within every budget."""

    supported_features = ALL_FEATURES

    def __init__(self, scheme):
        self.scheme = scheme

    def solve(self, realization, rng=None):
        layout, users = Layout(realization), realization.num_users
        terminals = layout.terminals
        streams = terminals.streams
        beams = np.zeros((layout.subcarriers, terminals.budgets[-1][0].stop, len(streams)), complex)
        for column, user in enumerate(streams):
            own = beams[:, terminals.senders[user], column]
            own[...] = 0.1 * np.exp(2j * np.pi * rng.random(own.shape))
            own *= 1 if terminals.allowed is None else terminals.allowed[user]
            own *= 1 if layout.assignment is None else layout.assignment[:, [user]]
        design = {"beamformers": beams if layout.is_wideband else beams[0], "streams": streams}
        design["phases"] = rng.uniform(0, 6, realization.num_elements)
        if self.scheme == "OMA":
            return pyirs.OMASolution(realization, time_shares=np.full(users, 1 / users), **design)
        return pyirs.NOMASolution(realization, order=rng.permutation(users), **design)


def study(kinds=KINDS, trials=2):
    return pyirs.Scenario(
        network=lambda kind: Radio(kind),
        sweep={"kind": list(kinds)},
        optimizers={"NOMA": Guess("NOMA"), "OMA": Guess("OMA")},
        trials=trials,
        store=["designs", "channels"],
    )


def test_every_kind_comes_back_whole_after_a_resume(path, tmp_path):
    pyirs.Campaign(study(list(KINDS)[::2], trials=1), path).run(1, progress=False)
    pyirs.Campaign(scenario := study(), path).run(1, progress=False)
    results = pyirs.load(path)
    assert not results.failures
    for kind in KINDS:
        for trial in range(2):
            drawn, stored = scenario.draw(trial, kind=kind), results.realization(trial, kind=kind)
            assert (type(stored), stored.surfaces, stored.stations) == (type(drawn), drawn.surfaces, drawn.stations)
            np.testing.assert_equal(Layout(stored).links, Layout(drawn).links)
            np.testing.assert_equal(Layout(stored).options, Layout(drawn).options)
            np.testing.assert_equal(Layout(stored).assignment, Layout(drawn).assignment)
            for name, scheme in ("NOMA", pyirs.NOMASolution), ("OMA", pyirs.OMASolution):
                again = scheme(stored, **results.design(name, trial, kind=kind))
                np.testing.assert_allclose(again.rates, scenario.solve(name, trial, kind=kind).rates, atol=1e-12)
                np.testing.assert_allclose(again.rates, results.select(kind=kind)[name].rates[trial], atol=1e-12)
    wideband = results.select(kind="wideband")
    assert wideband.channels["direct"].shape == (2, 3, 4, 3)
    assert wideband["OMA"].designs["time_shares"].shape == (2, 3, 4)
    np.testing.assert_equal(results.select(kind="mimo").channels["noise_w"], [[0.1, 0.2, 0.3]] * 2)
    with xarray.open_datatree(path) as tree:
        assert tree["channels/direct"].dims[2:] == ("user", "antenna")
        assert tree["channels/direct.wideband"].dims[3:] == ("user_antenna", "antenna")
        assert tree["designs/beamformers"].ndim == 5
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 3
    results.select(kind="uplink").export(tmp_path / "uplink.mat")
    designs = loadmat(tmp_path / "uplink.mat", simplify_cells=True)["designs"]
    np.testing.assert_equal(designs["streams"][0, 0, :4], [1, 2, 2, 2])
    np.testing.assert_equal(
        designs["beamformers_uplink"][0, 1], results.design("NOMA", 1, kind="uplink")["beamformers"]
    )


def curve(settings, frequency_hz):
    return np.exp(1j * settings * frequency_hz / 3e9)


def element(band):
    return [pyirs.ElementModel(5, response=curve, bounds=(0, 5), frequencies_hz=band)]


@pytest.mark.parametrize(
    ("kind", "before", "after", "words"),
    [
        ("plain", {}, {"user_antennas": [2, 2]}, "user_antennas was None"),
        ("uplink", {}, {"user_antennas": [3, 1]}, "user_antennas was [1, 3]"),
        ("plain", {}, {"user_power_w": 0.5}, "direction was downlink"),
        ("uplink", {}, {"user_power_w": [0.7, 0.3]}, "user_power_w differs"),
        ("plain", {}, {"band": 1}, "subcarriers was None"),
        ("plain", {}, {"bandwidth_hz": 1e6}, "bandwidth_hz was None"),
        ("wideband", {}, {"cyclic_prefix": 0}, "cyclic_prefix was 0.25"),
        ("coupled", {}, {"coupling": None}, "coupling was given"),
        ("coupled", {}, {"coupling": 0.04j * np.ones((5, 5))}, "coupling differs"),
        ("service", {}, {"service": None}, "service was given"),
        ("assigned", {}, {"assignment": [[1] * 4] * 2}, "assignment differs"),
        ("element", {"surfaces": element(BAND)}, {"surfaces": element([2.8e9, 3e9, 3.1e9])}, "response differs"),
    ],
)
def test_unlike_scenes_are_told_apart_both_ways(kind, before, after, words):
    old, new = (scene_summary.record([Radio(kind, **each).draw(np.random.default_rng(1))]) for each in (before, after))
    assert words in scene_summary.difference(old, new)
    assert scene_summary.difference(new, old)


def test_the_guard_round_solve_leaves_no_mark_in_the_record():
    def solve(self, realization, rng=None):
        return pyirs.JointOptimizer().solve(realization, rng)

    guarded, bare = type("Own", (pyirs.Optimizer,), {"solve": solve}), type("Own", (), {"solve": solve})
    assert guarded.solve is not solve
    assert json.loads(optimizer_record.record(guarded()))["text"]
    assert optimizer_record.record(guarded()) == optimizer_record.record(bare())


@pytest.mark.filterwarnings("ignore:the fading of")
def test_a_wideband_scene_runs_in_both_directions_and_in_slots(run, fresh):
    def network(direction):
        users = [pyirs.User((30, 5, 1.5), array=pyirs.ULA(2)), pyirs.User((50, -5, 1.5))]
        station, surface = (
            pyirs.BaseStation((0, 0, 10), array=pyirs.ULA(2)),
            pyirs.IRS((40, 10, 5), array=pyirs.URA(1, 2)),
        )
        return pyirs.Network(
            station,
            users=users,
            surfaces=[surface],
            direction=direction,
            subcarriers=2,
            bandwidth_hz=4e6,
            noise_dbm=-80,
        )

    study = {"network": network, "sweep": {"direction": ["downlink", "uplink"]}, "trials": 1}
    study["optimizers"] = {"a": pyirs.SDMAOptimizer()}
    run(**study, store=["designs", "channels"])
    results = run(**study, store=["designs", "channels"], metrics={"mbps": lambda s: s.rates_mbps.sum()})
    np.testing.assert_allclose(results["a"].metrics["mbps"], 4 * results["a"].sum_rate)
    again = pyirs.SDMASolution(results.realization(0, direction="uplink"), **results.design("a", 0, direction="uplink"))
    np.testing.assert_allclose(again.rates_mbps, results["a"].rates_mbps[1, 0])
    slots = fresh(**study, slots=2)["a"]
    np.testing.assert_allclose(slots.rates_mbps, 4 * slots.rates)
