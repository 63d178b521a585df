"""Distributions against Sionna PHY's, at V16.1 and away from the calibration's 6 GHz: `make test-peer`."""

import numpy as np
import pytest
from scipy.stats import ks_2samp

import pyirs
from pyirs.scene.propagation.clustered import tables

pytestmark = pytest.mark.peer

DRAWS, USERS, SUBCARRIERS, SPACING_HZ, TILT_DEG = 100, 12, 8, 480e3, 10
# Kolmogorov and Smirnov's distance that two samples of 1200 from one distribution pass once in 10⁵ times.
DISTANCE = 0.101
SCENES = {  # the loss, the station's height, and the users' least and largest distance
    "UMa": (pyirs.UrbanMacro, 25, 100, 900),
    "UMi": (pyirs.UrbanMicro, 10, 40, 300),
    "RMa": (pyirs.RuralMacro, 35, 200, 3000),
    "InH": (pyirs.IndoorOffice, 3, 8, 80),
}
CASES = [
    *[("UMa", state, 28e9) for state in ("LOS", "NLOS", "O2I")],
    *[("UMi", state, 3.5e9) for state in ("LOS", "NLOS", "O2I")],
    *[("RMa", state, 0.7e9) for state in ("LOS", "NLOS", "O2I")],
    *[("InH", state, 60e9) for state in ("LOS", "NLOS")],
    ("UMa", "NLOS", 2e9),
    ("UMa", "LOS O2I", 6e9),  # a line of sight up to the building
    ("UMi", "LOS", 39e9),
]
STATION = pyirs.PanelArray(1, 2, slants_deg=(45, -45), azimuth_deg=20, mechanical_tilt_deg=TILT_DEG)
HANDSET = pyirs.PanelArray(slants_deg=(0, 90), element_pattern=None)


def spreads(powers, delays, angles):
    """From (links, P) powers and delays, and four angles of that shape in radians."""
    powers = powers / powers.sum(1, keepdims=True)
    variance = (powers * (delays - (powers * delays).sum(1, keepdims=True)) ** 2).sum(1)
    widths = np.sqrt(-2 * np.log(abs((powers * np.exp(1j * angles)).sum(2))))
    return dict(zip(("DS", "ASD", "ZSD", "ASA", "ZSA"), (np.sqrt(variance), *widths), strict=True))


def of_matrices(h):
    """From (links, F, 2, T) channels."""
    values, power = np.linalg.eigvalsh((h @ h.conj().mT).mean(1)), (abs(h) ** 2).mean((1, 2, 3))
    return {
        "largest eigenvalue": values[:, 1],
        "smallest eigenvalue": values[:, 0],
        "eigenvalue ratio": values[:, 1] / values[:, 0],
        "frequency selectivity": (abs(np.diff(h, axis=1)) ** 2).mean((1, 2, 3)) / power,
    }


def distances(ours, theirs):
    return {name: round(float(ks_2samp(ours[name], theirs[name]).statistic), 3) for name in ours}


def sionna_arrays(frequency_hz):
    from sionna.phy import config
    from sionna.phy.channel.tr38901 import PanelArray

    config.seed = 1
    return PanelArray(1, 1, "dual", "VH", "omni", frequency_hz), PanelArray(
        1, 2, "dual", "cross", "38.901", frequency_hz
    )


def sionna_matrices(gains, delays):
    from sionna.phy.channel import cir_to_ofdm_channel, subcarrier_frequencies

    h = cir_to_ofdm_channel(subcarrier_frequencies(SUBCARRIERS, SPACING_HZ), gains, delays).numpy()
    return h.reshape(-1, 2, 4, SUBCARRIERS).transpose(0, 3, 1, 2).astype(complex)


def our_drop(stations, users, link, frequency_hz):
    """The drop, and its (links, F, 2, T) channels without the loss and the time of flight, as Sionna gives them."""
    band = {"frequency_hz": frequency_hz, "subcarriers": SUBCARRIERS, "bandwidth_hz": SUBCARRIERS * SPACING_HZ}
    network = pyirs.Network(stations, users=users, direct=link, **band)
    drop, loss_db = network.drop(1), np.array([each.loss_db for each in network.link_budget(1).links])
    h = drop.draw(1).direct.reshape(SUBCARRIERS, len(users), 2, len(stations), 4).transpose(3, 1, 0, 2, 4)
    flight = np.linalg.norm(drop.station_positions[:, None] - drop.user_positions, axis=2) / 299_792_458
    h = h * np.exp(2j * np.pi * SPACING_HZ * np.multiply.outer(flight, range(SUBCARRIERS)))[..., None, None]
    return drop, h.reshape(-1, *h.shape[2:]) * 10 ** (loss_db / 20)[:, None, None, None]


