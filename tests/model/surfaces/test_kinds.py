"""What each kind of surface refuses, and what phases alone stand for."""

import numpy as np
import pytest

from pyirs import ActiveModel, ConnectedModel, ElementModel, Realization, SDMASolution, StarModel

PHASES, HALF = np.array([0.2, 3.0]), 0.5**0.5
BEAMS = np.array([[0.6, 0.8]])
INCIDENT = np.array([[1], [2j]])  # with BEAMS, the elements are lit with 1 W and 4 W


def star(protocol="energy", **options):
    return StarModel(2, behind=[False, True], protocol=protocol, **options)


def active(**options):
    return ActiveModel(2, **{"power_w": 24, "noise_w": 0.5, **options})


def tuned(response=lambda setting: 0.5 * np.exp(1j * setting), bounds=(0, 2)):
    return ElementModel(2, response=response, bounds=bounds)


def realization_of(model):
    return Realization(np.ones((2, 1)), INCIDENT, [[1, 2], [3j, 4]], power_w=1, noise_w=1, surfaces=[model])


@pytest.mark.parametrize(
    ("model", "front", "back"),
    [
        (star(), HALF * np.exp(1j * PHASES), HALF * np.exp(1j * PHASES)),
        (star("coupled"), HALF * np.exp(1j * PHASES), 1j * HALF * np.exp(1j * PHASES)),
        (star("mode"), [np.exp(0.2j), 0], [0, np.exp(3j)]),
        (active(), 2 * np.exp(1j * PHASES), None),
        (active(max_gain_db=3), 10**0.15 * np.exp(1j * PHASES), None),
        (ConnectedModel(2), np.exp(1j * PHASES), None),
        (ElementModel(2, states=[0.1j, -0.5, 0.3, 0.9, 0]), [0.9, -0.5], None),
        (tuned(), 0.5 * np.exp([0.2j, 2j]), None),
    ],
)
def test_phases_alone_stand_for_the_plain_setting(model, front, back):
    realization = realization_of(model)
    solution = SDMASolution(realization, phases=PHASES, beamformers=BEAMS)
    thetas = np.diag(front), np.diag(front if back is None else back)
    for user, theta in enumerate(thetas):
        assert solution.scattering(user) == pytest.approx(theta, abs=3e-4)
    assert solution.evaluate(realization, configuration=solution.configuration).rates == pytest.approx(solution.rates)

    if isinstance(model, ActiveModel):
        for method in realization.combined, realization.with_phases:
            with pytest.raises(ValueError, match="gain depends on the beamformers"):
                method(PHASES)
    else:
        channels = np.array(
            [1 + row @ theta @ INCIDENT for row, theta in zip(realization.reflected, thetas, strict=True)]
        )
        assert realization.with_phases(PHASES).direct == pytest.approx(channels, abs=3e-3)


@pytest.mark.parametrize(
    ("model", "feasible", "infeasible", "message"),
    [
        (star(), [[0.6, 1], [0.8, 0]], [[0.6, 1], [0.8, 0.01]], r"\|r\|² \+ \|t\|² = 1 .* element 1"),
        (star(), [[0.6, 1], [0.8, 0]], [1, 1], r"r and t as \(2, M\)"),
        (star("coupled"), [[0.6, 1], [-0.8j, 0]], [[0.6, 1], [0.8, 0]], r"Re\(r t\*\) = 0 .* element 0"),
        (star("mode"), [[0, 1j], [1, 0]], [[0.6, 1], [0.8j, 0]], "r t = 0"),
        (star(bits=1), [[0.6, 1], [-0.8, 0]], [[0.6, 1], [0.8j, 0]], "off the levels"),
        (active(), [4, 0], [4.001, 0], "budget, 24.0 W"),
        (active(), [2, 2j], [2, 2.001j], "budget, 24.0 W"),
        (active(), [1, 1], [1, np.nan], "configuration"),
        (active(max_gain_db=6), [1.99, 0], [2, 0], "max_gain_db=6"),
        (ConnectedModel(2), [[0, 1j], [1j, 0]], [[0, 1], [-1, 0]], "not symmetric"),
        (ConnectedModel(2), [[0.6, 0.8], [0.8, -0.6]], [[0.6, 0.8], [0.8, 0.6]], "not unitary"),
        (ConnectedModel(2, group=1), [[[1]], [[1j]]], np.eye(2), r"\(M / G, G, G\)"),
        (ElementModel(2, states=[1, -1]), [1, 0], [2, 0], "configuration"),
        (ElementModel(2, states=[1, -1]), [1.0, 0.0], [0.5, 0], "configuration"),
        (tuned(), [0, 2], [0, 2.01], "within bounds"),
    ],
)
def test_a_setting_past_the_hardware_is_refused(model, feasible, infeasible, message):
    realization = realization_of(model)
    solution = SDMASolution(realization, configuration=[feasible], beamformers=BEAMS)
    assert not solution.configuration[0].flags.writeable
    with pytest.raises((TypeError, ValueError), match=message):
        solution.evaluate(realization, configuration=[infeasible])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: StarModel(2, behind=[True]), "behind has 1 entries"),
        (lambda: StarModel(2, behind=[0, 2]), "behind"),
        (lambda: star("time"), "protocol='time'"),
        (lambda: star(bits=0), "bits=0"),
        (lambda: active(power_w=0), "power_w=0"),
        (lambda: active(noise_w=-100), "noise_w=-100"),
        (lambda: active(max_gain_db=np.nan), "max_gain_db=nan"),
        (lambda: ConnectedModel(2, group=3), "group=3 does not divide"),
        (lambda: ConnectedModel(2, group=0), "group=0"),
        (lambda: ConnectedModel(5000), "limit of 4096"),
        (lambda: ElementModel(2), "give response and bounds, or states"),
        (lambda: ElementModel(2, states=[1], bounds=(0, 1)), "got bounds and states"),
        (lambda: ElementModel(2, states=[]), "states"),
        (lambda: ElementModel(2, states=[1, 1.1j]), "states holds 1.1j"),
        (lambda: ElementModel(2, states=[1, np.nan]), "states"),
        (lambda: tuned(bounds=(2, 0)), "bounds"),
        (lambda: tuned(lambda setting: setting), "response .* at most 1"),
        (lambda: tuned(lambda setting: np.where(setting > 1, np.nan, 1)), "response .*nan"),
        (lambda: tuned(lambda setting: 1 if setting > 1 else -1), "numpy.vectorize"),
    ],
)
def test_a_bad_model_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        realization_of(make())


@pytest.mark.parametrize("model", [active(), ConnectedModel(2)])
def test_a_cascade_does_not_do_for_a_surface_that_needs_both_hops(model):
    with pytest.raises(ValueError, match=f"{type(model).__name__} needs both hops"):
        Realization.from_cascade(np.ones((2, 1)), np.ones((2, 2, 1)), power_w=1, noise_w=1, surfaces=[model])
