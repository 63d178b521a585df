from itertools import product

import numpy as np
import pytest

import pyirs
from pyirs import read_pattern

rng = np.random.default_rng(0)
AZIMUTH, ELEVATION = rng.uniform(-55, 80, 200), rng.uniform(-50, 40, 200)


def sector_dbi(azimuth, elevation):
    """Its beam lies 20° to the left and 10° down, so that a mirror image shows."""
    across = (azimuth - 20 + 180) % 360 - 180
    return 8 - np.minimum(12 * (across / 65) ** 2 + 12 * ((elevation + 10) / 65) ** 2, 30)


def assert_sector(pattern, within=0.05):
    gains = pattern.gains(np.radians(AZIMUTH), np.radians(ELEVATION))
    np.testing.assert_allclose(10 * np.log10(gains), sector_dbi(AZIMUTH, ELEVATION), atol=within)


def table(header, rows):
    return "\n".join([header, *(",".join(f"{number:.4f}" for number in row) for row in rows)])


MSI = "\n".join(
    ["NAME Panel", "FREQUENCY 3500", "GAIN 5.85 dBd", "TILT ELECTRICAL", "COMMENT vertical 10", "HORIZONTAL 360"]
    + [f"{clockwise} {8 - sector_dbi(-clockwise, -10):.2f}" for clockwise in range(360)]
    + ["VERTICAL 360"]
    + [f"{down % 360} {8 - sector_dbi(20, -down) if down <= 90 else 30:.2f}" for down in range(-90, 270)]
)


@pytest.mark.parametrize(
    "change",
    [
        str,
        lambda text: text.lower().replace("5.85 dbd", "8 dBi").replace(" ", "\t"),
        lambda text: "Catalogue 2024\r\n" + text.replace(".", ",").replace(" ", ";"),
        lambda text: text.replace(" ", ","),
    ],
)
def test_msi(write, change):
    assert_sector(read_pattern(write("panel.msi", change(MSI)), frequency_hz=3.6e9))


def test_msi_doubts(write):
    with pytest.warns(pyirs.LikelyMistakeWarning, match="taken as dBd"):
        assert_sector(read_pattern(write("a.msi", MSI.replace(" dBd", ""))))
    assert_sector(read_pattern(write("a.msi", MSI.replace("GAIN", "NOTE")), peak_dbi=8))
    with pytest.raises(ValueError, match=r"the pattern is for 3\.5 GHz, more than 10% from 28 GHz"):
        read_pattern(write("a.msi", MSI), frequency_hz=28e9)
    with pytest.raises(ValueError, match=r"VERTICAL 360, but 3\d\d rows follow"):
        read_pattern(write("a.msi", MSI[: MSI.index("\n250 30.00\n", MSI.index("VERTICAL"))]))


def test_grids_in_every_frame(write):
    rows = [(el, az, sector_dbi(az, el)) for az, el in product(range(0, 361, 5), range(-90, 91, 5))]
    assert_sector(read_pattern(write("a.csv", table("Elevation,Azimuth (deg),Gain (dBi)", rows))))
    front = [(az - 360 * (az > 180), el, 10 ** (gain / 10) + 1e-9) for el, az, gain in rows if not 90 < az < 270]
    pattern = read_pattern(write("a.csv", table("az,el,gain (linear)", front[: -2 * 37] + front[-74:-37])))
    assert_sector(pattern, 0.1)
    assert pattern.gains(np.array(2.0), np.array(0.0)) == 0
    zenith = write("a.csv", table("theta,phi,dBi", [(90 - el, az, gain) for el, az, gain in rows]))
    assert_sector(read_pattern(zenith, boresight="x"))
    with pytest.raises(ValueError, match="do not tell where the antenna faces"):
        read_pattern(zenith)
    theta, phi = np.radians(list(product(range(-180, 181, 4), range(0, 180, 4)))).T
    left, up, ahead = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    gains = sector_dbi(np.degrees(np.arctan2(left, ahead)), np.degrees(np.arcsin(up)))
    text = table("Theta [deg],Phi [deg],dB(GainTotal) []", zip(np.degrees(theta), np.degrees(phi), gains, strict=True))
    assert_sector(read_pattern(write("a.csv", text), boresight="z"))


def test_two_cuts_at_several_frequencies(write):
    rows = [
        (f, a, sector_dbi(a, -10) - less, sector_dbi(20, a) - less)
        for f, less in [(2, 3), (3, 0)]
        for a in range(-180, 180, 2)
    ]
    path = write("a.csv", table("Freq (GHz),Angle,Horizontal (dBi),Vertical (dBi)", rows))
    assert_sector(read_pattern(path, frequency_hz=2.9e9))
    with pytest.raises(ValueError, match="several frequencies"):
        read_pattern(path)


def test_a_scene_hears_the_pattern(write):
    def direct(pattern):
        station = pyirs.BaseStation(
            (0, 0, 30), array=pyirs.ULA(1, normal=(0, 1, 0), element_pattern=pattern), power_dbm=0
        )
        network = pyirs.Network(
            station, surfaces=[], users=[pyirs.User((-30, 40, 5))], frequency_hz=3.5e9, noise_dbm=-90
        )
        return abs(network.draw(0).direct[0, 0])

    gain_db = 20 * np.log10(direct(read_pattern(write("a.msi", MSI))) / direct(None))
    assert gain_db == pytest.approx(sector_dbi(*np.degrees([np.arctan2(30, 40), -np.arctan2(25, 50)])), abs=0.02)
    cosine = table("angle,gain (linear)", [(angle, 4 * np.cos(np.radians(angle))) for angle in range(90)])
    expected = direct(pyirs.CosinePattern(peak_dbi=10 * np.log10(4)))
    assert direct(read_pattern(write("a.csv", cosine))) == pytest.approx(expected, rel=1e-3)


GRID = list(product(range(-180, 180, 30), range(-90, 91, 30)))


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("az,el,gain", [(*each, 1) for each in GRID], "may be in dBi or linear"),
        ("az,el,dBi", [(*each, 1) for each in GRID[:9] + GRID[10:]], "no gain at the angles -30° and -150°"),
        ("az,el,dBi", [(*each, 1) for each in GRID + GRID[:1]], "line 86 repeats a direction"),
        ("az,el,dBi", [(az, el + 90, 1) for az, el in GRID], "elevations pass 90°"),
        ("az,el,dBi", [(*np.radians(each), 1) for each in GRID], "give more, in degrees"),
        ("az,el,dBi", [(az, 0, 1) for az in range(360)], "only a cut"),
        ("angle,dBi", [(az, 1) for az in range(-90, 91)], "give the other cut too"),
        ("angle,horizontal pol (dB),vertical pol (dB)", [(az, 1, -9) for az in range(360)], "may each be the gain"),
        ("az,el,gain co (dB),gain cross (dB)", [(*each, 1, -9) for each in GRID], "may each be the gain"),
    ],
)
def test_refusals(write, header, rows, message):
    with pytest.raises(ValueError, match=message):
        read_pattern(write("a.csv", table(header, rows)))


def test_losses_and_normalized_gains_get_a_warning(write):
    for sign, message in [(-1, "times the power that it gets"), (1, "normalized")]:
        with pytest.warns(pyirs.LikelyMistakeWarning, match=message):
            read_pattern(write("a.csv", table("angle,dB", [(angle, -sign * angle / 4) for angle in range(91)])))
