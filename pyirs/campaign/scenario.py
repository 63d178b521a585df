"""What to simulate."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from pyirs import _checks
from pyirs._arrays import Immutable
from pyirs.campaign import arguments
from pyirs.campaign.trials.draws import Draws, holds_series, is_source
from pyirs.campaign.trials.generators import optimizer_rng
from pyirs.model.realization import Realization
from pyirs.optimizers.base import Optimizer
from pyirs.optimizers.scoring import scored_solve
from pyirs.store.provenance import calling_source
from pyirs.store.sweep import Grid, Point, describe
from pyirs.store.swept_values import Value
from pyirs.store.table import CORE, check_room
from pyirs.system.base import EverySlot, SlotPolicy
from pyirs.system.schedule import Schedule

_ARGUMENTS: tuple[str, ...] = ("network", "optimizers", "sweep", "trials", "seed", "store", "stop_within", "slots")
_ARGUMENTS += ("metrics", "check_share", "check_effort")
MAX_SLOTS = 10**9


class UnfitNetworkError(ValueError):
    """What ``network`` gave cannot supply the scenario's trials."""


class Scenario(Immutable):
    """A study: each optimizer solves each trial at each point of the sweep. Immutable.

    A trial's channels depend on the seed and the trial's number alone, so comparisons are paired.

    Args:
        network: A function that takes one value of each swept name. It returns a :class:`Network`, any other
            object with ``draw(rng)``, or a sequence of realizations, whose item t is trial t. Where it would
            take no name, give that object itself. :class:`Channels` can also be given as they are to sweep
            ``power_dbm``, ``noise_dbm`` or ``bits``. It may edit and return a shared object.
        optimizers: Optimizers by name. To sweep a setting, give a function of swept names that returns the
            optimizer; ``network`` then need not take those names.
        sweep: Each name's values: numbers, strings, None or tuples of them. All combinations are run.
        trials: Draws per point: one count, or a dict with one for each optimizer.
        seed: A whole number of at least 0.
        store: What to keep besides the rates: any of ``"designs"``, ``"channels"`` and ``"histories"``.
        stop_within: End a point before ``trials`` once every optimizer's 95% interval for the mean ``min_rate``
            is within ± this many bit/s/Hz. A dict names other metrics, as in ``{"sum_rate": 0.1}``.
        slots: Make each trial one ``network.drop`` of this many slots. ``rates`` are then the users' throughputs.
            An optimizer may be :class:`Scheduled` or :class:`SlowSurface`; any other solves every slot.
            Your own channels are a sequence of series, whose item t holds the slots of trial t, or one long sequence
            of realizations, which is cut into series of ``slots``.
        metrics: Your own figures by name. Each ``function(solution)`` returns one number, which is stored for each
            trial. With ``slots`` it gets the :class:`Schedule`. The name then works wherever a metric does.
        check_share: The share of the trials, 0 to 1, that are solved a second time with more effort. Tables then give
            the :meth:`Trials.shortfall` beside the means, which stay those of the optimizers' own effort.
        check_effort: That second solve multiplies each optimizer's ``effort`` by this.
    """

    network: Any
    optimizers: dict[str, Any]
    sweep: dict[str, tuple[Value, ...]]
    trials: int | dict[str, int]
    seed: int
    store: tuple[str, ...]
    stop_within: dict[str, float] | None
    slots: int | None
    metrics: dict[str, Callable[[Any], float]]
    check_share: float
    check_effort: int
    _grid: Grid
    _counts: dict[str, int]
    _names: dict[str, list[str]]
    _network_names: list[str]
    _source: str

    def __init__(
        self,
        *,
        network: Any,
        optimizers: Mapping[str, Optimizer | SlotPolicy | Callable[..., Optimizer | SlotPolicy]],
        sweep: Mapping[str, Iterable[Any]] | None = None,
        trials: int | Mapping[str, int] = 100,
        seed: int = 0,
        store: str | Iterable[str] = (),
        stop_within: float | Mapping[str, float] | None = None,
        slots: int | None = None,
        metrics: Mapping[str, Callable[[Any], float]] | None = None,
        check_share: float = 0.0,
        check_effort: int = 8,
    ) -> None:
        grid = Grid({} if sweep is None else sweep)
        slots = None if slots is None else _checks.count("slots", slots, most=MAX_SLOTS)
        optimizers, store = arguments.named_optimizers(optimizers), arguments.storable(store)
        if slots and store:
            raise ValueError(f"store={store!r} cannot be kept for every slot: leave it out, and use scenario.solve")
        metrics = arguments.named_metrics({} if metrics is None else metrics, grid)
        check_share = _checks.within("check_share", check_share, 0, 1)
        if slots and check_share:
            raise ValueError(f"check_share={check_share} compares single solves: use it in a scenario without slots")
        names = {name: arguments.names_taken(name, optimizer, grid, slots) for name, optimizer in optimizers.items()}
        optimizers_take = {name for taken in names.values() for name in taken}
        network = arguments.swept_channels(network, grid, optimizers_take)
        counts = arguments.trial_counts(trials, optimizers)
        check_room(grid.size * sum(counts.values()) * 8 * len(CORE))
        self.__dict__.update(
            network=network,
            optimizers=optimizers,
            sweep=dict(grid.axes),
            trials=dict(counts) if isinstance(trials, Mapping) else max(counts.values()),
            seed=_checks.count("seed", seed, least=0),
            store=store,
            slots=slots,
            stop_within=arguments.stop_widths(stop_within, metrics),
            metrics=metrics,
            check_share=check_share,
            check_effort=_checks.count("check_effort", check_effort, least=2),
            _grid=grid,
            _counts=counts,
            _names=names,
            _network_names=arguments.network_names(network, grid, optimizers_take),
            _source=calling_source(network),
        )
        if is_source(network):
            self._build({})

    def draw(self, trial: int, **point: Any) -> Realization:
        """The very realization that a campaign uses in ``trial``, given one value of each swept name.

        With ``slots``, it is the drop's first slot.
        """
        return next(self.draw_slots(trial, **point))

    def draw_slots(self, /, trial: int, **point: Any) -> Iterator[Realization]:
        """The slots of ``trial`` in turn, as every optimizer sees them. Without ``slots`` there is one."""
        trial = _checks.count("trial", trial, least=0)
        draws = self._draws(self._whole(point), trial + 1, alone=True)
        return draws.slots(trial) if self.slots else iter([draws.realization(trial)])

    def solve(self, optimizer: str, /, trial: int, **point: Any) -> Any:
        """Repeats one trial of the optimizer of that name, here and now. If the trial failed, this raises.

        Returns:
            A :class:`Solution`. With ``slots``, a :class:`Schedule` that keeps each slot's solution.
        """
        _checks.one_of("optimizer", optimizer, self.optimizers)
        trial, point = _checks.count("trial", trial, least=0), self._whole(point)
        draws = self._draws(point, trial + 1, alone=True)
        return self._result(self._optimizer(optimizer, point), draws, trial, keep=True)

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
        if not is_source(source):
            source = source(**{name: point[name] for name in self._network_names})
        if not is_source(source):
            raise TypeError(f"network returned a {type(source).__name__}: return a Network or a list of Realizations")
        trials = trials or max(self._counts.values())
        if self.slots and not hasattr(source, "drop"):
            if not isinstance(source, Sequence):
                raise UnfitNetworkError(
                    f"slots={self.slots} needs drops, and a {type(source).__name__} has no drop(rng): give a Network, "
                    "or a list of series of realizations"
                )
            if (held := len(source) if holds_series(source) else len(source) // self.slots) < trials:
                raise UnfitNetworkError(
                    f"trials={trials} is more than the {held} series of slots={self.slots} that network holds"
                    f"{describe(point)}: give fewer trials or slots"
                )
        if not self.slots and not hasattr(source, "draw") and len(source) < trials:
            raise UnfitNetworkError(
                f"trials={trials} is more than the {len(source)} realizations that network holds{describe(point)}: "
                f"give at most trials={len(source)}"
            )
        return source

    def _draws(self, point: Point, trials: int | None = None, *, alone: bool = False) -> Draws:
        trials = trials or max(self._counts.values())
        return Draws(self._build(point, trials), self.seed, 0 if alone else trials, self.slots)

    def _optimizer(self, name: str, point: Point) -> Any:
        optimizer = self.optimizers[name]
        if self._names[name]:
            optimizer = optimizer(**{swept: point[swept] for swept in self._names[name]})
            arguments.check_optimizer(f"optimizers[{name!r}](...)", optimizer, self.slots)
        return optimizer

    def _result(self, optimizer: Any, draws: Draws, trial: int, *, keep: bool = False) -> Any:
        rng = optimizer_rng(self.seed, trial)
        if self.slots:
            return run_slots(optimizer, draws.slots(trial), rng, keep=keep)
        return scored_solve(optimizer, draws.realization(trial), rng)

    def __repr__(self) -> str:
        sizes = f"trials={self.trials}" + f", slots={self.slots}" * bool(self.slots)
        return f"<Scenario of {list(self.optimizers)} over {self._grid}, {sizes}, seed={self.seed}>"


def run_slots(optimizer: Any, slots: Iterator[Realization], rng: Any, *, keep: bool = False) -> Schedule:
    policy = optimizer if isinstance(optimizer, SlotPolicy) else EverySlot(optimizer)
    return policy.run(slots, rng, keep, progress=False)
