"""What to simulate."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from pyirs import _checks
from pyirs._arrays import Immutable
from pyirs.campaign.random_streams import channel_stream, optimizer_stream
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.base import Optimizer, check_is_optimizer, checked_solve
from pyirs.store.cells import CORE, STORABLE, check_room
from pyirs.store.provenance import calling_source
from pyirs.store.sweep import Grid, Point, Value, checked_text, describe

_ARGUMENTS = ("network", "optimizers", "sweep", "trials", "seed", "store", "stop_within")
_STOP_METRICS = ("min_rate", "sum_rate", "power_w")


class TooFewChannelsError(ValueError):
    """A sequence of realizations is shorter than the trials."""


class Scenario(Immutable):
    """A study: each optimizer solves each trial at each point of the sweep. Immutable.

    A trial's channels depend on the seed and the trial's number alone, so comparisons are paired.

    Args:
        network: A function that takes one value of each swept name. It returns a :class:`Network`, any other
            object with ``draw(rng)``, or a sequence of realizations, whose item t is trial t. Where it would
            take no name, give that object itself. :class:`Channels` can also be given as they are to sweep
            ``power_dbm``.
        optimizers: Optimizers by name. To sweep a setting, give a function of swept names that returns the
            optimizer; ``network`` then need not take those names.
        sweep: Each name's values: numbers, strings or None. All combinations are run.
        trials: Draws per point: one count, or a dict with one for each optimizer.
        seed: A whole number of at least 0.
        store: What to keep besides the rates: any of ``"designs"``, ``"channels"`` and ``"histories"``.
        stop_within: End a point before ``trials`` once every optimizer's 95% interval for the mean ``min_rate``
            is within ± this many bit/s/Hz. A dict names other metrics, as in ``{"sum_rate": 0.1}``.
    """

    network: Any
    optimizers: dict[str, Any]
    sweep: dict[str, tuple[Value, ...]]
    trials: int | dict[str, int]
    seed: int
    store: tuple[str, ...]
    stop_within: dict[str, float] | None
    _grid: Grid
    _counts: dict[str, int]
    _names: dict[str, list[str]]
    _network_names: list[str]
    _source: str

    def __init__(
        self,
        *,
        network: Any,
        optimizers: Mapping[str, Optimizer | Callable[..., Optimizer]],
        sweep: Mapping[str, Iterable[Any]] | None = None,
        trials: int | Mapping[str, int] = 100,
        seed: int = 0,
        store: str | Iterable[str] = (),
        stop_within: float | Mapping[str, float] | None = None,
    ) -> None:
        grid = Grid({} if sweep is None else sweep)
        if "power_dbm" in grid.axes and isinstance(network, Sequence):
            network = getattr(network, "with_power", network)  # what read_channels returns
        optimizers = _named(optimizers)
        names = {name: _names_taken(name, optimizer, grid) for name, optimizer in optimizers.items()}
        counts = _counts(trials, optimizers)
        check_room(grid.size * sum(counts.values()) * 8 * len(CORE))
        self.__dict__.update(
            network=network,
            optimizers=optimizers,
            sweep=dict(grid.axes),
            trials=dict(counts) if isinstance(trials, Mapping) else int(trials),
            seed=_checks.count("seed", seed, least=0),
            store=_storable(store),
            stop_within=_widths(stop_within),
            _grid=grid,
            _counts=counts,
            _names=names,
            _network_names=_network_names(network, grid, {name for taken in names.values() for name in taken}),
            _source=calling_source(network),
        )
        if _is_source(network):
            self._build({})

    def draw(self, trial: int, **point: Any) -> Realization:
        """The very realization that a campaign uses in ``trial``, given one value of each swept name."""
        trial = _checks.count("trial", trial, least=0)
        return self._draw(self._build(self._whole(point), trial + 1), trial)

    def solve(self, optimizer: str, /, trial: int, **point: Any) -> Solution:
        """Repeats one trial of the optimizer of that name, here and now. If the trial failed, this raises."""
        _checks.one_of("optimizer", optimizer, self.optimizers)
        realization = self.draw(trial, **point)
        solver = self._optimizer(optimizer, self._whole(point))
        return checked_solve(solver, realization, optimizer_stream(self.seed, trial))

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some arguments of the constructor changed."""
        copy = Scenario(**{name: getattr(self, name) for name in _ARGUMENTS} | changes)
        if self._source not in copy._source:
            copy.__dict__["_source"] = f"{self._source}\n{copy._source}" if copy._source else self._source
        return copy

    def _whole(self, point: Point) -> Point:
        for name in point:
            self._grid.check_name(name)
        whole = {name: values[0] for name, values in self.sweep.items() if len(values) == 1} | point
        for name, values in self.sweep.items():
            if name not in whole:
                raise TypeError(f"{name} is swept: give its value, such as {name}={values[0]!r}")
        return whole

    def _build(self, point: Point, trials: int | None = None) -> Any:
        """What the trials at this point are drawn from."""
        source = self.network
        if not _is_source(source):
            source = source(**{name: point[name] for name in self._network_names})
        if not _is_source(source):
            raise TypeError(f"network returned a {type(source).__name__}: return a Network or a list of Realizations")
        trials = trials or max(self._counts.values())
        if not hasattr(source, "draw") and len(source) < trials:
            raise TooFewChannelsError(
                f"trials={trials} is more than the {len(source)} realizations that network holds{describe(point)}: "
                f"give at most trials={len(source)}"
            )
        return source

    def _draw(self, source: Any, trial: int) -> Realization:
        drawn = hasattr(source, "draw")
        realization = source.draw(channel_stream(self.seed, trial)) if drawn else source[trial]
        if not isinstance(realization, Realization):
            giver = f"{type(source).__name__}.draw returned" if drawn else f"network[{trial}] is"
            raise TypeError(f"{giver} a {type(realization).__name__}: give a Realization")
        return realization

    def _optimizer(self, name: str, point: Point) -> Optimizer:
        optimizer = self.optimizers[name]
        if self._names[name]:
            optimizer = optimizer(**{swept: point[swept] for swept in self._names[name]})
            check_is_optimizer(f"optimizers[{name!r}](...)", optimizer)
        return optimizer

    def __repr__(self) -> str:
        return f"<Scenario of {list(self.optimizers)} over {self._grid}, trials={self.trials}, seed={self.seed}>"


