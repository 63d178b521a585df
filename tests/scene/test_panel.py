import numpy as np
import pytest

from pyirs import ULA, URA, BaseStation, DirectionalPattern, Network, PanelArray, SectorAntenna, User
from pyirs.scene.parts.nodes import array_node

DIRECTIONS = np.random.default_rng(0).standard_normal((50, 3))
DIRECTIONS /= np.linalg.norm(DIRECTIONS, axis=1, keepdims=True)


def gains(array):
    """For all directions at once, which must be what ``pattern`` gives for each."""
    found = array_node("node", BaseStation((0, 0, 0), array=array), 3e9, None).gains(DIRECTIONS)
    np.testing.assert_allclose(found, [array.pattern(each) for each in DIRECTIONS], rtol=1e-9, atol=1e-14)
    return found


def test_a_ura_spaces_rows_and_columns_apart():
    places = URA(2, 3, (0.8, 0.25)).element_positions()
    np.testing.assert_allclose(places, [(x, 0, z) for z in (-0.4, 0.4) for x in (-0.25, 0, 0.25)], atol=1e-15)
    np.testing.assert_array_equal(URA(2, 3, [0.3, 0.3]).element_positions(), URA(2, 3, 0.3).element_positions())


def test_ports_are_counted_by_slant_row_and_column():
    array = PanelArray(4, 2, (0.8, 0.5), slants_deg=(45, -45), port=(2, 2), panels=(1, 2), panel_spacing=2.5)
    expected = [(0, y, z) for z in (-0.8, 0.8) for y in (-1.25, 1.25)] * 2
    np.testing.assert_allclose(array.element_positions(), expected, atol=1e-15)


def test_a_column_is_the_sector_antennas():
    panel = PanelArray(10, 3, port=(10, 1), downtilt_deg=7, azimuth_deg=150)
    sector = SectorAntenna(3, downtilt_deg=7, azimuth_deg=150)
    np.testing.assert_allclose(gains(panel), gains(sector), rtol=1e-9)
    np.testing.assert_allclose(panel.element_positions(), sector.element_positions(), atol=1e-15)


def test_a_port_is_the_weighted_sum_of_its_elements():
    common = {"spacing": (1.0, 0.6), "azimuth_deg": -40, "mechanical_tilt_deg": 15}
    elements, steered = PanelArray(4, 3, **common), PanelArray(azimuth_deg=-40, mechanical_tilt_deg=15 + 9).normal
    factor = np.exp(2j * np.pi * (DIRECTIONS - steered) @ elements.element_positions().T).sum(1)
    found = gains(PanelArray(4, 3, port=(4, 3), downtilt_deg=9, **common))
    np.testing.assert_allclose(found, gains(elements) * abs(factor) ** 2 / 12, rtol=1e-8)
    assert elements.pattern(elements.normal) == pytest.approx(10**0.8)


class Sloping(DirectionalPattern):
    def gains(self, azimuth, elevation):
        return 10 + azimuth + 3 * elevation


def test_a_directional_pattern_is_taken_in_the_arrays_frame():
    x, y, z = DIRECTIONS.T
    upright = ULA(2, normal=(0, 2, 0), element_pattern=Sloping())
    np.testing.assert_allclose(gains(upright), 10 + np.arctan2(-x, y) + 3 * np.arcsin(z))
    on_the_ceiling = URA(2, 2, normal=(0, 0, -1), up=(1, 0, 0), element_pattern=Sloping())
    np.testing.assert_allclose(gains(on_the_ceiling), 10 + np.arctan2(y, -z) + 3 * np.arcsin(x))


@pytest.mark.parametrize("wrong", [lambda angle: angle - 10, lambda angle: angle * np.nan, lambda angle: [1, 2, 3]])
def test_a_pattern_in_decibels_or_of_another_shape_is_refused(wrong):
    class Wrong(DirectionalPattern):
        def gains(self, azimuth, elevation):
            return wrong(azimuth)

    with pytest.raises(ValueError, match=r"Wrong\.gains returned"):
        Network(BaseStation((0, 0, 9), array=ULA(2, element_pattern=Wrong())), users=[User((9, 0, 1))]).draw(0)


@pytest.mark.parametrize("at_the_user", [False, True])
def test_an_azimuth_of_none_is_drawn_anew(at_the_user):
    array = PanelArray(azimuth_deg=None)
    station = BaseStation((0, 0, 9), array=ULA(1) if at_the_user else array)
    network = Network(station, users=[User((50, 0, 9), array=array if at_the_user else None)])
    assert np.ptp([network.link_budget(seed).links[0].pattern_db for seed in range(20)]) > 25
    assert np.std([np.log10(abs(network.draw(seed).direct)) * 20 for seed in range(60)]) > 9
    assert array.azimuth_deg is None


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"port": (3, 1)}, "does not divide"),
        ({"port": 2}, "not a pair"),
        ({"slants_deg": (0, 45, 90)}, "one or two slants"),
        ({"panels": (1, 2), "panel_spacing": 1.0}, "overlap"),
        ({"panels": (1000, 1000)}, "too many"),
        ({"spacing": (1, 2, 3)}, "between rows"),
        ({"spacing": (0.5, 0)}, "spacing"),
    ],
)
def test_settings_that_clash_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        PanelArray(4, 4, **options)
