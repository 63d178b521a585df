"""The hard cases again, with each of the features that an optimizer may declare."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from pyirs.model.errors import UnsupportedProblemError
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.stations import StationModel
from pyirs.model.surfaces.passive import SurfaceModel
from pyirs.model.wideband import Wideband
from pyirs.testing._cases import ELEMENTS, ORDINARY, case_name, rayleigh, variants
from pyirs.testing._networks import NETWORKS

SUBCARRIERS = 3
LINK_FEATURES = ("user_antennas", "uplink", "subcarriers")


def families(features: Collection[str]) -> list[tuple[str, ...]]:
    """Each feature alone, and those of the links together."""
    together = tuple(name for name in LINK_FEATURES if name in features)
    alone = [(name,) for name in (*LINK_FEATURES, "coupling") if name in features]
    return alone + [together] * (len(together) > 1)


def prefix(family: tuple[str, ...]) -> str:
    return f"{' and '.join(family)}: "


def feature_inputs(features: Collection[str], users: int = 2) -> tuple[dict[str, Realization], dict[str, Realization]]:
    """The cases with one station and passive surfaces, and those with other hardware or several stations."""
    hard, wider = dict[str, Realization](), dict[str, Realization]()
    for family in families(features):
        base = problem(family, users)
        hard |= {prefix(family) + case_name(kind, 2): case for kind, case in variants(base)}
        hard |= {prefix(family) + name: case for name, case in _own_cases(family, base)}
        for network, change in NETWORKS.items():
            try:
                if (case := change(base)) is not None:
                    wider[f"{prefix(family)}{network}"] = case
            except UnsupportedProblemError:  # the model has no such problem
                continue
    for family in [(), *families(features)] if "service" in features else []:
        wider[prefix((*family, "service")) + case_name(ORDINARY, 3)] = _served_by_some(problem(family, users, 3))
    return hard, wider


def problem(
    family: Collection[str], users: int, antennas: int = 2, elements: int = ELEMENTS, **sizes: Any
) -> Realization:
    """A Rayleigh case with these features. Users have unlike numbers of antennas, and unlike budgets."""
    counts = sizes.get("counts") or [1 + ("user_antennas" in family and user % 2 == 0) for user in range(users)]
    count = sizes.get("subcarriers", SUBCARRIERS)
    draws = [rayleigh(sum(counts), antennas, elements, seed) for seed in range(count if "subcarriers" in family else 1)]
    case = draws[0].replace(user_antennas=counts)
    if "subcarriers" in family:
        links = [[getattr(draw, name) for draw in draws] for name in Layout(case).links]
        case = Wideband(*links, power_w=case.power_w, noise_w=case.noise_w, user_antennas=counts)
    if "coupling" in family:
        matrix = np.random.default_rng(elements).standard_normal((elements, elements, 2)) @ [1, 1j]
        case = case.replace(coupling=0.6 * (matrix + matrix.T) / np.linalg.norm(matrix + matrix.T, 2))
    if "uplink" in family:
        case = case.uplink(power_w=case.power_w / users * np.linspace(0.5, 1.5, users))
    return case


def _own_cases(family: tuple[str, ...], base: Any) -> Iterator[tuple[str, Realization]]:
    users = base.num_users
    yield "K = 1", problem(family, 1)
    yield "K = 3 > N = 1", problem(family, 3, 1)
    yield "M = 1", problem(family, users, elements=1)
    if "user_antennas" in family:
        yield "more antennas than the station has", problem(family, users, counts=[3] * users)
        first = np.cumsum([0, *base.user_antennas[:-1]]).repeat(base.user_antennas)
        yield (
            "channels of rank one",
            base.replace(direct=base.direct[..., first, :], reflected=base.reflected[..., first, :]),
        )
    if "subcarriers" in family:
        alive = (np.arange(SUBCARRIERS) != 1)[:, None, None]
        yield "F = 1", problem(family, users, subcarriers=1)
        yield "a dead subcarrier", base.replace(direct=base.direct * alive, reflected=base.reflected * alive)
        yield "assigned subcarriers", base.assigned((np.arange(SUBCARRIERS)[:, None] + np.arange(users)) % 3 > 0)
    if "coupling" in family:
        one_way = np.kron([[0, 0], [1, 0]], np.ones((ELEMENTS // 2,) * 2)) * base.coupling
        yield "paths over two surfaces", base.replace(coupling=one_way, surfaces=[SurfaceModel(ELEMENTS // 2)] * 2)
        yield "zero coupling", base.replace(coupling=0 * one_way)


def _served_by_some(case: Realization) -> Realization:
    """Three stations, of which each user has two."""
    stations = [StationModel(1, power_w=share * case.power_w) for share in (0.5, 0.3, 0.2)]
    return case.replace(stations=stations, service=np.arange(case.num_users)[:, None] % 3 != np.arange(3))
