import pickle

import numpy as np
import pytest

import pyirs

rng = np.random.default_rng(0)
GHZ = [27, 28, 29.5]


def passive(ports):
    return 0.1 * rng.normal(size=(ports, ports, 2)) @ [1, 1j] * np.array([1, 0.95, 0.9])[:, None, None]


def touchstone(matrices, form="RI", kind="S"):
    """As the standard lays it out: two ports by columns, and more by rows of at most four pairs a line."""
    pair = {
        "RI": lambda z: (z.real, z.imag),
        "MA": lambda z: (abs(z), np.angle(z, deg=True)),
        "DB": lambda z: (20 * np.log10(abs(z)), np.angle(z, deg=True)),
    }[form]
    lines = ["! bench 2", f"# GHz {kind} {form} R 50"]
    for ghz, matrix in zip(GHZ, matrices, strict=True):
        rows = [matrix.T.ravel()] if len(matrix) == 2 else matrix
        parts = [row[start : start + 4] for row in rows for start in range(0, len(row), 4)]
        texts = [" ".join(f"{number:.12f}" for z in part for number in pair(z)) for part in parts]
        lines += [f"{ghz} {texts[0]}", *texts[1:]]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("form", ["RI", "MA", "DB"])
@pytest.mark.parametrize("ports", [1, 2, 3, 6])
def test_every_format_and_size(write, form, ports):
    S = passive(ports)
    path = write(f"surface.S{ports}P", touchstone(S, form))
    np.testing.assert_allclose(pyirs.read_coupling(path, frequency_hz=28e9, elements=ports), S[1], atol=1e-10)
    np.testing.assert_allclose(pyirs.read_coupling(path, frequency_hz=28.5e9), (2 * S[1] + S[2]) / 3, atol=1e-10)


@pytest.mark.parametrize("kind", ["Y", "Z"])
@pytest.mark.parametrize("version", [1, 2])
def test_impedances_and_admittances(write, kind, version):
    S, unit = passive(3), np.eye(3)
    Z = (unit + S) @ np.linalg.inv(unit - S) * (1 if version == 1 else 75)
    text = touchstone(Z if kind == "Z" else np.linalg.inv(Z), kind=kind)
    if version == 2:
        text = "[Version] 2.0\n" + text.replace("R 50", "R 50\n[Reference] 75 75\n75\n[Network Data]") + "[End]"
    np.testing.assert_allclose(pyirs.read_coupling(write("z.s3p", text), frequency_hz=27e9), S[0], atol=1e-8)


def test_half_matrices_and_noise_parameters(write):
    text = "[Version] 2.0\n# MHz S RI\n[Number of Ports] 2\n[Matrix Format] Upper\n[Network Data]\n5 .1 0 .2 0\n.3 0"
    assert pyirs.read_coupling(write("a.ts", text), frequency_hz=5e6).tolist() == [[0.1, 0.2], [0.2, 0.3]]
    S = passive(2)
    path = write("a.s2p", touchstone(S) + "27 1.2 0.5 30 0.4\n")
    np.testing.assert_allclose(pyirs.read_coupling(path, frequency_hz=29.5e9), S[2], atol=1e-10)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(".", ","),
        lambda text: text.replace(".", ",").replace(" ", ";"),
        lambda text: text.replace(" ", ","),
        lambda text: text.replace(" ", "\t").replace("\n", "\r\n").upper(),
        lambda text: "\ufeffSurface B, 3 May\n2024 prototype\n\n" + text.replace("-", "−"),
        lambda text: text.replace("# GHz S RI R 50", "#ri r 50 ghz\nfreq re im"),
    ],
)
def test_as_people_save_them(write, change):
    S = passive(3)
    path = write("export.txt", change(touchstone(S)), "utf-16")
    np.testing.assert_allclose(pyirs.read_coupling(path, frequency_hz=29.5e9), S[2], atol=1e-10)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (str, {"frequency_hz": 3.5e9}, "is for 27 GHz to 29.5 GHz, not for 3.5 GHz"),
        (str, {"frequency_hz": 28}, "not for 28 Hz"),
        (str, {"elements": 4}, "it has 3 ports, but there are 4 elements"),
        (lambda text: text.replace("RI", "DB"), {}, "at 28 GHz S has a singular value of .* not passive"),
        (lambda text: text.replace("# GHz S RI R 50", ""), {}, "no option line"),
        (lambda text: text[: text.rindex("\n", 0, -1)], {}, "cut short"),
        (lambda text: text.replace("\n27 ", "\nNaN "), {}, "line 3: 'nan' is not a number"),
        (lambda text: text + text, {}, "have one frequency"),
        (lambda text: text + text.replace("GHz", "MHz"), {}, "second option line"),
        (lambda text: text.replace("\n28 ", "\n28 x"), {}, "line 6: .* is not a number"),
        (lambda text: touchstone(passive(2)), {}, "not a frequency and the pairs of 3 port"),
        (lambda text: "[Version] 2.0\n# GHz Z RI\n[Number of Ports] 3\n[Reference] 50", {}, "no rows"),
    ],
)
def test_refusals(write, change, options, message):
    with pytest.raises(ValueError, match=message):
        pyirs.read_coupling(write("a.s3p", change(touchstone(passive(3)))), **{"frequency_hz": 28e9} | options)


class MakesFile:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.mark.parametrize("protocol", [0, 4])
def test_a_pickle_is_not_loaded(tmp_path, protocol):
    path = tmp_path / "cell.s1p"
    path.write_bytes(pickle.dumps(MakesFile(tmp_path / "ran"), protocol))
    for read in (pyirs.read_coupling, pyirs.read_element, pyirs.read_pattern):
        with pytest.raises(ValueError, match=r"cell\.s1p"):
            read(path, frequency_hz=1e9)
    assert not (tmp_path / "ran").exists()


def test_a_measured_link_is_a_wideband_channel(write):
    S = passive(2)
    paths = [write(f"link_{draw}.s2p", touchstone(S * (draw + 1), "DB")) for draw in range(2)]
    channels = pyirs.read_channels(paths, direct="link_*.S[F,to=1,from=0]", power_dbm=0, noise_dbm=-90)
    np.testing.assert_allclose(channels[1].direct.ravel(), 2 * S[:, 1, 0], atol=1e-10)
