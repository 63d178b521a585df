import numpy as np
import pytest
from matplotlib import pyplot


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_curves_show_the_means_their_bands_and_what_is_left_out(toys, fresh):
    optimizers = {"flaky": toys.Flaky(), "slots": toys.Slots(0.5)}
    results = fresh(sweep={"power_dbm": [40, 35]}, optimizers=optimizers, trials=30)
    ax, mean = results.plot("power_dbm"), results["slots"].mean()
    np.testing.assert_array_equal(ax.lines[1].get_xydata(), [[35, mean.value[1]], [40, mean.value[0]]])
    assert set(ax.collections[1].get_paths()[0].vertices[:, 1]) == {*mean.low, *mean.high}
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Transmit power (dBm)", "Minimum rate (bit/s/Hz)")
    infeasible = results["slots"].count("infeasible").sum()
    assert legend(ax) == [f"flaky ({len(results.failures)} failed)", f"slots ({infeasible} infeasible)"]


def test_other_names_and_users_fan_out_in_styles_that_differ_in_grey(toys, fresh):
    results = fresh(sweep={"power_dbm": [30, 40], "bits": [1, None]}, optimizers={"a": toys.Even(), "b": toys.Slots()})
    ax = results.plot("bits", "rates")
    assert legend(ax)[:3] == ["a, 30 dBm, user 1", "a, 30 dBm, user 2", "a, 40 dBm, user 1"]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["1", "continuous"]
    np.testing.assert_allclose(ax.lines[5].get_ydata(), results["b"].rates[0, :, :, 1].mean(-1))
    assert results.select(power_dbm=40).plot("bits", "sum_rate", ax=ax) is ax
    assert len({(line.get_marker(), line.get_linestyle()) for line in ax.lines}) == len(legend(ax)) == 10


def test_lone_points_differ_in_their_markers(toys, fresh):
    ax = fresh(optimizers={"a": toys.Even(), "b": toys.Slots()}).select(power_dbm=30).plot(metric="rates")
    assert len({line.get_marker() for line in ax.lines}) == 4


def test_names_stay_text(toys, fresh):
    ax = fresh(optimizers=dict.fromkeys(["NOMA w/ IRS, 2×", "_hidden", r"$\bad{$"], toys.Even())).plot()
    ax.figure.canvas.draw()
    assert legend(ax) == ["NOMA w/ IRS, 2×", "_hidden", r"\$\bad{\$"]


def test_cdf_outage_and_history(toys, fresh):
    results = fresh(optimizers={"slots": toys.Slots()}, store="histories", trials=20)
    rates = results["slots"].min_rate
    np.testing.assert_allclose(results.plot_cdf().lines[1].get_xydata()[1:].T, [np.sort(rates[1]), np.r_[1:21] / 20])
    ax = results.plot_outage(rate=1)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), (rates < 1).mean(-1))
    assert ax.get_yscale() == "log"
    assert results.plot_history().lines[0].get_ydata()[[0, -1]] == pytest.approx([0, rates[0].mean()])


def test_points_without_outage_get_no_band_on_the_log_scale(fresh):
    results = fresh(sweep={"power_dbm": [20, 30, 90]}, trials=20)
    outage, ax = results["even"].outage(0.3), results.plot_outage(rate=0.3)
    assert outage.value[1] > 0 == outage.value[2]
    (band,) = ax.collections[0].get_paths()
    assert set(band.vertices[:, 1]) == {*outage.low[:2], *outage.high[:2]}
    assert ax.get_xlim()[1] > 90


@pytest.mark.filterwarnings("error::UserWarning")
def test_every_plot_copes_with_no_sweep_one_trial_and_nothing_feasible(toys, fresh):
    optimizers = {"one": toys.Even(), "never": toys.Slots(demand=99)}
    results = fresh(network=toys.Fading(), sweep={}, optimizers=optimizers, trials=1, store="histories")
    plots = [results.plot(metric=metric) for metric in ("min_rate", "power_w", "upper_bound", "feasible")]
    for ax in [*plots, results.plot_cdf("rates"), results.plot_history(), results.select("one").plot_outage(rate=1e-9)]:
        ax.figure.canvas.draw()
    assert [line.get_xydata().tolist() for line in plots[3].lines] == [[[0, 1]], [[1, 0]]]


def test_bad_plots_are_refused(fresh):
    results = fresh(sweep={"power_dbm": [30], "gain": range(1, 70)}, trials=1)
    with pytest.raises(ValueError, match="'power' is not a swept name"):
        results.plot("power")
    with pytest.raises(ValueError, match=r"69 curves .* results\.select"):
        results.plot("power_dbm")
    assert not pyplot.get_fignums()
