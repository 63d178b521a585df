"""Many draws, and an optimizer's designs for them, as stacked arrays."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs.model.hardware import Hardware
from pyirs.model.layout import PER_USER, Layout
from pyirs.model.realization import Realization, check_realization
from pyirs.model.solution import NOMASolution, Solution
from pyirs.optimizers.base import Optimizer, check_is_optimizer
from pyirs.optimizers.scoring import scored_solve

MAX_NUMBERS = 2**27  # 2 GiB of complex numbers, which the realizations hold once more


class Batch:
    """T realizations of one shape as NumPy arrays, whose first axis is the draw. :meth:`draw` is the usual way.

    Args:
        realizations: Any sequence of them, such as :class:`~pyirs.Channels` from a file.
        optimizer: Solves each of them, for labels.
        rng: A seed, a ``numpy.random.Generator`` or None, for the optimizer.

    Attributes:
        channels: By name: ``direct``, then ``incident`` and ``reflected`` or else ``cascade``, ``noise_w`` (T, K) and
            ``power_w`` (T,). Where the realizations have them, also ``serving``, ``service``, ``user_power_w``,
            ``coupling``, and for STAR surfaces ``behind`` (T, surfaces, K).
        designs: The optimizer's designs, by the names of a solution's arguments, ready for :func:`rates`.
            ``configuration`` is a list with one array for each surface. ``clusters`` is (T, K): each user's cluster.
        scores: Its ``rates`` (T, K), ``value`` (T,), and ``feasible`` (T,), which is False where a demand was not met.
        realizations: The realizations themselves.
        solutions: The optimizer's solutions. With no optimizer, these, ``designs`` and ``scores`` are empty.
    """

    def __init__(
        self, realizations: Iterable[Realization], *, optimizer: Optimizer | None = None, rng: Seed = None
    ) -> None:
        if optimizer is not None:
            check_is_optimizer("optimizer", optimizer)
        rng = _checks.generator(rng)
        self.realizations = _alike(realizations)
        self.channels = _stacked([arrays_of(each) for each in self.realizations])
        self.solutions: tuple[Solution, ...] = ()
        if optimizer is not None:
            self.solutions = tuple(scored_solve(optimizer, each, rng) for each in self.realizations)
        by_phases = Hardware(self.realizations[0]).by_phases
        self.designs = _stacked([_design(each, by_phases) for each in self.solutions])
        self.scores = _stacked(
            [{"rates": s.rates, "value": s.value, "feasible": s.status != "infeasible"} for s in self.solutions]
        )

    @classmethod
    def draw(cls, network: Any, size: int, *, optimizer: Optimizer | None = None, rng: Seed = None) -> Self:
        """``size`` draws of a :class:`~pyirs.Network`, or of anything else with ``draw(rng)``.

        Under one seed the channels do not depend on the optimizer, and a larger batch starts with the smaller one.
        """
        check_network(network)
        size, (for_draws, for_solves) = _checks.count("size", size), _checks.generator(rng).spawn(2)
        first = network.draw(for_draws)
        _check_size(first, size)
        return cls([first, *(network.draw(for_draws) for _ in range(size - 1))], optimizer=optimizer, rng=for_solves)

    def __len__(self) -> int:
        return len(self.realizations)

    def __repr__(self) -> str:
        return f"<Batch of {len(self)} like {self.realizations[0]!r}{', with designs' * bool(self.solutions)}>"


def check_network(network: Any) -> None:
    _checks.not_a_class("network", network)
    if not callable(getattr(network, "draw", None)):
        raise TypeError(f"network is a {type(network).__name__}, which has no draw method: give a Network")


def arrays_of(realization: Realization) -> dict[str, Any]:
    """All that may differ among the draws of a batch."""
    layout, users = Layout(realization), realization.num_users
    arrays = layout.links | {name: layout.options[name] for name in (*PER_USER, "coupling")}
    arrays |= {"noise_w": np.broadcast_to(realization.noise_w, users), "power_w": realization.power_w}
    if any(surface.kind == "star" for surface in realization.surfaces):
        arrays["behind"] = np.array([getattr(each, "behind", [False] * users) for each in realization.surfaces])
    return {name: array for name, array in arrays.items() if array is not None}


def structure_of(realization: Realization) -> dict[str, Any]:
    """All that they must share."""
    return {
        "arrays": {name: np.shape(array) for name, array in arrays_of(realization).items()},
        "user_antennas": realization.user_antennas,
        "stations' antennas": [station.antennas for station in realization.stations],
        "surfaces": [(each.kind, each.elements, each.noise_w, each.amplitude is None) for each in realization.surfaces],
        "sic_residual": realization.sic_residual,
    }


def _check_size(realization: Realization, size: int) -> None:
    check_realization(realization)
    if size * (each := sum(np.size(array) for array in arrays_of(realization).values())) > MAX_NUMBERS:
        raise ValueError(
            f"{size} draws of {each:,} numbers are past the limit of {MAX_NUMBERS:,} in a batch: "
            f"take at most {MAX_NUMBERS // each} at a time"
        )


def _alike(realizations: Any) -> tuple[Realization, ...]:
    if not (isinstance(realizations, Iterable) or hasattr(realizations, "__getitem__")) or hasattr(
        realizations, "num_subcarriers"
    ):
        raise TypeError(
            f"realizations is a {type(realizations).__name__}: give a list of realizations, "
            "or use Batch.draw(network, size)"
        )
    kept: list[Realization] = []
    for realization in realizations:
        check_realization(realization)
        if not kept:
            first = structure_of(realization)
            _check_size(realization, len(realizations) if hasattr(realizations, "__len__") else 1)
        for name, value in structure_of(realization).items():
            if value != first[name]:
                raise ValueError(
                    f"draw {len(kept)} has the {name} {value}, but draw 0 has {first[name]}: batch draws that are alike"
                )
        kept.append(realization)
    if not kept:
        raise ValueError("realizations is empty: give at least one")
    return tuple(kept)


def _design(solution: Solution, by_phases: bool) -> dict[str, Any]:
    design = {name: getattr(solution, name) for name in solution.design_fields}
    design.pop("configuration", None), design.pop("slot_configurations", None)
    if not by_phases and len(design.get("phases", ())):
        del design["phases"]
        design["configuration"] = solution.configuration
    if isinstance(solution, NOMASolution):
        design["clusters"] = np.zeros(len(solution.rates), np.intp)
        for label, users in enumerate(solution.clusters):
            design["clusters"][users] = label
    return {name: value for name, value in design.items() if value is not None}


def _stacked(rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    def stack(name: str, arrays: Sequence[Any]) -> NDArray[Any]:
        if len(arrays) < len(rows) or len({np.shape(array) for array in arrays}) > 1:
            raise ValueError(f"the designs' {name} differ in shape from draw to draw, so they make no array")
        return np.array(arrays)

    stacked: dict[str, Any] = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        values = [row[name] for row in rows if name in row]
        by_surface = name == "configuration"
        stacked[name] = [stack(name, each) for each in zip(*values, strict=True)] if by_surface else stack(name, values)
    return stacked
