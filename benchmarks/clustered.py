"""Clustered channels beside Sionna PHY's, on one core. `make test-peer` installs it."""

from collections.abc import Callable
from importlib.metadata import distributions
from itertools import count

import numpy as np

import pyirs
from benchmarks.timing import duration, fastest, header, row, verdict

CARRIER_HZ, SUBCARRIERS, SPACING_HZ, TARGET = 3.5e9, 64, 30e3, 10
BAND = {"frequency_hz": CARRIER_HZ, "subcarriers": SUBCARRIERS, "bandwidth_hz": SUBCARRIERS * SPACING_HZ}


def urban() -> pyirs.Network:
    sector = pyirs.PanelArray(1, 2, slants_deg=(45, -45))
    handset = pyirs.PanelArray(slants_deg=(0, 90), azimuth_deg=None, element_pattern=None)
    return pyirs.presets.tr38901(rings=1, users=42, antennas=sector, user_antennas=handset, fading="clustered", **BAND)


def one_link() -> pyirs.Network:
    station = pyirs.BaseStation((0, 0, 10), array=pyirs.PanelArray(16, 16))
    link = pyirs.Link(pyirs.FreeSpace(), pyirs.CDL("C", delay_spread_s=300e-9))
    return pyirs.Network(station, users=[pyirs.User((100, 0, 1.5))], direct=link, **BAND)


def sionna_draws(drop: pyirs.Drop) -> list[Callable[[], object]]:
    """The same two workloads, in Sionna's default single precision. Its drop is made beforehand, and is not timed."""
    import torch
    from sionna.phy.channel import cir_to_ofdm_channel, subcarrier_frequencies, tr38901

    torch.set_num_threads(1)
    offsets = subcarrier_frequencies(SUBCARRIERS, SPACING_HZ)

    def panel(rows: int, columns: int, polarization: str, pattern: str) -> object:
        kind = "single" if polarization == "V" else "dual"
        return tr38901.PanelArray(rows, columns, kind, polarization, pattern, CARRIER_HZ)

    def batch(values: np.ndarray) -> torch.Tensor:
        return torch.tensor(values[None], dtype=torch.float32)

    arrays = panel(1, 1, "VH", "omni"), panel(1, 2, "cross", "38.901")
    uma = tr38901.UMa(CARRIER_HZ, "low", *arrays, "downlink", spec_version="16.1")
    facing, still = np.outer(np.radians([30, 150, 270] * 7), [1, 0, 0]), np.zeros((42, 3))
    placed = map(batch, (drop.user_positions, drop.station_positions, still, facing, still))
    uma.set_topology(*placed, in_state=torch.arange(42)[None] % 5 > 0)
    arrays = panel(1, 1, "V", "omni"), panel(16, 16, "V", "38.901")
    cdl = tr38901.CDL("C", 300e-9, CARRIER_HZ, *arrays, "downlink", spec_version="16.1")
    return [lambda: cir_to_ofdm_channel(offsets, *uma(1, 1e3)), lambda: cir_to_ofdm_channel(offsets, *cdl(1, 1, 1e3))]


def run() -> bool:
    workloads = {"21 × 42 UMa links of 4 × 2 antennas": (urban(), 882), "A CDL-C link to 256 elements": (one_link(), 1)}
    has_peer, seeds, met = bool(list(distributions(name="sionna-no-rt"))), count(), True
    peers = sionna_draws(urban().drop(0)) if has_peer else [None, None]
    header(
        "64 subcarriers, per link", "A drop's next slot", "A new drop and its slot", "Sionna's slot", "Ratio", "≥ 10"
    )
    for (name, (network, links)), peer in zip(workloads.items(), peers, strict=True):
        slot = fastest(network.drop(0).draw, 1)
        # In turns, so that a change in the machine's load meets both.
        rounds = [
            (fastest(lambda network=network: network.drop(next(seeds)).draw(), 0.4), fastest(peer, 0.4) if peer else 0)
            for _ in range(4)
        ]
        whole, theirs = np.min(rounds, axis=0)
        cells = ["not installed", "", "not measured"]
        if peer is not None:
            cells = [duration(theirs / links), f"{theirs / whole:.0f}", verdict(theirs >= TARGET * whole)]
            met &= theirs >= TARGET * whole
        row(name, duration(slot / links), duration(whole / links), *cells)
    return met
