"""Rules for the settings whose unit is often mistaken. They take the value, and warn with the likely cause."""

import math
from typing import Any

from pyirs import _checks
from pyirs._mistakes import warn_once
from pyirs.scene import settings

SPEED_OF_LIGHT = 299_792_458.0


def power_dbm(name: str, value: Any) -> float:
    level = settings.decibels(name, value)
    if 1e-9 < level <= 0.2 and _is_round_in_watts(level):
        warn_once(f"{name}={level:g} looks like watts: give dBm, which would be {_dbm(level):.4g}")
    elif level >= 80:
        warn_once(f"{name}={level:g} is {10 ** (level / 10 - 6):.3g} kW, and looks like milliwatts: give dBm")
    return level


def noise_dbm(name: str, value: Any) -> float:
    level = settings.decibels(name, value)
    if 0 < level < 1:
        warn_once(f"{name}={level:g} looks like watts: give dBm, which would be {_dbm(level):.4g}")
    elif level >= 1 and level != 30:  # 0 and 30 dBm are the unit noise of normalized models
        warn_once(f"{name}={level:g} is louder than any receiver's noise: did you mean {-level:g}?")
    elif -175 <= level <= -164:
        warn_once(f"{name}={level:g} looks like dBm per hertz: add 10 log10(bandwidth in Hz)")
    return level


def reference_db(name: str, value: Any) -> float:
    loss = _checks.within(name, value, 0, 1000)
    if 0 < loss < 1:
        warn_once(f"{name}={loss:g} looks like a linear gain: give a loss in dB, here {-10 * math.log10(loss):.4g}")
    elif loss >= 200:
        warn_once(f"{name}={loss:g} looks like a linear loss: give dB, here {10 * math.log10(loss):.4g}")
    return loss


def exponent(name: str, value: Any) -> float:
    number = _checks.within(name, value, 0, 20)
    if number >= 10:
        warn_once(f"{name}={number:g} looks like dB per decade: the exponent is a tenth of that")
    return number


def gain_db(name: str, value: Any) -> float:
    gain = settings.decibels(name, value)
    if gain >= 100:
        warn_once(f"{name}={gain:g} looks like a linear gain: give dB, here {10 * math.log10(gain):.4g}")
    return gain


def frequency_hz(name: str, value: Any) -> float:
    frequency = _checks.finite(name, value)
    if not 1e3 <= frequency <= 1e15:
        raise ValueError(f"{name}={value!r} is out of range: give 1e3 to 1e15 hertz, such as 2.5e9 for 2.5 GHz")
    if frequency < 1e6:
        warn_once(f"{name}={frequency:g} looks like megahertz: give hertz, such as 2.5e9 for 2.5 GHz")
    return frequency


def bandwidth_hz(name: str, value: Any) -> float:
    bandwidth = _checks.positive(name, value)
    if bandwidth <= 800:
        warn_once(f"{name}={bandwidth:g} looks like megahertz: give hertz, such as 20e6 for 20 MHz")
    return bandwidth


def cyclic_prefix(name: str, value: Any) -> float:
    share = _checks.within(name, value, 0, 1)
    if 0 < share < 1e-4:
        warn_once(f"{name}={share:g} looks like seconds: give a share of the useful symbol, such as 0.07")
    return share


def slot_s(name: str, value: Any) -> float:
    seconds = _checks.within(name, _checks.positive(name, value), 0, 1e6)
    if seconds >= 0.125:
        warn_once(f"{name}={seconds:g} looks like milliseconds: give seconds, such as 1e-3")
    return seconds


def degrees(name: str, value: Any) -> float:
    angle = _checks.within(name, value, -720, 720)
    converted = math.degrees(angle)
    if 0.01 < abs(angle) <= 2 * math.pi and abs(converted - round(converted)) < 1e-9:
        warn_once(f"{name}={angle:g} looks like radians: give degrees, which would be {converted:g}")
    return angle


def check_spacing(array: object, frequency_hz: float) -> None:
    spacing, wavelength = getattr(array, "spacing", None), SPEED_OF_LIGHT / frequency_hz
    if isinstance(spacing, tuple) and all(isinstance(each, float) for each in spacing):
        spacing = min(spacing, default=None)
    if not isinstance(spacing, float) or spacing >= 0.2 or spacing in (1 / 8, 1 / 10, 1 / 16):
        return
    if type(array).__module__.startswith("pyirs.") and (spacing < 0.01 or abs(2 * spacing / wavelength - 1) < 0.01):
        warn_once(f"spacing={spacing:g} looks like metres: give wavelengths, here {spacing / wavelength:.3g}", array)


def check_own_loss(loss: object, loss_db: float) -> None:
    """For what an override of ``loss_db`` returned for a whole link."""
    if loss_db < -20:
        cause = "a negative loss, which looks like a gain in dB: change its sign"
    elif 0 < loss_db <= 0.01:
        cause = "almost no loss, which looks like a linear gain: return -10 log10(gain)"
    elif 1e4 < loss_db < math.inf:
        cause = "a huge loss, which looks linear: return 10 log10(loss), or math.inf for a blocked link"
    else:
        return
    warn_once(f"{type(loss).__name__}.loss_db gave {cause}", loss)


def _is_round_in_watts(level: float) -> bool:
    """Typed with few digits, or converted from whole dBm. A computed share of a budget is neither."""
    return float(f"{level:.3g}") == level or abs(_dbm(level) - round(_dbm(level))) < 1e-9


def _dbm(watts: float) -> float:
    return 10 * math.log10(watts) + 30


def watts(dbm: Any) -> Any:
    return 10 ** (dbm / 10 - 3)
