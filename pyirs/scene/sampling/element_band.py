"""Takes an element that is known at some frequencies to those of a network."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyirs._arrays import Real
from pyirs.model.surfaces.base import Surface
from pyirs.model.surfaces.element import ElementModel


def at_frequencies(name: str, model: Surface, frequencies_hz: Real) -> Surface:
    """States are interpolated in magnitude and in unwrapped phase. Other kinds of surface stay as they are."""
    if not isinstance(model, ElementModel) or model.frequencies_hz is None:
        return model
    known = np.array(model.frequencies_hz)
    low, high, slack = frequencies_hz.min(), frequencies_hz.max(), 1e-6 * known.max()
    if low < known.min() - slack or high > known.max() + slack:
        raise ValueError(
            f"{name}'s element is known at {_range(known.min(), known.max())}, but the network uses "
            f"{_range(low, high)}: change frequency_hz or bandwidth_hz, or give an element for this band"
        )
    changes: dict[str, Any] = {"frequencies_hz": frequencies_hz}
    if model.states is not None:
        order = np.argsort(known)
        columns = [
            np.interp(frequencies_hz, known[order], np.abs(state))
            * np.exp(1j * np.interp(frequencies_hz, known[order], np.unwrap(np.angle(state))))
            for state in np.array(model.states)[order].T
        ]
        changes["states"] = np.transpose(columns)
        if len(frequencies_hz) == 1:
            changes["frequencies_hz"] = None
    return replace(model, **changes)


def _range(low: float, high: float) -> str:
    return f"{low / 1e9:.6g} GHz" if low == high else f"{low / 1e9:.6g} to {high / 1e9:.6g} GHz"
