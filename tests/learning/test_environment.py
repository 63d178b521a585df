import warnings

import numpy as np
import pytest

import pyirs
from pyirs import learning

pytestmark = pytest.mark.learning


@pytest.mark.parametrize("scheme", ["sdma", "noma", "oma"])
def test_it_passes_gymnasiums_checker_and_the_corners_are_feasible(network, scheme):
    from gymnasium.utils.env_checker import check_env

    environment = learning.Environment(network, scheme=scheme)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(environment, skip_render_check=True)
    for number in -1, 0, 1, 7:
        assert 0 <= environment.step(np.full(environment.action_space.shape, number))[1] < np.inf


def test_the_reward_is_the_rate_on_the_channels_that_were_shown():
    environment = learning.Environment(pyirs.presets.paper(3, users=1, elements=5), scheme="sdma", steps=2)
    seen, _ = environment.reset(seed=1)
    for last in False, True:
        links = np.split(seen.astype(float).view(complex), [1, 6])
        direct, incident, reflected = map(np.multiply, links, environment.scales.values())
        aligned = np.angle(direct / (incident * reflected)) / np.pi
        seen, reward, ended, truncated, info = environment.step([*aligned, 0.5, 0])
        snr = 10 ** ((3 + 114) / 10) / 4 * (abs(direct[0]) + np.abs(incident * reflected).sum()) ** 2
        assert reward == info["rates"][0] == pytest.approx(np.log2(1 + snr))
        assert (ended, truncated) == (False, last)


def test_an_action_reaches_the_optimizers_design(networks):
    environment = learning.Environment(networks(), scheme="noma")
    realization = networks().draw(3)
    best = pyirs.JointOptimizer().solve(realization)
    beams = (best.beamformers / realization.power_w**0.5).ravel().view(float)
    action = np.r_[np.angle(best.coefficients) / np.pi, beams, np.argsort(best.order) / 3]
    np.testing.assert_allclose(environment.solution(realization, action).rates, best.rates)


@pytest.mark.parametrize(("redraw", "fades", "moves"), [("all", 1, 1), ("fading", 1, 0), ("nothing", 0, 0)])
def test_what_is_redrawn(networks, redraw, fades, moves):
    network = networks()
    network.reflected = pyirs.Link(pyirs.LogDistance(2), pyirs.LineOfSight())
    environment = learning.Environment(network, scheme="sdma", redraw=redraw)
    environment.reset(seed=0)
    before = environment.realization
    environment.step(environment.action_space.sample())
    assert (before.direct != environment.realization.direct).any() == fades
    assert (before.reflected != environment.realization.reflected).any() == moves
    environment.reset()
    assert (before.reflected != environment.realization.reflected).all()


def test_the_agent_sees_the_cells_and_the_sides(networks):
    environment = learning.Environment(networks("star", "cells"), scheme="sdma")
    for seed in range(4):
        seen, drawn = environment.reset(seed=seed)[0], environment.realization
        assert seen[-9:-3].reshape(3, 2).argmax(1).tolist() == drawn.serving.tolist()
        assert seen[-3:].tolist() == list(drawn.surfaces[0].behind)


def test_copies_run_side_by_side(networks):
    import gymnasium

    copies = gymnasium.vector.SyncVectorEnv([lambda: learning.Environment(networks(), scheme="oma", steps=2)] * 2)
    copies.reset(seed=0)
    for _ in range(5):
        _, rewards, _, _, info = copies.step(copies.action_space.sample())
    assert rewards.tolist() == info["rates"].min(1).tolist()


def test_an_objective_with_demands_needs_a_reward(networks):
    own = pyirs.CustomObjective(lambda design: design.rates[0], [lambda design: design.rates[1] - 1])
    for objective in pyirs.MinPower(1), pyirs.SumRate(min_rate=1), own:
        with pytest.raises(pyirs.UnsupportedProblemError, match="give reward="):
            learning.Environment(networks(), scheme="sdma", objective=objective)
    for options, expected in [
        ({"objective": pyirs.SumRate()}, lambda info: info["rates"].sum()),
        ({"objective": pyirs.MinPower(1), "reward": lambda s: -s.value}, lambda info: -info["power_w"]),
    ]:
        environment = learning.Environment(networks(), scheme="sdma", **options)
        environment.reset(seed=0)
        _, reward, _, _, info = environment.step(environment.action_space.sample())
        assert reward == pytest.approx(expected(info))


def test_mistakes_are_named(networks):
    import gymnasium

    environment = learning.Environment(networks(), scheme="sdma", reward=lambda solution: np.nan)
    action = environment.action_space.sample()
    with pytest.raises(gymnasium.error.ResetNeeded):
        environment.step(action)
    environment.reset(seed=0)
    for given, words in (action[1:], "action has shape"), (action * np.nan, r"action\[0\] is nan"), (action, "reward"):
        with pytest.raises(ValueError, match=words):
            environment.step(given)
    with pytest.raises(ValueError, match="draws of one shape"):
        environment.observation(networks("none").draw(0))
    with pytest.raises(TypeError, match="needs drops"):
        learning.Environment(networks().drop(0), scheme="sdma", redraw="fading")
