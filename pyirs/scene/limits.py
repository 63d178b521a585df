"""How large a scene may be. Each limit is checked before anything of that size is allocated."""

from collections.abc import Sequence

from pyirs.model.coupling import MAX_ONE_WAY

MAX_GROUP_GAINS = 2**26
MAX_SINGLE_STATION_GAINS = 2**28
MAX_DROP_GAINS = 2**26
MAX_DROP_LINKS = 2**23
MAX_LISTED_LINKS = 2**20
MAX_SUBCARRIERS = 2**16


def check_single_station(users: int, antennas: int, elements: Sequence[int]) -> None:
    """For a network of one station, which draws from one transmitter at a time."""
    if users + antennas + sum(elements) <= 2**13:
        return
    largest = max(elements, default=0)
    _check(max(users * antennas, largest * antennas, users * largest), MAX_GROUP_GAINS, "gains from one transmitter")
    _check(_pairs(users, antennas, sum(elements)), MAX_SINGLE_STATION_GAINS, "gains")


def check_drop(
    users: int, antennas: Sequence[int], elements: Sequence[int], *, rows: int | None = None, subcarriers: int = 1
) -> None:
    """``rows`` counts all users' antennas, which is one each by default."""
    _check(_pairs(users, len(antennas), len(elements)), MAX_DROP_LINKS, "links")
    gains = subcarriers * _pairs(rows or users, sum(antennas), sum(elements))
    _check(gains, MAX_DROP_GAINS, "gains" if subcarriers == 1 else f"gains over its {subcarriers} subcarriers")


def check_coupled(elements: Sequence[int]) -> None:
    _check(sum(elements), MAX_ONE_WAY, "elements, with coupling or links among them")


def check_listing(users: int, stations: int, surfaces: int) -> None:
    _check(_pairs(users, stations, surfaces), MAX_LISTED_LINKS, "links to list or plot")


def _pairs(users: int, transmitters: int, reflectors: int) -> int:
    return users * transmitters + reflectors * transmitters + users * reflectors


def _check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise ValueError(
            f"the scene has {count:,} {what}, past the limit of {limit:,}: "
            "use fewer users, stations, antennas, surfaces or elements"
        )
