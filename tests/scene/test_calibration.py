"""TR 38.901's section 7.8.1, against the companies' joint curves in 3GPP's R1-165974, as QuaDRiGa lists them."""

import numpy as np
import pytest

from pyirs import presets

# The 5%, 10%, ..., 95% points in dB.
AT_6_GHZ = {
    ("UMa", "coupling_loss"): (
        86.0, 93.7, 98.8, 102.8, 106.1, 109.1, 111.8, 114.7, 117.5, 120.3,
        123.1, 125.8, 128.4, 131.1, 133.9, 137.0, 140.6, 144.7, 150.4,
    ),
    ("UMa", "geometry"): (
        -1.0, 0.1, 1.1, 2.0, 2.9, 3.9, 5.0, 6.0, 7.2, 8.6,
        9.9, 11.3, 12.9, 14.7, 16.5, 18.6, 20.9, 23.4, 25.6,
    ),
    ("UMi", "coupling_loss"): (
        74.8, 82.0, 87.6, 92.2, 96.2, 99.9, 103.2, 106.4, 109.5, 112.2,
        115.0, 117.6, 120.3, 122.9, 125.8, 128.9, 132.4, 136.4, 142.3,
    ),
    ("UMi", "geometry"): (
        -1.7, -0.5, 0.4, 1.2, 2.1, 3.0, 4.0, 5.0, 6.1, 7.3,
        8.6, 9.9, 11.4, 13.0, 14.9, 17.0, 19.4, 22.1, 24.9,
    ),
    ("InH", "coupling_loss"): (
        45.0, 47.2, 49.0, 50.7, 52.1, 53.6, 55.0, 56.4, 57.8, 59.3,
        60.8, 62.3, 63.8, 65.1, 66.2, 67.2, 68.3, 69.4, 71.1,
    ),
    ("InH", "geometry"): (
        -4.4, -3.5, -2.7, -2.0, -1.3, -0.6, 0.2, 1.0, 2.0, 3.0,
        4.2, 5.5, 6.9, 8.4, 10.0, 11.7, 13.6, 15.6, 17.9,
    ),
}  # fmt: skip
# The coupling loss's 5%, 50% and 95% points.
ABOVE_6_GHZ = {
    ("UMa", 30): (102.0, 140.1, 172.0),
    ("UMa", 70): (110.7, 156.6, 191.4),
    ("UMi", 30): (89.3, 132.4, 164.6),
    ("UMi", 70): (96.8, 149.1, 184.2),
    ("InH", 30): (59.1, 73.3, 85.0),
    ("InH", 70): (66.4, 80.7, 92.4),
}
LOSS_DB, GEOMETRY_DB = 1.0, 0.2  # what the README claims at the 5%, 50% and 95% points


def curves(name, gigahertz):
    network = presets.tr38901(name, frequency_hz=gigahertz * 1e9, users=5000)
    drops = 16 if name == "UMa" else 4  # over 4, its 95% point scatters by 0.3 dB
    loss = np.concatenate([network.drop(seed).coupling_loss_db for seed in range(drops)])
    gains = np.sort(10 ** (-loss / 10), axis=1)
    geometry = 10 * np.log10(gains[:, -1] / gains[:, :-1].sum(1))
    return np.percentile([loss.min(1), geometry], range(5, 100, 5), axis=1).T


@pytest.mark.parametrize("name", ["UMa", "UMi", "InH"])
def test_calibration_at_6_ghz(name):
    loss, geometry = abs(curves(name, 6) - [AT_6_GHZ[name, "coupling_loss"], AT_6_GHZ[name, "geometry"]])
    assert loss[::9].max() <= LOSS_DB
    assert geometry[::9].max() <= GEOMETRY_DB
    assert loss.max() <= 1.5
    assert geometry.max() <= 1


@pytest.mark.parametrize(("name", "gigahertz"), ABOVE_6_GHZ)
def test_calibration_above_6_ghz(name, gigahertz):
    assert curves(name, gigahertz)[0, ::9] == pytest.approx(ABOVE_6_GHZ[name, gigahertz], abs=LOSS_DB)
