"""Scenes that are ready made."""

import math

from pyirs import _checks
from pyirs.scene.arrays import MAX_ELEMENTS, ULA, URA
from pyirs.scene.entities import IRS, BaseStation, User
from pyirs.scene.network import Network
from pyirs.scene.regions import Rectangle

__all__ = ["paper"]

_MAX_USERS = 10_000


def paper(
    power_dbm: float = 10.0,
    *,
    antennas: int = 1,
    elements: int | tuple[int, int] = 60,
    users: int | None = None,
    bits: int | None = None,
    sic_residual: float = 0.0,
) -> Network:
    """The scene of Yang, Xu and Liang (arXiv:1907.03133). Pass it as a :class:`~pyirs.Scenario`'s ``network``.

    A base station at (0, 0, 10) m, a surface with λ/8 spacing at (25√2, 25√2, 10) m, 2.5 GHz, noise of −114 dBm,
    and :class:`~pyirs.Network`'s default links.

    Args:
        power_dbm: The transmit power.
        antennas: N, in a line along y at λ/2.
        elements: M, or (rows, columns). M is laid out as near to a square as its factors allow, so 60 is
            6 rows of 10. With 0 there is no surface.
        users: K, dropped at each draw in x from 30 to 50 m and y from 10 to 30 m, at a height of 1.5 m.
            None for the paper's two fixed users, at (32.52, 23.48, 1.5) and (48.45, 19.55, 1.5).
        bits: The surface's phase resolution. None for continuous phases.
        sic_residual: The share, 0 to 1, of each cancelled stream's power that stays as interference.
    """
    if users is None:
        placed = [User((32.52, 23.48, 1.5)), User((48.45, 19.55, 1.5))]
    else:
        area = Rectangle(x=(30, 50), y=(10, 30), z=1.5)
        placed = [User(area) for _ in range(_checks.count("users", users, most=_MAX_USERS))]
    array = ULA(_checks.count("antennas", antennas, most=MAX_ELEMENTS))
    corner = 25 * math.sqrt(2)
    return Network(
        BaseStation((0, 0, 10), array=array, power_dbm=power_dbm),
        surfaces=[IRS((corner, corner, 10), array=URA(*grid, spacing=1 / 8), bits=bits) for grid in _grids(elements)],
        users=placed,
        sic_residual=sic_residual,
    )


def _grids(elements: int | tuple[int, int]) -> list[tuple[int, int]]:
    if isinstance(elements, tuple | list) and len(elements) == 2:
        return [(elements[0], elements[1])]
    count = _checks.count("elements", elements, least=0, most=MAX_ELEMENTS)
    if not count:
        return []
    rows = max(factor for factor in range(1, math.isqrt(count) + 1) if count % factor == 0)
    return [(rows, count // rows)]
