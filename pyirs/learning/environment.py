"""Any network as an environment for reinforcement learning."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyirs import _checks
from pyirs.learning.actions import Actions
from pyirs.learning.batch import check_network
from pyirs.learning.differentiable import check_scheme
from pyirs.learning.extra import load
from pyirs.model.errors import UnsupportedProblemError
from pyirs.model.layout import Layout
from pyirs.model.objectives import MAX_MIN, Objective, Terms, check_objective
from pyirs.model.realization import Realization, check_realization
from pyirs.model.solution import Solution

if TYPE_CHECKING:
    import gymnasium
else:
    gymnasium = load("gymnasium")

SCALING_DRAWS = 8
LARGEST = 1e30  # Gymnasium asks for finite bounds
Observation = NDArray[np.float32]


class Environment(gymnasium.Env):
    """A Gymnasium environment: the agent sees one draw's channels, acts with a design, and gets its value.

    An observation holds the real and imaginary part of each entry of ``direct``, then of ``incident`` and ``reflected``
    or else ``cascade``, over that link's ``scales``. Then come any ``serving`` as (K, B) ones and zeros, ``service``,
    and each STAR surface's ``behind``. An action holds numbers from −1 to 1 for the surfaces, the beams and the scheme,
    and always stands for a feasible design. A step's ``info`` has its ``"rates"`` and ``"power_w"``.

    Args:
        network: A :class:`~pyirs.Network`, or anything else with ``draw(rng)`` whose draws have one shape.
        scheme: ``"sdma"``, ``"noma"`` or ``"oma"``.
        objective: What the solution's ``value`` measures, which is the reward. By default :class:`~pyirs.MaxMinRate`.
        reward: Your own reward, as a function of the solution. An objective with demands or constraints needs one,
            since its value does not say what missing them costs.
        steps: An episode is truncated after so many.
        redraw: What is new after each step: ``"all"``; only the ``"fading"``, so that an episode is one
            ``network.drop`` and its steps are the slots; or ``"nothing"`` until the next episode.

    Attributes:
        realization: The channels that the last observation shows, and that the next action is scored on.
        scales: Each link's root mean square, by name, over eight draws with fixed seeds.
    """

    realization: Realization

    def __init__(
        self,
        network: Any,
        *,
        scheme: str,
        objective: Objective = MAX_MIN,
        reward: Callable[[Solution], float] | None = None,
        steps: int = 100,
        redraw: str = "all",
    ) -> None:
        check_network(network)
        check_scheme(scheme)
        _checks.one_of("redraw", redraw, ("all", "fading", "nothing"))
        if redraw == "fading" and not hasattr(network, "drop"):
            raise TypeError(f"redraw='fading' needs drops, and a {type(network).__name__} has none: give a Network")
        self._network, self._redraw, self._steps = network, redraw, _checks.count("steps", steps)
        self._reward = None if reward is None else _checks.function("reward", reward)
        draws = [network.draw(np.random.default_rng(seed)) for seed in range(SCALING_DRAWS)]
        check_realization(like := draws[0])
        _check_objective(check_objective(objective), like.num_users, reward)
        self._actions, self._shapes = Actions(like, scheme, objective), _shapes(like)
        self.scales = {
            name: math.sqrt(np.mean([np.vdot(link, link).real / max(link.size, 1) for link in links])) or 1.0
            for name in Layout(like).links
            for links in [[getattr(each, name) for each in draws]]
        }
        self._factors = np.repeat(
            [1 / scale for scale in self.scales.values()], [2 * link.size for link in Layout(like).links.values()]
        )
        self._has_sides = any(surface.kind == "star" for surface in like.surfaces)
        self._left: int | None = None
        self._actions.solution(like, np.full(self._actions.size, 0.5))  # a refusal should come before the training
        self.action_space = gymnasium.spaces.Box(-1, 1, (self._actions.size,), np.float32)
        self.observation_space = gymnasium.spaces.Box(-LARGEST, LARGEST, self.observation(like).shape, np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Starts an episode. Returns the first observation, and an empty ``info``."""
        super().reset(seed=seed)
        self._source = self._network.drop(self.np_random) if self._redraw == "fading" else self._network
        self.realization, self._left = self._source.draw(self.np_random), self._steps
        return self.observation(self.realization), {}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Returns the next observation, the reward, False, whether the episode is truncated, and ``info``."""
        if self._left is None:
            raise gymnasium.error.ResetNeeded("step came before reset: call reset first")
        solution = self._solution(self.realization, action)
        reward = solution.value if self._reward is None else _checks.finite("the reward", self._reward(solution))
        if self._redraw != "nothing":
            self.realization = self._source.draw(self.np_random)
        self._left -= 1
        return (
            self.observation(self.realization),
            reward,
            False,
            self._left <= 0,
            {"rates": solution.rates, "power_w": solution.power_w},
        )

    def observation(self, realization: Realization) -> Observation:
        """What the agent sees of a realization. With :meth:`solution`, it makes an optimizer of a trained agent."""
        links = self._checked_links(realization)
        seen = np.concatenate(links, axis=None).view(float) * self._factors
        if realization.serving is not None or realization.service is not None or self._has_sides:
            cells = realization.serving
            flags = [] if cells is None else [cells[:, None] == np.arange(len(realization.stations))]
            flags += [realization.service, *(getattr(surface, "behind", None) for surface in realization.surfaces)]
            seen = np.concatenate([seen, *(each for each in flags if each is not None)], axis=None)
        return seen.astype(np.float32)

    def solution(self, realization: Realization, action: ArrayLike) -> Solution:
        """The design that an action stands for, scored on a realization. Numbers past ±1 are clipped."""
        self._checked_links(realization)
        return self._solution(realization, action)

    def _solution(self, realization: Realization, action: ArrayLike) -> Solution:
        numbers = _checks.frozen_array("action", action, float)
        _checks.shaped("action", numbers, (self._actions.size,), "action_space.shape")
        _checks.energy("action", numbers)
        return self._actions.solution(realization, np.minimum(np.maximum(numbers, -1.0), 1.0))

    def _checked_links(self, realization: Realization) -> list[NDArray[Any]]:
        check_realization(realization)
        if (shapes := _shapes(realization)) != self._shapes:
            raise ValueError(
                f"a draw has (direct's shape, K, M, surfaces) = {shapes}, but the first had {self._shapes}: "
                "an Environment needs draws of one shape"
            )
        return [getattr(realization, name) for name in self.scales]


def _shapes(realization: Realization) -> tuple[Any, ...]:
    return realization.direct.shape, realization.num_users, realization.num_elements, len(realization.surfaces)


def _check_objective(objective: Objective, users: int, reward: Any) -> None:
    name, terms = type(objective).__name__, Terms(objective, users)
    if len(objective.idle) or terms.probes:
        raise UnsupportedProblemError(f"an Environment is not built for a {name} with idle or probes: leave them out")
    constraints = getattr(objective, "constraints", ())
    if reward is None and (terms.minimizes or terms.demands.any() or constraints):
        raise UnsupportedProblemError(
            f"the value of this {name} ignores its demands, so it is no reward: give reward=, a function of a solution"
        )
