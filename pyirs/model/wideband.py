"""One draw of all channels on every subcarrier of a band."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyirs import _checks
from pyirs.model.layout import Layout
from pyirs.model.realization import BaseRealization, Realization

if TYPE_CHECKING:  # so that it passes wherever a realization is asked for
    Base = Realization
else:
    Base = BaseRealization


class Wideband(Base):
    """The channels of one draw on F subcarriers, which one setting of the surfaces must serve. Immutable.

    It takes the arguments of :class:`Realization` and has its methods, with a leading axis on each link: ``direct`` is
    (F, R, N), ``incident`` (F, M, N), ``reflected`` (F, R, M) and ``cascade`` (F, R, M, N). Powers, noises and
    ``bandwidth_hz`` are those of the whole band, and each subcarrier has 1 / F of the noise. A solution shares the
    power among the subcarriers, and its rates are means over them.

    ``wideband[f]`` is subcarrier f as a :class:`Realization`, with 1 / F of every budget, noise and bandwidth.
    """

    _wideband = True

    @property
    def num_subcarriers(self) -> int:
        return len(self.direct)

    @property
    def assignment(self) -> NDArray[np.bool_] | None:
        """(F, K) who may use each subcarrier, as :meth:`assigned` set it. None if everyone may."""
        return self._assignment

    def assigned(self, assignment: ArrayLike) -> Self:
        """The same channels, where user k may be served on subcarrier f only if ``assignment[f, k]`` is true."""
        allowed = _checks.frozen_array("assignment", assignment, float)
        _checks.shaped("assignment", allowed, (self.num_subcarriers, self.num_users), "(F, K)")
        if not ((allowed == 0) | (allowed == 1)).all():
            raise ValueError("assignment holds numbers other than 0 and 1: give True or False for each user")
        return Layout(self).derive(_assignment=allowed == 1)

    def __len__(self) -> int:
        return self.num_subcarriers

    def __iter__(self) -> Iterator[Realization]:
        return (self[subcarrier] for subcarrier in range(len(self)))

    def __getitem__(self, subcarrier: int) -> Realization:
        index = _checks.count("subcarrier", subcarrier, least=-(2**62))
        if not -len(self) <= index < len(self):
            raise IndexError(f"subcarrier={index} is out of range: give 0 to {len(self) - 1}")
        band = Layout(self).subband([index % len(self)])
        narrow = object.__new__(Realization)
        vars(narrow).update(
            vars(band), _assignment=None, **{name: link[0] for name, link in Layout(band).links.items()}
        )
        return Layout(narrow).derive()
