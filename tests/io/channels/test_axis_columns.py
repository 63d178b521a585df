import numpy as np
import pytest

import pyirs

pytestmark = pytest.mark.filterwarnings("error::pyirs.LikelyMistakeWarning")

H = np.random.default_rng(4).normal(size=(4, 3, 2)) @ [1e-4, 1e-4j]
AXIS = np.array([27.5, 27.6, 27.9, 28.4])


@pytest.fixture
def read(tmp_path):
    def read(text, direct="H[K,N]"):
        (tmp_path / "H.txt").write_text(text, "utf-8")
        return pyirs.read_channels(tmp_path / "H.txt", direct=direct, power_dbm=0, noise_dbm=-90)[0].direct

    return read


def table(header, matrix, separator=","):
    cells = [[repr(each if each.imag else each.real) for each in row] for row in matrix.tolist()]
    return "\n".join([header, *map(separator.join, cells)])


@pytest.mark.parametrize(
    "name", ["Frequency [Hz]", "freq_ghz", "f (MHz)", "Time (s)", "distance", "Subcarrier", "AoD (deg)"]
)
@pytest.mark.parametrize(("mark", "separator"), [("", ","), ("", "\t"), ("", " "), ("# ", " "), ("% ", ";")])
@pytest.mark.parametrize("gains", [H, H.real], ids=["complex", "real"])
def test_a_named_axis_is_no_antenna(read, name, mark, separator, gains):
    text = table(mark + separator.join([name, "a1", "a2", "a3"]), np.column_stack([AXIS, gains]), separator)
    np.testing.assert_array_equal(read(text), gains)
    np.testing.assert_array_equal(read(text, "H[K,C=1]"), gains[:, :1])


def test_axes_in_other_places(read):
    np.testing.assert_array_equal(read(table("t,a,b,c,x", np.column_stack([AXIS, H, AXIS]))), H)
    np.testing.assert_array_equal(read(table("v,a,b,c\nGHz,-,-,-", np.column_stack([AXIS, H]))), H)
    np.testing.assert_array_equal(read(table("a,b,c,Time", np.column_stack([H.real, AXIS]))), H.real)
    np.testing.assert_array_equal(read(table("Time,a,b,c,note", np.column_stack([AXIS, H.real]))), H.real)
    rows = table("", np.vstack([AXIS, H.T])).split()
    np.testing.assert_array_equal(read("\n".join(map(",".join, zip(["time", "a", "b", "c"], rows, strict=True)))), H.T)


@pytest.mark.parametrize("header", ["slot1,slot2,slot3", "f,g,h", "t_0,t_1,t_2", "near,mid,far", ""])
def test_channels_are_not_taken_for_an_axis(read, header):
    np.testing.assert_array_equal(read(table(header, H.real)), H.real)
    np.testing.assert_array_equal(read(table(header, H)), H)


@pytest.mark.parametrize(
    ("header", "matrix", "said"),
    [
        ("", np.column_stack([AXIS, H]), "column 0"),
        ("", np.column_stack([AXIS, H.real]), "column 0"),
        ("", np.column_stack([1e4 * H, [0.5, 1, 1.5, 2]]), "column 3"),
        ("", np.vstack([AXIS, H.T]), "row 0"),
        ("humidity,a,b,c", np.column_stack([AXIS, 1e4 * H]), "'humidity'"),
        ("gain,phase,other", H.real, "'phase'"),
        ("# Distance sweep results", H.real, "'Distance'"),
        ("re,im,other", H.real, "'im'"),
    ],
)
def test_what_looks_like_an_axis_is_named(read, header, matrix, said):
    with pytest.warns(pyirs.LikelyMistakeWarning, match=said):
        np.testing.assert_array_equal(read(table(header, matrix)), matrix)


def test_a_binary_matrix_with_an_axis(save):
    with pytest.warns(pyirs.LikelyMistakeWarning, match="column 0"):
        pyirs.read_channels(save("v7.mat", H=np.column_stack([AXIS, H])), direct="H[T,N]", power_dbm=0, noise_dbm=-90)


def test_touchstone(read):
    text = "!VNA 2 ports, 3 Jan 2024 09:30\n[Version] 2.0\n# MHz S {} R 50\n[Number of Ports] 1\n! 1 2 3\n"
    text += "900\t0.25 -0.5 ! marker 1\n901 0.125 0.75!2\n[End]\n"
    mapping = "complex(H[K,C=1], H[K,C=2])"
    assert read(text.format("RI"), mapping).tolist() == [[0.25 - 0.5j], [0.125 + 0.75j]]
    with pytest.warns(pyirs.LikelyMistakeWarning, match="phase in degrees"):
        read(text.format("MA"), mapping)
    assert read(text.format("MA"), "H.S[K,N]")[1] == pytest.approx(0.125 * np.exp(1j * np.radians(0.75)))
    three_ports = "# GHz S RI R 50\n1.5 1 0 2 0 3 0\n4 0 5 0 6 0\n7 0 8 0 0 9\n"
    assert read(three_ports, "H.S[T,K,N]").tolist() == [[1, 2, 3], [4, 5, 6], [7, 8, 9j]]
