import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyirs
from pyirs import PracticalAmplitude, TabulatedAmplitude

PHASES = np.linspace(-7, 14, 400)
tables = st.dictionaries(st.integers(-180, 179), st.floats(0, 1), min_size=1, max_size=12)


@given(st.floats(0, 1), st.floats(-7, 7), st.floats(0.5, 5))
def test_the_practical_model_runs_from_its_minimum_to_one(minimum, offset, steepness):
    model = PracticalAmplitude(minimum=minimum, offset=offset, steepness=steepness)
    assert model([offset - np.pi / 2, offset + np.pi / 2]) == pytest.approx([minimum, 1], abs=1e-7)
    assert np.allclose(model(PHASES), model(PHASES + 2 * np.pi), atol=1e-7)


@given(tables)
@pytest.mark.filterwarnings("ignore:TabulatedAmplitude has no reading")
def test_a_table_is_periodic_linear_interpolation(table):
    phases, amplitudes = np.radians(list(table)), list(table.values())
    model = TabulatedAmplitude(phases, amplitudes)
    assert np.allclose(model(phases), amplitudes)
    assert np.allclose(model(PHASES), np.interp(PHASES, phases, amplitudes, period=2 * np.pi))


def test_two_readings_of_one_phase_are_averaged():
    model = TabulatedAmplitude([-np.pi, 0, np.pi], [0.8, 0.2, 1.0])
    assert model([np.pi - 1e-9, np.pi + 1e-9, np.pi / 2]) == pytest.approx([0.9, 0.9, 0.55])


def test_the_models_are_immutable():
    source = np.array([0.2, 1.0])
    model = TabulatedAmplitude([0, 3], source)
    source[0] = 0.7
    assert model(0) == 0.2
    with pytest.raises(AttributeError):
        model.amplitudes = [1, 1]
    with pytest.raises(AttributeError):
        PracticalAmplitude().minimum = 0.5


@pytest.mark.parametrize("amplitude", [PracticalAmplitude(), TabulatedAmplitude([0, 3], [0.1, 0.9]), np.sinc])
def test_rates_are_scored_with_the_amplitude(amplitude):
    paper = pyirs.presets.paper()
    paper.users, paper.surfaces[0].amplitude = paper.users[:1], amplitude
    drawn, phases = paper.draw(0), np.linspace(0, 1, 60)
    channel = drawn.direct[0, 0] + (drawn.reflected[0] * amplitude(phases) * np.exp(1j * phases)) @ drawn.incident[:, 0]
    solution = pyirs.NOMASolution(drawn, phases=phases, beamformers=[[0.1]])
    assert solution.min_rate == pytest.approx(np.log2(1 + 0.01 * abs(channel) ** 2 / drawn.noise_w))


@pytest.mark.parametrize(
    ("degrees", "gap"),
    [
        (range(0, 301, 15), "300° and 0°"),
        (range(-100, 101, 50), "100° and 260°"),
        ([-170, -150, -130, 130, 150, 170], "230° and 130°"),
    ],
)
def test_a_gap_in_a_table_is_named(degrees, gap):
    with pytest.warns(pyirs.LikelyMistakeWarning, match=f"no reading between {gap}"):
        pyirs.TabulatedAmplitude(np.radians(degrees), np.full(len(degrees), 0.8))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("degrees", [[40], [0, 180], range(0, 360, 90), range(-180, 181, 20), range(0, 351, 2)])
def test_a_table_round_the_whole_circle_is_quiet(degrees):
    assert pyirs.TabulatedAmplitude(np.radians(degrees), np.full(len(degrees), 0.8))(1.0) == pytest.approx(0.8)
