"""A preset's default power and noise step at 6 GHz. The preset notes that it used them, and a sweep across it warns."""

from collections.abc import Sequence
from typing import Any

from pyirs._mistakes import warn_once


def note(network: Any, high_band: bool, names: Sequence[str]) -> None:
    """``names`` are the settings whose values came from the band."""
    vars(network)["_band_defaults"] = high_band, {name: _values(network, name) for name in names}


class BandCheck:
    """Is shown the network of each point of one sweep."""

    def __init__(self) -> None:
        self._names: dict[bool, set[str]] = {False: set(), True: set()}

    def see(self, source: Any) -> None:
        network = getattr(source, "__dict__", {}).get("network", source)  # a RayTraced holds one
        high_band, defaults = getattr(network, "__dict__", {}).get("_band_defaults", (False, {}))
        self._names[high_band] |= {name for name, values in defaults.items() if _values(network, name) == values}
        if stepping := " and ".join(sorted(self._names[False] & self._names[True], reverse=True)):
            warn_once(
                f"the sweep crosses 6 GHz, above which presets.tr38901 changes its default {stepping}, so the SNR "
                f"steps by up to 21 dB for a reason other than propagation: give the preset {stepping}",
                self,
            )


def _values(network: Any, name: str) -> list[Any]:
    return [getattr(part, name) for part in (network.base_stations if name == "power_dbm" else [network])]
