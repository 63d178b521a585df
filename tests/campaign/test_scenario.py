import numpy as np
import pytest
from scipy import stats

import pyirs
from pyirs.campaign.script_options import Shell
from pyirs.campaign.trials.generators import channel_rng, optimizer_rng


def test_each_cell_is_the_solution_of_its_own_draw(toys, run):
    changes = {"sweep": {"users": [1, 3], "power_dbm": [30, 35, 40]}, "optimizers": {"slots": toys.Slots()}}
    trials, scenario = run(**changes)["slots"], toys.scenario(**changes)
    assert trials.min_rate.shape == (2, 3, 12)
    for (i, j, trial), rate in np.ndenumerate(trials.min_rate):
        users = [1, 3][i]
        solution = scenario.solve("slots", trial, users=users, power_dbm=30 + 5 * j)
        assert (rate, trials.sum_rate[i, j, trial]) == (solution.min_rate, solution.sum_rate)
        assert (trials.power_w[i, j, trial], trials.upper_bound[i, j, trial]) == (solution.power_w, solution.sum_rate)
        assert trials.num_users[i, j, trial] == users
        np.testing.assert_array_equal(trials.rates[i, j, trial], [*solution.rates, *[np.nan] * (3 - users)])
    assert (trials.seconds > 0).all()


def test_channels_depend_on_the_seed_and_trial_alone(toys):
    scenario, other = toys.scenario(), toys.scenario(optimizers={"slots": toys.Slots()}, trials=99)
    direct = scenario.draw(3, power_dbm=30).direct
    np.testing.assert_array_equal(direct, other.draw(trial=3, power_dbm=40).direct)
    assert (direct != scenario.draw(4, power_dbm=30).direct).all()
    assert (direct != scenario.replace(seed=8).draw(3, power_dbm=30).direct).all()


def test_each_optimizer_gets_a_fresh_copy_of_one_stream(toys, run):
    results = run(optimizers={"first": toys.Even(), "second": toys.Even()})
    np.testing.assert_array_equal(results["first"].rates, results["second"].rates)


def test_the_streams_never_change():
    assert channel_rng(1, 2).bit_generator.random_raw() == 12953102182903518026
    assert optimizer_rng(1, 2).bit_generator.random_raw() == 16987872762518692412


def test_the_streams_are_uniform_and_independent():
    streams = [channel_rng, optimizer_rng, lambda seed, trial: optimizer_rng(seed, trial).spawn(2)[1]]
    firsts = np.array([[stream(0, trial).random() for trial in range(4000)] for stream in streams])
    assert all(stats.kstest(row, "uniform").pvalue > 1e-3 for row in firsts)
    correlations = np.corrcoef(np.vstack([firsts, np.roll(firsts, 1, axis=1)]))
    assert np.abs(correlations - np.eye(6)).max() < 4 / np.sqrt(4000)


def test_a_network_itself_needs_no_sweep(toys, run, path):
    assert run(network=toys.Fading(), sweep=None)["even"].min_rate.shape == (12,)
    assert pyirs.load(path)["even"].rates.shape == (12, 2)


def test_a_sequence_gives_item_t_to_trial_t(toys, run, rayleigh):
    channels = [rayleigh(seed, elements=0, users=1) for seed in range(4)]
    results = run(network=channels, sweep={}, trials=4)
    np.testing.assert_allclose(
        results["even"].min_rate, [np.log2(1 + 100 * abs(r.direct[0, 0]) ** 2) for r in channels]
    )
    with pytest.raises(ValueError, match="trials=5 is more than the 4 realizations"):
        toys.scenario(network=channels, sweep={}, trials=5)
    with pytest.raises(ValueError, match="holds at power_dbm=30: give at most trials=4"):
        toys.scenario(network=lambda power_dbm: channels).draw(4, power_dbm=30)


