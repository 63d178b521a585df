"""What a source of channels may offer a campaign beyond ``draw``, without making it public."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any


class DrawsInBlocks:
    """A source that is faster for many trials at once, as a ray tracer is. Each hook is optional."""

    _batch_size: Any  # so many trials are drawn faster together than apart
    _tolerance: Any  # how closely its channels repeat, if not to one part in a million
    _draw_many: Any  # realizations, for a list of generators
    _drop_many: Any  # drops, likewise
    _stale: Any  # whether pyirs 0.1.0 gave other channels for any of some generators


class Sweepable:
    """A sequence of realizations that can be swept as it is, in some of its settings."""

    _sweepable: Any  # their names
    _swept: Any  # the sequence, for some of their values


def block_method(source: Any, verb: str) -> Callable[[Sequence[Any]], Sequence[Any]] | None:
    """For ``"draw"`` or ``"drop"``. None also where the single form has been overridden, which it would not follow."""
    for names in [getattr(source, "__dict__", {}), *map(vars, type(source).__mro__)]:
        if f"_{verb}_many" in names:
            return getattr(source, f"_{verb}_many")
        if verb in names:
            break
    return None


def block_size(source: DrawsInBlocks) -> int:
    return source._batch_size


def tolerance(source: Any, default: float) -> float:
    return getattr(source, "_tolerance", default)


def may_be_stale(source: Any) -> bool:
    return hasattr(source, "_stale")


def is_stale(source: DrawsInBlocks, rngs: Iterable[Any]) -> bool:
    return source._stale(rngs)


def sweepable_names(channels: Any) -> tuple[str, ...]:
    return getattr(channels, "_sweepable", ())


def swept(channels: Sweepable, **point: Any) -> Sequence[Any]:
    return channels._swept(**point)
