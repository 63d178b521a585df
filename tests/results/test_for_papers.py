"""Units, objectives' names, gains along a sweep, LaTeX, and figures in the user's style."""

import csv
import io
import shutil
import subprocess

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats
from scipy.io import loadmat

import pyirs


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_mbps_follow_each_point_s_bandwidth_and_prefix(toys, fresh, tmp_path):
    results = fresh(
        network=lambda bandwidth_hz: toys.Fading(bandwidth_hz=bandwidth_hz, cyclic_prefix=0.25),
        sweep={"bandwidth_hz": [5e6, 2e7]},
    )
    trials, mhz = results["even"], np.array([4, 16])
    np.testing.assert_allclose(trials.mean("sum_rate_mbps").high, mhz * trials.mean("sum_rate").high)
    np.testing.assert_allclose(trials.worst_rate(20, mbps=True).value, mhz * trials.worst_rate(20).value)
    assert results.gain("even", metric="mean_rate_mbps", against={"bandwidth_hz": 5e6}).value == pytest.approx([0, 3])
    assert results.table().startswith("Minimum rate (Mbit/s)")
    assert results.table("min_rate").startswith("Minimum rate (bit/s/Hz)")
    np.testing.assert_allclose(results.plot().lines[0].get_ydata(), mhz * trials.min_rate.mean(-1))
    assert results.plot_cdf("user_rates_mbps").get_xlabel() == "User rate (Mbit/s)"
    assert results.plot_outage(rate=2, metric="min_rate_mbps").get_ylabel().endswith("at 2 Mbit/s")
    results.export(tmp_path / "a.csv"), results.export(tmp_path / "a.mat")
    last = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))[-1]
    assert float(last["rate_1_mbps"]) == pytest.approx(16 * trials.rates[1, -1, 1])
    np.testing.assert_allclose(loadmat(tmp_path / "a.mat")["rates_mbps"][0], mhz[:, None, None] * trials.rates)
    with pytest.raises(ValueError, match="bandwidth_hz"):
        fresh().table("rates_mbps")


def saved_w(rates, power_w):
    return rates.sum() - power_w


@pytest.mark.parametrize(
    ("objective", "label"),
    [
        (pyirs.SumRate(), "Sum rate (bit/s/Hz)"),
        (pyirs.SumRate(weights=[1, 2]), "Weighted sum rate (bit/s/Hz)"),
        (pyirs.MinPower(0.1), "Transmit power used (W)"),
        (pyirs.Utility(saved_w), "Saved (W)"),
        (pyirs.Utility(lambda rates, power_w: rates.sum() + 1), "Value of the objective"),
    ],
)
def test_an_objective_has_its_name_and_is_not_passed_over_in_silence(fresh, objective, label):
    results = fresh(optimizers={"a": pyirs.WithoutIRS(pyirs.JointOptimizer(objective=objective))}, trials=2)
    assert results.table("value").startswith(label + ",")
    with pytest.warns(pyirs.LikelyMistakeWarning, match="'a' aims at"):
        assert "This is min_rate" in results.table()
    with pytest.warns(pyirs.LikelyMistakeWarning, match="'a' aims at"):
        results.plot()
    assert "aims at" not in results.table("min_rate")


def test_power_is_drawn_in_dbm_of_the_mean(fresh):
    results = fresh(optimizers={"a": pyirs.JointOptimizer(objective=pyirs.MinPower(0.1))}, trials=4)
    ax = results.plot(metric="value")
    assert ax.get_ylabel() == "Transmit power used (dBm)"
    np.testing.assert_allclose(ax.lines[0].get_ydata(), 10 * np.log10(1e3 * results["a"].power_w.mean(-1)))


def test_gain_between_two_swept_values_is_paired(toys, fresh):
    results = fresh(sweep={"power_dbm": [30, 35, 40], "gain": [1, 2]}, optimizers={"a": toys.Even(), "b": toys.Slots()})
    a, b = results["a"].min_rate, results["b"].min_rate
    gain = results.gain("a", at={"power_dbm": 40, "gain": 2}, against={"power_dbm": 30}, relative=False)
    np.testing.assert_allclose([gain.low, gain.high], stats.ttest_rel(a[2, 1], a[0, 1]).confidence_interval())
    np.testing.assert_allclose(results.gain("a", "b", against={"gain": 1}).value, a.mean(-1) / b[:, :1].mean(-1) - 1)
    edge = results["a"].edge_rate().value
    np.testing.assert_allclose(
        results.gain("a", metric="edge_rate", against={"power_dbm": 35}).value, edge / edge[1] - 1
    )
    with pytest.raises(TypeError, match="give a baseline"):
        results.gain("a")


NAMES = [r"\input{x} 5% & $a_b^c$ #1 ~", "λ/2, 2× <Δ> | -- Björn", '"q" !`']


@pytest.fixture
def latex(toys, fresh):
    optimizers = dict.fromkeys(NAMES, toys.Flaky())
    return fresh(network=lambda k_1: toys.Fading(), sweep={"k_1": ["[x]", "*"]}, optimizers=optimizers).table(
        format="latex"
    )


def test_names_stay_text_in_latex(latex):
    assert r"k\_1 & \textbackslash{}input\{x\} 5\% \& \$a\_b\textasciicircum{}c\$ \#1 \textasciitilde{} & " in latex
    assert "\n{[}x{]} & " in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_without_a_package(latex, tmp_path):
    (tmp_path / "a.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}\n{latex}\n\\end{{document}}", "utf-8"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_figures_follow_rcparams_and_bands_can_go(fresh):
    results = fresh()
    style = {"figure.figsize": (3, 2), "lines.linewidth": 0.7, "lines.markersize": 2, "legend.fontsize": 5}
    with matplotlib.rc_context(style | {"axes.prop_cycle": matplotlib.cycler(color=["0.3"], linestyle=[":"])}):
        ax = results.plot(bands=False)
    (line,) = ax.lines
    assert (line.get_linewidth(), line.get_markersize(), line.get_color(), line.get_linestyle()) == (0.7, 2, "0.3", ":")
    assert (*ax.figure.get_size_inches(), ax.get_legend().get_texts()[0].get_fontsize()) == (3, 2, 5)
    assert not ax.collections
    assert not ax.get_xgridlines()[0].get_visible()
    assert not results.plot_cdf(bands=False).collections


def test_the_ieee_style_fits_a_column_and_embeds_its_fonts(fresh):
    with pyplot.style.context("pyirs.ieee"):
        fresh().plot().figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert b"/MediaBox [ 0 0 252 " in pdf.getvalue()
    assert b"/FontFile2" in pdf.getvalue()
    assert b"/Type3" not in pdf.getvalue()