def test_too_few_channels_stop_a_campaign_before_it_starts(run, rayleigh, path):
    with pytest.raises(ValueError, match="trials=12 is more than the 1 realizations"):
        run(network=lambda power_dbm: [rayleigh()])
    assert not list(path.parent.iterdir())


def test_a_setting_can_be_swept(toys, run):
    results = run(network=toys.Fading(40), sweep={"share": [0.25, 1]}, optimizers={"a": lambda share: toys.Even(share)})
    np.testing.assert_allclose(results["a"].mean("power_w").value, [2.5, 10])


def test_counts_per_optimizer(toys, run, path):
    run(optimizers={"many": toys.Even(), "few": toys.Even()}, trials={"many": 9, "few": 4})
    results = pyirs.load(path)
    np.testing.assert_array_equal(results["few"].min_rate, results["many"].min_rate[:, :4], strict=True)


@pytest.mark.parametrize(("asked", "expected"), [(1, [1, 1]), (2, [2, 2]), (100, [100, 5]), (10_000, [10_000, 500])])
def test_the_shell_scales_counts(toys, tmp_path, asked, expected):
    scenario = toys.scenario(optimizers={"a": toys.Even(), "b": toys.Even()}, trials={"a": 1000, "b": 50})
    assert list(Shell(tmp_path, True, asked).scaled(scenario).trials.values()) == expected


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"trials": 0}, "trials=0"),
        ({"trials": 10**12}, "past the limit of 8 GiB"),
        ({"trials": {"odd": 3}}, r"one for each of \['even'\]"),
        ({"seed": -1}, "seed=-1"),
        ({"seed": None}, "seed=None"),
        ({"store": "design"}, "store='design' is unknown"),
        ({"store": True}, "store=True is unknown"),
        ({"stop_within": 0}, "stop_within=0"),
        ({"stop_within": {"rate": 1}}, "'rate' is unknown"),
        ({"sweep": [1, 2]}, "not a dict"),
        ({"sweep": {"power_dbm": 10}}, "not a list"),
        ({"sweep": {"power_dbm": "10"}}, "not a list"),
        ({"sweep": {"power_dbm": []}}, "is empty"),
        ({"sweep": {"power_dbm": [1, 1.0]}}, "twice"),
        ({"sweep": {"power_dbm": [np.nan]}}, "cannot be swept"),
        ({"sweep": {"power_dbm": [(1, object())]}}, "cannot be swept"),
        ({"sweep": {"power_dbm": range(10**12)}}, "limit of 100000"),
        ({"sweep": {"users": range(1000), "gain": range(1000)}}, "limit"),
        ({"sweep": {"trial": [1]}}, "other than 'trial'"),
        ({"network": lambda power: None}, r"takes \(power\), but the swept names are \['power_dbm'\]"),
        ({"network": "paper"}, "network='paper'"),
        ({"network": []}, "power_dbm is swept"),
        ({"optimizers": {}}, "names no optimizer"),
        ({"optimizers": {"a": pyirs.Optimizer}}, "give an instance"),
        ({"optimizers": {"a": lambda realization: None}}, "no solve method"),
        ({"optimizers": {1: None}}, "has the key 1"),
        ({"optimizers": {"a\0": None}}, "NUL"),
    ],
)
def test_bad_scenarios_are_refused(toys, changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        toys.scenario(**changes)


def test_bad_calls_are_refused(toys, path, tmp_path):
    scenario = toys.scenario()
    with pytest.raises(TypeError, match="power_dbm is swept"):
        scenario.draw(0)
    with pytest.raises(ValueError, match="'power' is not a swept name"):
        scenario.draw(0, power=1)
    with pytest.raises(ValueError, match="is a folder"):
        pyirs.Campaign(scenario, tmp_path)
    with pytest.raises(ValueError, match="workers=0"):
        pyirs.Campaign(scenario, path).run(workers=0)
    with pytest.raises(TypeError, match="executor='dask'"):
        pyirs.Campaign(scenario, path).run(executor="dask")
    assert not path.parent.exists()
