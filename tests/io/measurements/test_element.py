import numpy as np
import openpyxl
import pytest

import pyirs
from pyirs import read_element

VOLTS, GHZ = np.arange(0, 8.1, 0.125), np.linspace(5.6, 6, 41)


def varactor(volts, ghz):
    """A resonator whose frequency rises with the bias."""
    detuning = 30 * (ghz - 5.4 - 0.1 * volts) / 5.8
    return (0.8 - 1j * detuning) / (1.2 + 1j * detuning)


def polar(z):
    return f"{20 * np.log10(abs(z)):.8f}", f"{np.angle(z, deg=True):.8f}"


@pytest.fixture
def files(write):
    texts = ["\n".join(" ".join([f"{f:.2f}", *polar(varactor(volts, f))]) for f in GHZ) for volts in VOLTS]
    return [write(f"cell_{volts}V.s1p", "# GHz S DB R 50\n" + text) for volts, text in zip(VOLTS, texts, strict=True)]


def test_one_file_for_each_bias(files):
    cell = read_element(*files, settings=VOLTS)
    np.testing.assert_allclose(cell.frequencies_hz, GHZ * 1e9)
    np.testing.assert_allclose(cell.states, varactor(VOLTS, GHZ[:, None]), atol=1e-8)
    volts = np.linspace(*cell.bounds, 101)
    np.testing.assert_allclose(cell.response(volts, 5.713e9), varactor(volts, 5.713), atol=2e-3)
    carrier = read_element(files[::-1], settings=VOLTS[::-1], frequency_hz=5.81e9)
    assert carrier.frequencies_hz is None
    np.testing.assert_allclose(carrier.response(volts), varactor(volts, 5.81), atol=2e-3)
    with pytest.raises(ValueError, match=r"cell_0\.0V\.s1p: the measurement is for 5\.6 GHz to 6 GHz, not for 28 GHz"):
        read_element(files, frequency_hz=28e9)
    with pytest.raises(ValueError, match="known over a band"):
        cell.response(volts)
    with pytest.raises(ValueError, match="needs two settings"):
        _ = read_element(files).bounds
    with pytest.warns(pyirs.LikelyMistakeWarning, match="names hold the settings in another order"):
        read_element(files[:3], settings=VOLTS[2::-1])
    with pytest.warns(pyirs.LikelyMistakeWarning, match="shorter way round"):
        read_element(files[::32], settings=[0, 4, 8], frequency_hz=5.8e9).response([1])


def test_a_design_on_the_measured_curve_meets_one_on_the_formula(files):
    cell, rng = read_element(files, settings=VOLTS, frequency_hz=5.8e9), np.random.default_rng(0)
    links = [rng.normal(size=(*shape, 2)) @ [1, 1j] for shape in [(1, 1), (8, 1), (1, 8)]]
    rates = [
        pyirs.JointOptimizer().solve(pyirs.Realization(*links, power_w=1, noise_w=1, surfaces=[model]), 0).min_rate
        for response in (cell.response, lambda volts: varactor(volts, 5.8))
        for model in [pyirs.ElementModel(8, response=response, bounds=cell.bounds)]
    ]
    assert rates[0] == pytest.approx(rates[1], rel=1e-3)


