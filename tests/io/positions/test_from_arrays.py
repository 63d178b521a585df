import numpy as np
import pytest

import pyirs

POINTS = np.array([[1, 2, 1.5], [3, 5, 1.5], [8, 13, 1.5], [21, 34, 1.5]])
X, Y, Z = POINTS.T


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"pos": POINTS, "K": 4.0}, {}),
        ({"pos": POINTS.T}, {}),
        ({"pos": 100 * POINTS[:, :2].T, "bs": np.ones(3)}, {"variable": "pos", "unit": "cm", "height": 1.5}),
        ({"x": X, "y": Y[:, None], "z": 1.5}, {}),
        ({"e": X, "n": Y}, {"columns": ("e", "n"), "height": np.array([[1.5]])}),
        ({"UEpositions": X + 1j * Y}, {"height": 1.5}),
        ({"table": np.column_stack([Z, Y, X, X])}, {"columns": np.array([[2.0, 1, 0]])}),
    ],
)
def test_layouts(save, kind, variables, options):
    np.testing.assert_allclose(pyirs.read_positions(save(kind, **variables), **options), POINTS)


def test_a_few_positions_may_need_their_axes(save, tmp_path):
    path = save("v7.mat", scene={"three": POINTS[:3].T, "two": POINTS[:2], "one": POINTS[0, :, None]})
    for variable, count in ("three[3,K]", 3), ("two", 2), ("one", 1):
        np.testing.assert_array_equal(pyirs.read_positions(path, variable=f"scene.{variable}"), POINTS[:count])
    np.save(tmp_path / "users.npy", POINTS[:3])
    with pytest.raises(ValueError, match=r"rows or its columns.*variable='users\[K,3\]'"):
        pyirs.read_positions(tmp_path / "users.npy")
    np.testing.assert_array_equal(pyirs.read_positions(tmp_path / "users.npy", variable="users[K,3]"), POINTS[:3])


@pytest.mark.parametrize(
    ("variables", "options", "cause"),
    [
        ({"a": POINTS, "b": POINTS}, {}, r"'a': \(4, 3\).*variable="),
        ({"a": POINTS}, {"variable": "b"}, "no variable 'b'"),
        ({"a": POINTS[:, :2]}, {}, "give height="),
        ({"a": POINTS[:3, :2]}, {}, "rows or its columns"),
        ({"a": POINTS}, {"height": 2}, "third coordinate"),
        ({"a": np.ones((5, 4))}, {}, "columns="),
        ({"a": np.ones((5, 3, 2))}, {}, r"shape \(5, 3, 2\)"),
        ({"a": POINTS * [1, np.nan, 1]}, {}, "y of position 0"),
        ({"x": X, "y": Y[:2]}, {}, "one length"),
        ({"a": POINTS}, {"sheet": "Users"}, "leave it out"),
    ],
)
def test_faults_are_named(save, variables, options, cause):
    with pytest.raises(ValueError, match=cause):
        pyirs.read_positions(save("v7.mat", **variables), **options)
