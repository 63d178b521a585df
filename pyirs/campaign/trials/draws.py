"""Each trial's channels, from a network or from a sequence of realizations."""

import copy
import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from time import perf_counter
from typing import Any

from pyirs import _sources
from pyirs.campaign.trials.generators import Generators, channel_rng
from pyirs.model.realization import BaseRealization, Realization
from pyirs.store.resume.fingerprints import TOLERANCE
from pyirs.store.resume.optimizer_record import record

_AHEAD = 32
_QUICK_SECONDS = 1e-4


def is_source(network: object) -> bool:
    if isinstance(network, type | str | bytes):
        return False
    return any(callable(getattr(network, verb, None)) for verb in ("draw", "drop")) or isinstance(network, Sequence)


def holds_series(source: Sequence[Any]) -> bool:
    """Whether each item is the slots of one trial, and not one realization."""
    return len(source) > 0 and not isinstance(source[0], BaseRealization)


class Draws:
    """The trials of one point. Those before ``trials`` may be drawn in blocks."""

    def __init__(self, source: Any, seed: int, trials: int, slots: int | None) -> None:
        self._source, self._seed, self._trials, self._slots = source, seed, trials, slots
        self._rngs = Generators(channel_rng, seed)
        self._ahead: dict[int, Realization] = {}
        self._many: Any = _sources.block_method(source, "drop" if slots else "draw") if trials else None
        self._drawn: tuple[range, Sequence[Any] | None, list[Any]] = range(0), None, []
        self.block: int = _sources.block_size(source) if self._many else 1
        self.block_seconds = 0.0  # spent on whole blocks so far
        self.tolerance: float = _sources.tolerance(source, TOLERANCE)

    def realization(self, trial: int) -> Realization:
        """Quick draws are made a few dozen in a row, since between solves the processor's caches have lost them."""
        if (realization := self._ahead.pop(trial, None)) is None:
            began = perf_counter()
            realization = self._realization(trial)
            if perf_counter() - began < _QUICK_SECONDS and trial + _AHEAD <= self._trials and self._leaves_no_trace:
                with suppress(Exception):  # it is raised again in its own trial
                    self._ahead = {later: self._realization(later) for later in range(trial + 1, trial + _AHEAD)}
        return realization

    @cached_property
    def _leaves_no_trace(self) -> bool:
        """The user's own code might note something in a draw that the solve then reads."""
        with suppress(Exception):
            return hasattr(self._source, "draw") and not self._many and json.loads(record(self._source))["text"] == ""
        return False

    def _realization(self, trial: int) -> Realization:
        source = self._source
        if self._many and (found := self._from_block(trial)):
            realization = found[0]
        elif hasattr(source, "draw"):
            realization = source.draw(self._rngs.take(trial))
        else:
            return _checked(source[trial], f"network[{trial}] is")
        return realization if type(realization) is Realization else _checked(realization, _returned(source))

    def slots(self, trial: int) -> Iterator[Realization]:
        """One drop's slots, each drawn when it is asked for. Every call gives the same ones."""
        if not hasattr(self._source, "drop"):
            return self._series(trial, self._slots or 0)
        if self._many and (found := self._from_block(trial)):
            drop, rng = copy.deepcopy(found)  # a drop may remember its last slot
        else:
            rng = channel_rng(self._seed, trial)
            drop = self._source.drop(rng)
        return (_checked(drop.draw(rng), _returned(drop)) for _ in range(self._slots or 0))

    def _series(self, trial: int, slots: int) -> Iterator[Realization]:
        series, first, name = self._source, trial * slots, "network"
        if holds_series(series):
            series, first, name = series[trial], 0, f"network[{trial}]"
            if not isinstance(series, Sequence):
                raise TypeError(f"{name} is a {type(series).__name__}: give a list of realizations, one for each slot")
            if len(series) < slots:
                raise ValueError(f"{name} holds {len(series)} realizations: give one for each of the {slots} slots")
        return (_checked(series[index], f"{name}[{index}] is") for index in range(first, first + slots))

    def _from_block(self, trial: int) -> tuple[Any, Any] | None:
        """Blocks are aligned, so that a trial is drawn in the same company however the work is shared out."""
        trials, items, rngs = self._drawn
        if trial not in trials:
            start, began = trial - trial % self.block, perf_counter()
            trials, items = range(start, min(start + self.block, self._trials)), None
            rngs = [channel_rng(self._seed, each) for each in trials]
            with suppress(Exception):  # the trials are then drawn one by one, and only those at fault fail
                items = self._many(rngs)
            self._drawn = trials, items, rngs
            self.block_seconds += perf_counter() - began
        return None if items is None else (items[trial - trials.start], rngs[trial - trials.start])


def _returned(source: Any) -> str:
    return f"{type(source).__name__}.draw returned"


def _checked(realization: Any, giver: str) -> Any:
    if not isinstance(realization, BaseRealization):
        raise TypeError(f"{giver} a {type(realization).__name__}: give a Realization")
    return realization
