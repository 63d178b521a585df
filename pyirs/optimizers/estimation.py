"""The model of estimation errors: how an estimate is drawn, and what could lie behind one."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.model.hardware import Configuration, Hardware
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.stations import spans

MAX_CASCADE = 2**29  # 8 GiB


def estimate(realization: Realization, nmse: float, generator: np.random.Generator) -> Realization:
    """Each link plus Gaussian errors. The direct links come first, so that their errors do not depend on the
    surfaces."""
    links = {}
    for name, (link, error_ratio) in _links(realization, nmse).items():
        deviations, links[name] = np.sqrt(_mean_powers(realization, name, link) * error_ratio / 2), link.copy()
        for part in _by_surface(realization, name):
            links[name][part] += deviations[part] * _gaussians(generator, link[part].shape)
    return realization.replace(**links)


class ChannelPosterior:
    """The channels behind an estimate, for links whose entries are Gaussian and independent.

    Each is Gaussian about ``mean``, the estimate over ``1 + nmse``, with ``nmse`` times the mean's own mean power.
    """

    def __init__(self, estimated: Realization, nmse: float) -> None:
        links = _links(estimated, nmse)
        self.nmse, self.has_hops = nmse, "incident" in links
        self.mean = estimated.replace(**{name: link / (1 + ratio) for name, (link, ratio) in links.items()})
        self.variances = {
            name: _mean_powers(estimated, name, link) * ratio / (1 + ratio) ** 2
            for name, (link, ratio) in links.items()
        }

    def for_design(self) -> Realization:
        """The mean, with room in each amplifier's budget for the power that the errors add."""
        spare = math.sqrt(1 + self.nmse)
        return Layout(self.mean).derive(
            surfaces=[
                replace(each, **dict[str, Any](power_w=each.power_w / spare)) if each.amplifies else each
                for each in self.mean.surfaces
            ],
        )

    def samples(self, count: int, generator: np.random.Generator) -> Iterator[Realization]:
        """Realizations that could be the true one, in pairs on opposite sides of the mean."""
        for _ in range(count // 2):
            errors = {
                name: np.sqrt(variance / 2) * _gaussians(generator, variance.shape)
                for name, variance in self.variances.items()
            }
            for sign in 1, -1:
                yield Layout(self.mean).derive(
                    **{name: getattr(self.mean, name) + sign * error for name, error in errors.items()}
                )

    def errors(self, configuration: Configuration, count: int, generator: np.random.Generator) -> Complex:
        """(count, K, N) deviations of the combined channels at a configuration, in pairs of opposite sign."""
        mean = self.mean
        if self.has_hops:
            return (
                np.array([Hardware(each).effective(configuration).channels for each in self.samples(count, generator)])
                - Hardware(mean).effective(configuration).channels
            )
        variances = self.variances["direct"].copy()
        for part, scattering in zip(mean.slices, Hardware(mean).scatterings(configuration), strict=True):
            if scattering is not None and part.stop > part.start:
                gains = np.abs(scattering.through(np.ones((mean.num_users, part.stop - part.start), complex))) ** 2
                variances += gains.sum(1, keepdims=True) * self.variances["cascade"][:, part.start]
        half = _gaussians(generator, (mean.num_users, count // 2, mean.num_antennas)) / math.sqrt(2)
        if count // 2 >= 2 * mean.num_antennas:  # with the exact covariance, a design cannot aim at the samples' gaps
            half = np.linalg.qr(half)[0] * math.sqrt(count // 2)
        half = half.transpose(1, 0, 2) * np.sqrt(variances)
        return np.concatenate([half, -half])


def _links(realization: Realization, nmse: float) -> dict[str, tuple[Complex, float]]:
    """What is estimated, each with its own normalized error. Two hops share theirs so that their product has
    ``nmse``."""
    if not (Layout(realization).is_coupled or any(surface.needs_hops for surface in realization.surfaces)):
        if (size := realization.direct.size * realization.num_elements) > MAX_CASCADE:
            raise ValueError(
                f"an estimate of these cascades holds {size:,} numbers, past the limit of {MAX_CASCADE:,}: "
                "estimate within each cell, as PerCell(ImperfectCSI(...)), or use fewer elements or subcarriers"
            )
        return {"direct": (realization.direct, nmse), "cascade": (realization.cascade, nmse)}
    per_hop = nmse / (math.sqrt(1 + nmse) + 1)
    return {name: (link, nmse if name == "direct" else per_hop) for name, link in Layout(realization).links.items()}


def _by_surface(realization: Realization, name: str) -> list[Any]:
    parts = [part for part in realization.slices if part.stop > part.start]
    axes = Layout(realization).axes(name)
    return [(slice(None),) * axes.index("element") + (part,) for part in parts] if "element" in axes else [np.s_[:]]


def _mean_powers(realization: Realization, name: str, link: Complex) -> Real:
    """For each entry, the mean power of its link: that between one station, one surface and one user."""
    powers, axes = np.abs(link) ** 2, Layout(realization).axes(name)
    within = tuple(place for place, axis in enumerate(axes) if not axis.startswith("user"))
    stations = spans([station.antennas for station in realization.stations]) if "antenna" in axes else [np.s_[:]]
    for part in _by_surface(realization, name):
        for antennas in stations:
            block = powers[part][..., antennas]
            block[...] = block.mean(within, keepdims=True)
    for rows in spans(realization.user_antennas) if "user_antenna" in axes else ():
        block = np.moveaxis(powers, axes.index("user_antenna"), 0)[rows]
        block[...] = block.mean(0)
    return powers


def _gaussians(generator: np.random.Generator, shape: tuple[int, ...]) -> Complex:
    """Entries whose real and imaginary parts are standard normal."""
    return generator.standard_normal((*shape[:-1], 2 * shape[-1])).view(complex)