def _is_source(network: object) -> bool:
    if isinstance(network, type | str | bytes):
        return False
    return callable(getattr(network, "draw", None)) or isinstance(network, Sequence)


def _network_names(network: Any, grid: Grid, optimizers_take: set[str]) -> list[str]:
    needed = [name for name in grid.axes if name not in optimizers_take]
    if _is_source(network):
        if needed:
            raise TypeError(f"network is fixed, but {needed[0]} is swept: give a function of {needed[0]}")
        return []
    if not callable(network):
        raise TypeError(f"network={network!r} cannot be drawn from: give a Network, or a function that returns one")
    signature = inspect.signature(network)
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in signature.parameters.values())
    names = [name for name in grid.axes if name in needed or name in signature.parameters or takes_any]
    try:
        signature.bind(**dict.fromkeys(names))
    except TypeError as error:
        raise TypeError(
            f"network takes ({', '.join(signature.parameters)}), but the swept names are {names} ({error}): "
            "make them agree"
        ) from None
    return names


def _named(optimizers: Any) -> dict[str, Any]:
    if not isinstance(optimizers, Mapping) or not optimizers:
        raise TypeError(f"optimizers={optimizers!r} names no optimizer: give a dict, {{'NOMA': JointOptimizer()}}")
    for name in optimizers:
        if not isinstance(name, str) or not name:
            raise TypeError(f"optimizers has the key {name!r}: name each optimizer with a string that is not empty")
    return {checked_text("the optimizer's name", name): optimizer for name, optimizer in optimizers.items()}


def _names_taken(name: str, optimizer: Any, grid: Grid) -> list[str]:
    """The swept names that an optimizer's function takes; none for an optimizer itself."""
    is_function = callable(optimizer) and not hasattr(optimizer, "solve")
    taken = [swept for swept in grid.axes if is_function and swept in inspect.signature(optimizer).parameters]
    if not taken:
        check_is_optimizer(f"optimizers[{name!r}]", optimizer)
    return taken


def _counts(trials: Any, optimizers: Mapping[str, Any]) -> dict[str, int]:
    if not isinstance(trials, Mapping):
        return dict.fromkeys(optimizers, _checks.count("trials", trials))
    if set(trials) != set(optimizers):
        raise ValueError(f"trials has counts for {list(trials)}: give one for each of {list(optimizers)}")
    return {name: _checks.count(f"trials[{name!r}]", trials[name]) for name in optimizers}


def _storable(store: Any) -> tuple[str, ...]:
    names = list(store) if isinstance(store, Iterable) and not isinstance(store, str) else [store]
    for name in names:
        _checks.one_of("store", name, STORABLE)
    return tuple(name for name in STORABLE if name in names)


def _widths(stop_within: Any) -> dict[str, float] | None:
    if stop_within is None:
        return None
    widths = stop_within if isinstance(stop_within, Mapping) else {"min_rate": stop_within}
    for metric in widths:
        _checks.one_of("stop_within's metric", metric, _STOP_METRICS)
    return {metric: _checks.positive("stop_within", width) for metric, width in widths.items()} or None
