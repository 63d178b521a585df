"""Warns of mistakes between dB and linear units, which give absurd rates and no error."""

from typing import Any

import numpy as np

from pyirs._mistakes import warn_once
from pyirs.io.channels.mapping.formulas import LINK_AXES
from pyirs.io.channels.mapping.term_readers import TermReader

MAX_PHASE_PART = 20 * np.pi / np.log(10) + 1e-3  # the imaginary part of 20 log10(h)


def warn_of_decibels(term_readers: list[TermReader]) -> bool:
    """Looks at each variable's first draw, and warns once for all. True if it did."""
    suspects = {
        term_reader.readers[0]: sign for term_reader in term_readers if (sign := _sign_in_db(term_reader.read(0)))
    }
    if not suspects:
        return False
    first = next(iter(suspects))
    names = ", ".join(dict.fromkeys(reader.term.name for reader in suspects))
    if suspects[first] < 0:
        kind, remedy = "gains", f"write db({first.term}) for 10 ** (x / 20)"
    else:
        kind, remedy = "losses", "save 10 ** (-x / 20) instead"
    warn_once(
        f"the entries of {names} in {first.file.name} look like {kind} in dB, but are read as amplitudes: {remedy}"
    )
    return True


def warn_of_noise(noise_dbm: Any, arguments: dict[str, Any]) -> None:
    """Normalized channels have a loud noise too, so a positive value is suspect only if it drowns the first draw."""
    level = float(np.max(noise_dbm))
    with np.errstate(all="ignore"):
        energy = {link: np.sum(np.abs(arguments.get(link, 0)).astype(float) ** 2) for link in LINK_AXES}
        gain = energy["direct"] + energy["cascade"] + energy["incident"] * energy["reflected"]
        budgets = arguments["power_w"] if arguments.get("user_power_w") is None else arguments["user_power_w"]
        drowned = 0 < gain * np.max(budgets) < 1e-3 * np.max(arguments["noise_w"])
    if 0 < level < 1e-3 or (0 < level < 1 and drowned):
        warn_once(f"noise_dbm={level:g} looks like watts: give dBm, which would be {10 * np.log10(level) + 30:.4g}")
    elif level >= 1 and drowned:
        warn_once(f"noise_dbm={level:g} drowns these channels: did you mean {-level:g}?")


def _sign_in_db(values: np.ndarray) -> int:
    """-1 for what looks like gains in dB, 1 for losses, and otherwise 0. A real amplitude has either sign."""
    values = values[np.isfinite(values) & (values != 0)].astype(complex)
    if not values.size or np.abs(values.imag).max() > MAX_PHASE_PART or np.abs(values.real).max() > 400:
        return 0
    levels, is_real = values.real, not values.imag.any()
    if is_real and levels.min() >= 20:
        return 1
    return -int(levels.max() < 0 and np.median(levels) <= -10 if is_real else levels.max() <= -30)
