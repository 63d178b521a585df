"""A Utility under the wrappers that solve for only some users."""

import numpy as np
import pytest

import pyirs
from pyirs import OMAOptimizer, PerCell, Scheduled, SlowSurface, Utility

pytestmark = pytest.mark.filterwarnings("ignore:Utility's function")
NOISE_W, POWER_W = 3e-12, 0.4
SNRS = np.array([9e3, 150, 7e3, 90])


def with_a_bonus_for_user_1(rates, power_w):
    """Proportional fairness, but for a hill near the fair rates that is too narrow to be found in advance."""
    own = rates @ (np.arange(len(rates)) == 1)
    return np.log(rates).sum() + 0.3 * np.maximum(1 - ((own - 3.8) / 0.25) ** 2, 0) ** 2


@pytest.fixture
def cells(direct_only):
    """They do not hear each other. User 1 is the first of its cell, and user 3 the second of the other."""
    serving = [0, 1, 1, 0]
    direct = np.eye(2)[serving] * np.sqrt(SNRS * NOISE_W / POWER_W)[:, None]
    return direct_only(direct, stations=[pyirs.StationModel(1, power_w=POWER_W)] * 2, serving=serving, noise_w=NOISE_W)


def best_pair(function, users):
    """The rates of two users under OMA, by a search over a grid of time and power. The others count with 1."""
    time, power = (grid.ravel() for grid in np.meshgrid(*[np.linspace(0.2, 0.8, 121)] * 2))
    rates = np.ones((len(time), 4))
    for user, (t, p) in zip(users, [(time, power), (1 - time, 1 - power)], strict=True):
        rates[:, user] = t * np.log2(1 + p * SNRS[user] / t)
    return max(rates, key=lambda row: function(row, POWER_W))[users]


@pytest.mark.parametrize("symmetric", [None, False])
@pytest.mark.parametrize(
    "run",
    [
        lambda inner, slot: PerCell(inner).solve(slot),
        lambda inner, slot: PerCell(pyirs.WithoutIRS(inner)).solve(slot),
        lambda inner, slot: Scheduled(PerCell(inner), users=2, policy="round_robin").run([slot]),
    ],
    ids=["PerCell", "wrapped", "Scheduled"],
)
def test_a_term_that_shows_only_at_the_real_rates_goes_to_its_own_user(cells, run, symmetric):
    rates = run(OMAOptimizer(objective=Utility(with_a_bonus_for_user_1, symmetric=symmetric)), cells).rates
    for users in [0, 3], [1, 2]:
        assert rates[users] == pytest.approx(best_pair(with_a_bonus_for_user_1, users), abs=0.03)


@pytest.mark.parametrize("wrap", [lambda policy: policy, lambda policy: SlowSurface(policy, training=2)])
def test_a_scheduler_gives_the_same_whether_or_not_the_asymmetry_is_declared(fading, wrap):
    def harvesting(rates, power_w, received_w):
        """User 1 earns a bonus only between 30 W and 3 kW."""
        heard_w = (np.arange(len(rates)) == 1) @ received_w.sum(1)
        return np.log1p(rates).sum() + np.maximum(1 - np.log10(heard_w / 3e2 + 1e-30) ** 2, 0) ** 2

    found, declared = (
        wrap(Scheduled(pyirs.SDMAOptimizer(objective=objective), users=2, policy="round_robin")).run(
            fading(2, elements=2), 0
        )
        for objective in (Utility(harvesting, received=True, symmetric=each) for each in (None, False))
    )
    np.testing.assert_allclose(found.rates, declared.rates, rtol=0.01)


@pytest.mark.parametrize("symmetric", [None, True])
def test_a_symmetric_function_gets_its_own_cells_rates(cells, recwarn, symmetric):
    smooth_minimum = Utility(lambda rates, power_w: -np.log(np.exp(-20 * rates).sum()), symmetric=symmetric)
    rates = PerCell(OMAOptimizer(objective=smooth_minimum)).solve(cells).rates
    for users in [0, 3], [1, 2]:
        assert rates[users] == pytest.approx(best_pair(lambda row, _, users=users: row[users].min(), users), abs=0.04)
    said = [each for each in recwarn if "assumed to treat all users alike" in str(each.message)]
    assert len(said) == (symmetric is None)
