import numpy as np
import pytest

import pyirs
from pyirs.store.swept_values import places


@pytest.mark.parametrize(
    ("wanted", "values", "expected"),
    [
        ([0, 0.3, -0.1], np.arange(-0.3, 0.31, 0.1), [3, 6, 2]),
        ([0, 1], np.arange(-10, 10, 0.01), [1000, 1100]),
        ([0.1, 0.7, 0], np.arange(-3, 8, dtype=np.float32) * np.float32(0.1), [4, 10, 3]),
        ([0, 0.2], np.arange(-0.3, 0.31, 0.1, dtype=np.float32), [3, 5]),
        ([30], [29.999999999999996], [0]),
        ([0.3, 0.1 + 0.2], [0.1 + 0.2, 0.3], [1, 0]),
        ([0.3, 0.1 + 0.2], [0.3], [0, -1]),
        ([0], [1e-15, 1], [-1]),
        ([0], 2.0 ** -np.arange(60), [-1]),
        ([1e-15], [1.1e-15, 0], [-1]),
        ([2**40 + 1, 2.4e9 + 1], [2**40, 2.4e9], [-1, -1]),
        ([1.0000001], [1.0], [-1]),
        ([True, None, "1"], [1, 0], [-1, -1, -1]),
        ([(0.3, 1), (1, 0.3), (0.3,)], [(1, 0.1 + 0.2), (0.1 + 0.2, 1)], [1, 0, -1]),
    ],
)
def test_rounding_is_overlooked_and_nothing_else(wanted, values, expected):
    assert places(wanted, values.tolist() if isinstance(values, np.ndarray) else values) == expected


def test_a_file_has_one_point_for_values_that_differ_by_rounding(toys, run, path):
    first = run(sweep={"gain": np.array([0.1, 0.2], np.float32), "sic_residual": [0.1 + 0.2]})
    second = run(sweep={"gain": [0.2, 0.1, 0.3], "sic_residual": [0.3]})
    assert second.sweep == {"gain": (0.2, 0.1, 0.3), "sic_residual": (0.3,)}
    np.testing.assert_array_equal(second["even"].seconds[1], first["even"].seconds[0])
    assert pyirs.load(path)["even"].min_rate.shape == (3, 1, 12)


def test_tuples_can_be_swept_stored_selected_and_shown(toys, run, path):
    def network(elements, position):
        scene = pyirs.presets.paper(elements=elements)
        scene.surfaces[0].position = position
        return scene

    sweep = {"elements": [(2, 3), [1, 4], 4], "position": np.array([[30, 35, 10.5], [40, 35, 10.5]])}
    run(network=network, sweep=sweep, trials=2)
    run(network=network, sweep=sweep, trials=3, store="channels")
    results = pyirs.load(path)
    assert results.sweep == {"elements": ((2, 3), (1, 4), 4), "position": ((30, 35, 10.5), (40, 35, 10.5))}
    assert results.select(elements=(2, 3), position=[(40, 35, 10.5)]).sweep == {"position": ((40, 35, 10.5),)}
    assert results.select(elements=[4, (1, 4)]).sweep["elements"] == (4, (1, 4))
    assert results.realization(0, elements=[2, 3], position=sweep["position"][1]).num_elements == 6
    assert "| (1, 4)   | (40, 35, 10.5) |" in results.table()
    assert results.plot("position").get_xticklabels()[0].get_text() == "(30, 35, 10.5)"
    with pytest.raises(ValueError, match=r"position=\(1, 2, 3\) was not swept"):
        results.select(position=(1, 2, 3))


@pytest.mark.parametrize("shape", [(3,), (1, 3), (3, 1)])
def test_whole_floats_are_counts(fresh, shape):
    sweep = {"elements": np.linspace(2, 6, 3).reshape(shape)}
    results = fresh(network=pyirs.presets.paper, sweep=sweep, trials=np.array([[2.0]]), seed=1e3)
    assert (results.sweep, results.seed, results["even"].min_rate.shape) == ({"elements": (2, 4, 6)}, 1000, (3, 2))
