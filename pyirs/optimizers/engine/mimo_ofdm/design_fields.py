"""From a point of the climb to the design that a user's function reads, and from its derivatives back."""

from functools import cache, cached_property
from typing import Any

import numpy as np

from pyirs._arrays import Complex, Index
from pyirs.model.objectives.formulation import BITS_PER_NAT
from pyirs.model.objectives.user_function import Derivatives, Design
from pyirs.optimizers.base import UnsupportedProblemError


class DesignFields:
    """The maps for one ``StreamBuilder``. A *point* is a kernel's ``read``.

    Attributes:
        streams: The user of each of the design's columns, or −1.
    """

    def __init__(self, builder: Any) -> None:
        self.builder, self.problem, self.layout = builder, builder.problem, builder.problem.layout
        self.realization, self.terminals = self.problem.realization, self.layout.terminals
        streams, self.columns = builder.columns()
        self.streams: Index = np.r_[streams, np.full(len(self.layout.cells) * builder.common, -1)]
        self.rows = self.layout.rows_of(self.problem.listeners)
        scales = np.reshape(self.problem.user_scales, (builder.subcarriers, -1, 1))
        self.channel_scales = scales * (1 if self.problem.antenna_scales is None else self.problem.antenna_scales)
        sizes = [part.stop - part.start for part in self.terminals.receivers]
        self.heard_by = 1.0 * (np.repeat(np.arange(len(sizes)), sizes)[:, None] == self.terminals.receiver_of)

    def source(self, point: Any) -> Any:
        """Gives each field at this point, by name."""

        @cache
        def field(name: str) -> Any:
            if name == "received_w":
                return self.terminals.received_w(field("channels"), field("beamformers"))
            return getattr(self, f"_{name}")(point.read)

        return field

    def back(self, point: Any, design: Design, by: Derivatives) -> Derivatives:
        """Derivatives by the design's fields, as those by what the point reads."""
        builder, found, by = self.builder, dict[str, Any](), dict(by)
        if "received_w" in by:
            channels, beams = self.terminals.oriented(design.channels), design.beamformers
            by_heard = 2 * (self.heard_by @ by["received_w"]) * (channels @ beams)
            by["beamformers"] = by.get("beamformers", 0) + channels.conj().mT @ by_heard
            by["channels"] = by.get("channels", 0) + self.terminals.oriented(by_heard @ beams.conj().mT)
        if "rates" in by:
            found["rates"] = by["rates"][self.problem.served] * BITS_PER_NAT
        if "power_w" in by:
            found["power"] = float(by["power_w"]) * self.problem.power_w
        if "beamformers" in by:
            by_beams = self._banded(by["beamformers"])[:, :, self.columns]
            found["beams"] = builder.scaled(by_beams, is_gradient=True).reshape(-1, builder.antennas)
        if "channels" in by:
            by_channels = self._banded(by["channels"])[:, self.rows] / self.channel_scales
            found["channels"] = by_channels.reshape(-1, self.realization.num_antennas)
        if "coefficients" in by:
            found["coefficients"] = [np.asarray(by["coefficients"], complex)[part] for part in self._elements[1]]
        if "sinr" in by:
            times, columns = point.read("times"), self.columns[builder.owners >= 0]
            alone = point.read("message_rates") / times
            found["message_rates"] = np.atleast_2d(by["sinr"])[:, columns] * np.exp(alone) / times
            found["times"] = -found["message_rates"] * alone
        return found

    def _rates(self, read: Any) -> Any:
        rates = np.zeros(self.realization.num_users)
        rates[self.problem.served] = np.maximum(read("rates"), 1e-140) * BITS_PER_NAT
        return rates

    def _power_w(self, read: Any) -> float:
        return read("power") * self.problem.power_w

    def _sinr(self, read: Any) -> Any:
        if max(self.builder.counts) > 1:
            raise UnsupportedProblemError(
                "a design's sinr can be climbed only with one stream for each user, since several share one log-det "
                "rate in many ways: read its rates"
            )
        sinr = np.zeros((self.builder.subcarriers, len(self.streams)))
        sinr[:, self.columns[self.builder.owners >= 0]] = np.expm1(read("message_rates") / read("times"))
        return self._shaped(sinr)

    def _channels(self, read: Any) -> Complex:
        channels = np.zeros((self.builder.subcarriers, *self.realization.direct.shape[-2:]), complex)
        channels[:, self.rows] = read("channels").reshape(len(channels), len(self.rows), -1) / self.channel_scales
        return self._shaped(channels)

    def _beamformers(self, read: Any) -> Complex:
        beams = self.builder.in_root_watts(read("beams").reshape(self.builder.subcarriers, -1, self.builder.antennas))
        beamformers = np.zeros((*beams.shape[:2], len(self.streams)), complex)
        beamformers[:, :, self.columns] = beams
        return self._shaped(beamformers)

    def _coefficients(self, read: Any) -> Complex:
        coefficients, parts = self._elements[0].copy(), self._elements[1]
        for part, own in zip(parts, read("coefficients"), strict=True):
            coefficients[part] = own
        return coefficients

    @cached_property
    def _elements(self) -> tuple[Complex, list[Index]]:
        """All coefficients at rest, and where those of each surface that is climbed lie among them."""
        hardware, elements = self.problem.hardware, self.realization.num_elements
        resting = [each for each in hardware.scatterings(hardware.resting()) if each]
        if any(each.by_subcarrier for each in resting) or any(each.ndim == 3 for each in hardware.resting()):
            raise UnsupportedProblemError(
                "a design's coefficients can be climbed only where each element has one: not on a ConnectedModel, nor "
                "with frequencies_hz. Read its channels"
            )
        fronts = np.concatenate([np.empty(0, complex), *(each.front() for each in resting)])
        places = np.flatnonzero(np.isnan(hardware.with_fixed_coefficients(np.full(elements, np.nan + 0j))))
        parts = [places[self.realization.slices[index]] for index in self.problem.parametrizations]
        return hardware.with_fixed_coefficients(fronts), parts

    def _shaped(self, array: Any) -> Any:
        return array if self.layout.is_wideband else array[0]

    def _banded(self, array: Any) -> Complex:
        return np.asarray(array if self.layout.is_wideband else array[None], complex)
