"""Names for arrays whose axes differ from those of a narrowband downlink to single antennas.

A dataset of the file never gains an axis, and an axis never changes its meaning. So ``direct`` with subcarriers is
stored as ``direct.wideband``.
"""

from collections.abc import Mapping, Sequence

from pyirs.store.table import Array

_VARIANTS = ("mimo", "streams", "uplink", "wideband", "wideband_uplink")


def stored_name(name: str, axes: Sequence[str]) -> str:
    if "stream" in axes and "user_antenna" in axes:
        return f"{name}.{'wideband_' * ('subcarrier' in axes)}uplink"
    for axis, variant in ("subcarrier", "wideband"), ("user_antenna", "mimo"), ("stream", "streams"):
        if axis in axes and name != variant:
            return f"{name}.{variant}"
    return name


def plain_name(name: str) -> str:
    stem, _, variant = name.rpartition(".")
    return stem if stem and variant in _VARIANTS else name


def with_plain_names(arrays: Mapping[str, Array]) -> dict[str, Array]:
    """Arrays keep their stored names only where several variants of one are present."""
    plain = list(map(plain_name, arrays))
    return {new if plain.count(new) == 1 else old: arrays[old] for old, new in zip(arrays, plain, strict=True)}
