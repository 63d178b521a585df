"""Checks a scenario's arguments, and works out which swept names each of its functions takes."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pyirs import _checks, _sources
from pyirs.campaign.trials.draws import is_source
from pyirs.optimizers.base import check_is_optimizer
from pyirs.results.optimizer_trials import BUILT_IN_METRICS
from pyirs.store.sweep import Grid
from pyirs.store.swept_values import checked_text
from pyirs.store.table import STORABLE
from pyirs.system.base import SlotPolicy

_STOP_METRICS = ("min_rate", "sum_rate", "power_w", "value")


def swept_channels(network: Any, grid: Grid, optimizers_take: set[str]) -> Any:
    channels: Any = network.channels if isinstance(network, _SweptChannels) else network
    if not issubclass(type(channels), Sequence):
        return network
    swept = grid.axes.keys() - (optimizers_take - {"power_dbm"})
    if names := [name for name in _sources.sweepable_names(channels) if name in swept]:
        return _SweptChannels(channels, names)
    return getattr(channels, "with_power", channels) if "power_dbm" in swept else channels


class _SweptChannels:
    def __init__(self, channels: Any, names: list[str]) -> None:
        self.channels = channels
        self.__signature__ = inspect.Signature([inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY) for n in names])

    def __call__(self, **point: Any) -> Any:
        return _sources.swept(self.channels, **point)


def network_names(network: Any, grid: Grid, optimizers_take: set[str]) -> list[str]:
    needed = [name for name in grid.axes if name not in optimizers_take]
    if is_source(network):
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


def named_optimizers(optimizers: Any) -> dict[str, Any]:
    if not isinstance(optimizers, Mapping) or not optimizers:
        raise TypeError(f"optimizers={optimizers!r} names no optimizer: give a dict, {{'NOMA': JointOptimizer()}}")
    for name in optimizers:
        if not isinstance(name, str) or not name:
            raise TypeError(f"optimizers has the key {name!r}: name each optimizer with a string that is not empty")
    return {checked_text("the optimizer's name", name): optimizer for name, optimizer in optimizers.items()}


def names_taken(name: str, optimizer: Any, grid: Grid, slots: int | None) -> list[str]:
    """The swept names that an optimizer's function takes; none for an optimizer itself."""
    is_function = callable(optimizer) and not hasattr(optimizer, "solve")
    taken = [swept for swept in grid.axes if is_function and swept in inspect.signature(optimizer).parameters]
    if not taken:
        check_optimizer(f"optimizers[{name!r}]", optimizer, slots)
    return taken


def check_optimizer(name: str, optimizer: Any, slots: int | None) -> None:
    if not isinstance(optimizer, SlotPolicy):
        check_is_optimizer(name, optimizer)
    elif not slots:
        raise TypeError(f"{name} is a {type(optimizer).__name__}, which works on many slots: give Scenario(slots=...)")


def trial_counts(trials: Any, optimizers: Mapping[str, Any]) -> dict[str, int]:
    if not isinstance(trials, Mapping):
        return dict.fromkeys(optimizers, _checks.count("trials", trials))
    if set(trials) != set(optimizers):
        raise ValueError(f"trials has counts for {list(trials)}: give one for each of {list(optimizers)}")
    return {name: _checks.count(f"trials[{name!r}]", trials[name]) for name in optimizers}


def storable(store: Any) -> tuple[str, ...]:
    names = list(store) if isinstance(store, Iterable) and not isinstance(store, str) else [store]
    for name in names:
        _checks.one_of("store", name, STORABLE)
    return tuple(name for name in STORABLE if name in names)


def named_metrics(metrics: Any, grid: Grid) -> dict[str, Any]:
    if not isinstance(metrics, Mapping):
        raise TypeError(f"metrics={metrics!r} is not a dict: give one such as {{'spread': lambda s: s.rates.std()}}")
    for name, function in metrics.items():
        if not isinstance(name, str) or not name:
            raise TypeError(f"metrics has the key {name!r}: name each metric with a string that is not empty")
        if name in (*BUILT_IN_METRICS, *grid.axes, "optimizer", "trial"):
            raise ValueError(f"metrics has the name {name!r}, which is a built-in or a swept name: choose another")
        _checks.function(f"metrics[{checked_text('the name of a metric', name)!r}]", function)
    return dict(metrics)


def stop_widths(stop_within: Any, metrics: Iterable[str]) -> dict[str, float] | None:
    if stop_within is None:
        return None
    widths = stop_within if isinstance(stop_within, Mapping) else {"min_rate": stop_within}
    for metric in widths:
        _checks.one_of("stop_within's metric", metric, (*_STOP_METRICS, *metrics))
    return {metric: _checks.positive("stop_within", width) for metric, width in widths.items()} or None
