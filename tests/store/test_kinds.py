"""Every kind of surface, several stations and clusters are stored, come back whole, and are told apart."""

import functools
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import pyirs
from pyirs.store.fields.packing import packed, unpacked
from tests.store import kinds

VERSION_2 = Path(__file__).with_name("data") / "version2.h5"


def run(path, **changes):
    return pyirs.Campaign(kinds.scenario(**changes), path).run(1, progress=False)


def assert_whole(results):
    scenario = kinds.scenario()
    assert not results.failures
    for kind in kinds.SURFACES:
        drawn, stored = scenario.draw(1, kind=kind), results.realization(1, kind=kind)
        assert (stored.surfaces, stored.stations) == (drawn.surfaces, drawn.stations)
        for name in ("direct", "incident", "reflected", "noise_w", "serving"):
            np.testing.assert_array_equal(getattr(stored, name), getattr(drawn, name), strict=True)
        for name in results:
            solution, trials = scenario.solve(name, 1, kind=kind), results.select(kind=kind)[name]
            for design in (
                results.design(name, 1, kind=kind),
                {field: each[1] for field, each in trials.designs.items()},
            ):
                again = type(solution)(stored, objective=solution.objective, **design)
                np.testing.assert_allclose([*again.rates, again.value], [*trials.rates[1], trials.value[1]], atol=1e-12)
                np.testing.assert_allclose(again.scattering(0), solution.scattering(0), atol=1e-12)
                assert again.clusters == solution.clusters


def test_designs_and_channels_come_back_whole(path):
    run(path)
    results = pyirs.load(path)
    assert_whole(results)
    np.testing.assert_array_equal(results.channels["noise_w"][:2, 0], [[1] * 4, kinds.Cells.noise_w])
    assert results.channels["surfaces"][1, 0][0]["protocol"] == "coupled"
    with xarray.open_datatree(path) as tree:
        assert tree["channels/serving"].dims == ("kind", "trial", "user")


def test_version_2_opens_for_ever_and_grows(tmp_path):
    """Never write this file again."""
    results = pyirs.load(VERSION_2)
    assert_whole(results)
    assert results["OMA"].value[2].tolist() == [0.3414484216733431, 0.012495717808386075]
    assert results["NOMA"].edge_rate(1e-9).value.min() > 0  # the eavesdropper's 0 is left out
    grown = run(shutil.copy(VERSION_2, tmp_path), trials=3)
    np.testing.assert_array_equal(grown["NOMA"].seconds[:, :2], results["NOMA"].seconds)


def test_a_users_response_is_not_stored(path):
    surface = pyirs.ElementModel(2, response=lambda x: np.exp(1j * x), bounds=(0, 5))
    results = run(path, network=kinds.Cells("own", [surface]), sweep={})
    assert results.design("NOMA", 0)["configuration"][0].shape == (2,)
    with pytest.raises(ValueError, match=r"response is a function, which no file holds: use scenario\.draw"):
        results.realization(0)


STAR, (ACTIVE, CONNECTED, STATES, _) = kinds.SURFACES["star"][0], kinds.SURFACES["mixed"]
OWN = pyirs.ElementModel(2, response=lambda x: np.exp(1j * x), bounds=(0, 5))


@pytest.mark.parametrize(
    ("surface", "change", "message"),
    [
        (pyirs.SurfaceModel(4), {"surfaces": [CONNECTED]}, "kind was passive and is now connected"),
        (STAR, {"surfaces": [replace(STAR, protocol="mode")]}, "protocol was coupled and is now mode"),
        (STAR, {"surfaces": [replace(STAR, behind=[True] * 4)]}, "behind differs"),
        (STAR, {"surfaces": [replace(STAR, station=0)]}, "station was 1 and is now 0"),
        (ACTIVE, {"surfaces": [replace(ACTIVE, noise_w=0.02)]}, "noise_w was 0.01"),
        (CONNECTED, {"surfaces": [replace(CONNECTED, group=4)]}, "group was 2"),
        (STATES, {"surfaces": [replace(STATES, states=[0.5, 1j, -0.8])]}, "states differs"),
        (OWN, {"surfaces": [replace(OWN, response=lambda x: 0.99 * np.exp(1j * x))]}, "response differs"),
        (STAR, {"budgets": (3.0, 2.0)}, "stations, number 0, power_w was 2.0 and is now 3.0"),
        (STAR, {"serving": None}, "serving was"),
        (STAR, {"noise_w": (1, 2, 1, 0.6)}, "noise"),
        (STAR, {"noise_w": 1}, "noise"),
    ],
)
def test_a_resume_tells_them_apart(path, surface, change, message):
    network = functools.partial(kinds.Cells, "own", surfaces=[surface])
    study = {"sweep": {}, "trials": 1, "optimizers": {"a": kinds.Guess("NOMA")}, "store": ()}
    for _ in range(2):
        run(path, network=network(), **study)
    with pytest.raises(ValueError, match=message):
        run(path, network=network(**change), **study)


def test_one_link_among_thousands_is_noticed_in_a_small_record(toys, path, rayleigh):
    channels = rayleigh(users=40, elements=60, surfaces=[pyirs.SurfaceModel(2)] * 30)
    weaker = channels.reflected.copy()
    weaker[17, 20:22] *= 0.99
    study = {"sweep": {}, "trials": 1, "optimizers": {"a": toys.Even()}, "store": ()}
    assert len(run(path, network=[channels], **study)._table.scenes[0]) < 100_000
    with pytest.raises(ValueError, match="cascaded channels differ"):
        run(path, network=[channels.replace(reflected=weaker)], **study)


leaves = st.sampled_from([None, True, 3, 0.1, 2j, "é"]) | st.sampled_from([np.intp, float, complex, bool]).flatmap(
    lambda dtype: arrays(dtype, array_shapes(min_side=0, max_side=3), elements=st.booleans().map(dtype))
)


@given(
    st.recursive(
        leaves, lambda inner: st.lists(inner, max_size=3) | st.tuples(inner) | st.fixed_dictionaries({"a": inner})
    )
)
def test_nested_values_survive_packing_and_padding(value):
    layout, numbers = packed("x", value).values()
    again = unpacked(np.r_[layout, -1, -1].astype(np.int8), np.r_[numbers, np.nan])
    assert repr(again).replace("np.complex128(2j)", "2j") == repr(value)