def our_clusters(name, state, frequency_hz, places):
    loss, height = SCENES[name][:2]
    stations = [pyirs.BaseStation((0, 1e-3 * i, height), array=STATION) for i in range(DRAWS)]  # independent sites
    indoors = {"max_depth": 10} if "O2I" in state else {}
    users = [(pyirs.IndoorUser if indoors else pyirs.User)(place, array=HANDSET, **indoors) for place in places]
    link = pyirs.Link(loss(line_of_sight=state.startswith("LOS")), pyirs.Clustered())
    drop, h = our_drop(stations, users, link, frequency_hz)
    table = np.zeros((DRAWS * USERS, 6, 401))
    for rows, (station, user) in zip(table, np.ndindex(DRAWS, USERS), strict=True):
        paths = drop.paths(user, station)
        rows[:, : len(paths.powers)] = np.c_[paths.powers, paths.delays_s, paths.departure_deg, paths.arrival_deg].T
    return spreads(table[:, 0], table[:, 1], np.radians(table[:, 2:]).swapaxes(0, 1)) | of_matrices(h)


def sionna_clusters(name, state, frequency_hz, places):
    import torch
    from sionna.phy.channel import tr38901

    def batch(rows):
        return torch.tensor(np.tile(rows, (DRAWS, 1, 1)), dtype=torch.float32)

    first = (frequency_hz, "low") if name in ("UMa", "UMi") else (frequency_hz,)
    options = {"enable_pathloss": False, "enable_shadow_fading": False, "spec_version": "16.1"}
    model = getattr(tr38901, name)(*first, *sionna_arrays(frequency_hz), "downlink", **options)
    station, facing, still = (0, 0, SCENES[name][1]), np.radians([20, TILT_DEG, 0]), np.zeros((USERS, 3))
    indoors = torch.full((DRAWS, USERS), "O2I" in state or name == "InH")
    model.set_topology(
        *map(batch, (places, station, still, facing, still)), in_state=indoors, los=state.startswith("LOS")
    )
    model.return_rays = True
    gains, delays, rays = model(1, 1e3)

    def table(values):
        return values.numpy().reshape(DRAWS * USERS, -1).astype(float)

    scenario, powers = model._scenario, table(rays.powers)
    split = (powers >= np.sort(powers)[:, -2:-1]) * table(scenario.get_param("cDS")) * 1e-9
    ray_delays = table(rays.delays)[..., None] + split[..., None] * np.repeat([0, 1.28, 2.56], [10, 6, 4])
    k_factor = table(model._lsp.k_factor) * (state == "LOS")
    ends = ("aod", "zod", "aoa", "zoa")
    angles = [np.c_[np.radians(table(getattr(scenario, f"los_{end}"))), table(getattr(rays, end))] for end in ends]
    all_powers, all_delays = np.c_[k_factor, powers.repeat(20, 1) / 20], ray_delays.reshape(len(powers), -1)
    found = spreads(all_powers, np.c_[0 * k_factor, all_delays], np.array(angles))
    return found | of_matrices(sionna_matrices(gains, delays))


@pytest.mark.parametrize(("name", "state", "frequency_hz"), CASES)
def test_clustered_spreads_and_eigenvalues(name, state, frequency_hz):
    turned = np.geomspace(*SCENES[name][2:], USERS) * np.exp(2.4j * np.arange(USERS))
    places = np.c_[turned.real, turned.imag, np.resize([1.5, 1.5, 7.5] if name != "InH" else [1.0], USERS)]
    found = distances(*(draw(name, state, frequency_hz, places) for draw in (our_clusters, sionna_clusters)))
    assert max(found.values()) < DISTANCE, found


@pytest.mark.parametrize("profile", "ABCDE")
def test_cdl_eigenvalues(profile):
    import torch
    from sionna.phy.channel import tr38901

    facing = torch.tensor(np.radians([20, TILT_DEG, 0]), dtype=torch.float32)
    options = {"ut_orientation": torch.zeros(3), "bs_orientation": facing, "spec_version": "16.1"}
    model = tr38901.CDL(profile, 100e-9, 3.5e9, *sionna_arrays(3.5e9), "downlink", **options)
    theirs = of_matrices(sionna_matrices(*model(DRAWS * USERS, 1, 1e3)))

    # Sionna leaves the table's angles unturned, so our link points along their mean at the station.
    rows = np.array(tables.profile("CDL", profile)["rows"])
    azimuth, zenith = np.angle(10 ** (rows[:, 1] / 10) @ np.exp(1j * np.radians(rows[:, 2:4])))
    place = 100 * np.array([np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)])
    link = pyirs.Link(pyirs.FreeSpace(), pyirs.CDL(profile, delay_spread_s=100e-9))
    users = [pyirs.User(place, array=HANDSET) for _ in range(DRAWS * USERS)]
    ours = of_matrices(our_drop([pyirs.BaseStation((0, 0, 0), array=STATION)], users, link, 3.5e9)[1])
    found = distances(ours, theirs)
    assert max(found.values()) < DISTANCE, found