def test_a_long_table_and_a_wide_one(write):
    rows = [(f"{volts:g}", f"{f * 1e3:.0f}", *polar(varactor(volts, f))) for f in GHZ[::-1] for volts in VOLTS]
    text = "Cell 7, 3 May 2024\n\nBias;FREQUENCY;|S11|;Phase\nV;MHz;dB;°\n" + "\n".join(map(";".join, rows))
    cell = read_element(write("long.csv", text.replace(".", ","), "cp1252"))
    np.testing.assert_array_equal(cell.settings, VOLTS)
    np.testing.assert_allclose(cell.states, varactor(VOLTS, GHZ[:, None]), atol=1e-8)
    names = [f"\"{name} - C='{pf}pF'\"" for name in ("dB(S(1,1)) []", "ang_deg(S(1,1)) [deg]") for pf in (1, 2)]
    rows = [(f"{f:.2f}", *np.transpose([polar(varactor(volts, f)) for volts in (1, 2)]).ravel()) for f in GHZ]
    wide = read_element(write("wide.csv", "\n".join(map(",".join, [['"Freq [GHz]"', *names], *rows]))))
    np.testing.assert_allclose(wide.states, varactor(np.array([1, 2]), GHZ[:, None]), atol=1e-8)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("state,magnitude,phase\noff,0.1,90\non,1,180", {}),
        ("Phase (deg)\tAmplitude (dB)\n90\t-20\n-180\t0\n\nMeasured by the lab", {}),
        ("# Return loss [dB]   Phase [rad]\n20  1.57079633\n0  3.14159265", {}),
        ("Voltage|Magnitude|Phase\n0 V|-20 dB|90°\n5 V|0 dB|180°", {}),
        ("re im\n0 0.1\n-1 0", {}),
        ("S11 (dB),S11 (deg),S21 (dB),S21 (deg)\n-1,0,-20,90\n-1,0,0,180", {"parameter": "s21"}),
        ("7 0.1 90\n8 1.0004 180", {"columns": {"setting": 0, "magnitude": 1, "phase_deg": 2}}),
        ("a;b\n90;-20\n180;0", {"columns": {"magnitude_db": "B", "phase_deg": "a"}}),
    ],
)
def test_tables_of_states(write, text, options):
    np.testing.assert_allclose(read_element(write("cell.txt", text), **options).states, [0.1j, -1], atol=1e-8)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Cell 7"], [], ["Capacitance (pF)", "Mag", "Phase"], [1.125, 0.1, 90], [2.5, 1, 180]]:
        book.active.append(row)
    book.save(tmp_path / "cell.xlsx")
    cell = read_element(tmp_path / "cell.xlsx")
    assert cell.response(1.8125) == pytest.approx(0.55 * np.exp(0.75j * np.pi))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.1 90\n1 180", "no line names a magnitude and a phase"),
        ("mag,phase\n0.9,1.5\n0.8,3", "may be in degrees or radians"),
        ("mag (dB),phase\n0.9,15\n0.8,170", "magnitude 1.109, so it is not passive"),
        ("mag,phase\n0.9,15\n-0.8,170", "line 3 has a negative magnitude"),
        ("mag,phase\n0.9,15\n0.8,n/a", "line 3: phase is 'n/a'"),
        ("state,mag,phase\noff,0.9,15\non,,", "line 3: mag is empty"),
        ("mag,phase\n0,9,15\n0,8,170", "line 2 has 3 cells"),
        ("reflected power (%),phase\n90,15\n80,170", "no line names"),
        ("freq,mag,phase\n5.8,0.9,15\n5.9,0.8,170", "the unit of 'freq' is unknown"),
        ("freq (MHz);mag;phase\n5,800;1;15\n5,900;1;170", "decimals or thousands"),
        ("f (GHz),tilt,mag,phase\n5,0,1,15\n6,0,1,30\n5,30,1,170", "lines 2 and 4 have one state and frequency"),
        ("f (GHz),sim mag,sim phase,lab mag,lab phase\n5,1,15,1,20", "do not pair up"),
        ("S11 dB,S11 deg,S21 dB,S21 deg\n-1,0,-20,90", "it has S11, S21"),
        ("# GHz S MA R 50\n1 .5 0 .5 0 .5 0 .5 0", "it has 2 port"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(ValueError, match=message):
        read_element(write("cell.csv", text))


@pytest.mark.filterwarnings("ignore:the fading of")
@pytest.mark.parametrize("subcarriers", [None, 4])
def test_a_scene_takes_the_element_to_its_own_band(files, subcarriers):
    cell = read_element(files, settings=VOLTS)
    curve, states = {"response": cell.response, "bounds": cell.bounds}, {"states": cell.states[:, ::16]}
    for element, volts in (curve, lambda setting: setting), (states, lambda setting: 2 * setting):
        network = pyirs.Network(
            pyirs.BaseStation((0, 0, 10), power_dbm=30),
            surfaces=[
                pyirs.ElementIRS((5, 9, 5), array=pyirs.URA(2, 2), frequencies_hz=cell.frequencies_hz, **element)
            ],
            users=[pyirs.User((10, 0, 1.5))],
            **{"frequency_hz": 5.8e9, "bandwidth_hz": 2e8, "subcarriers": subcarriers, "noise_dbm": -90},
        )
        solution = pyirs.SDMAOptimizer().solve(network.draw(0), 0)
        expected = varactor(volts(solution.configuration[0]), 5.725 if subcarriers else 5.8)
        np.testing.assert_allclose(np.diag(solution.scattering(0, 0)), expected, atol=2e-3)
