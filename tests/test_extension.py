"""A new access scheme, with one more per-user field, needs no change to the package."""

import h5py
import numpy as np
import pytest

import pyirs


class TwoBandSolution(pyirs.Solution):
    """Each user is on one half of the band, where the other streams of that half are noise."""

    design_axes = {"bands": ("user",)}  # noqa: RUF012

    def __init__(self, realization, *, bands, **design):
        vars(self)["bands"] = np.array(bands, int)
        super().__init__(realization, **design)

    def _rates(self, realization, channels):
        received = abs(channels @ self.beamformers) ** 2 * (self.bands[:, None] == self.bands)
        own = received.diagonal()
        return np.log2(1 + own / (received.sum(1) - own + realization.noise_w / 2)) / 2


class TwoBands(pyirs.Optimizer):
    """SDMA's surfaces, matched beams of equal power, and the users on alternate bands by strength."""

    def solve(self, realization, rng=None):
        phases = pyirs.SDMAOptimizer().solve(realization).phases
        channels = realization.combined(phases)
        strengths = np.linalg.norm(channels, axis=1)
        beams = channels.conj().T / strengths * np.sqrt(realization.power_w / realization.num_users)
        return TwoBandSolution(realization, phases=phases, beamformers=beams, bands=strengths.argsort().argsort() % 2)


def network():
    return pyirs.Network(
        [pyirs.BaseStation((x, 0, 10), array=pyirs.ULA(2), power_dbm=17) for x in (-60, 60)],
        users=[pyirs.User((x, y, 1.5)) for x, y in [(-40, 9), (35, 14), (-25, -8), (50, -20), (-70, 30)]],
        surfaces=[pyirs.IRS((x, 25, 10), array=pyirs.URA(2, 3, normal=(0, -1, 0))) for x in (-45, 45)],
    )


def rates_by_hand(realization, users, phases, beamformers, bands):
    channels = (realization.direct + realization.reflected * np.exp(1j * phases) @ realization.incident)[users]
    rates = []
    for k, channel in enumerate(channels):
        others = sum(
            abs(channel @ beamformers[:, i]) ** 2 for i in range(len(bands)) if i != k and bands[i] == bands[k]
        )
        rates.append(np.log2(1 + abs(channel @ beamformers[:, k]) ** 2 / (others + realization.noise_w / 2)) / 2)
    return rates


def test_per_cell_joins_the_new_field():
    realization = network().draw(3)
    solution = pyirs.PerCell(TwoBands()).solve(realization)
    assert type(solution) is TwoBandSolution
    assert realization.serving.tolist() == [0, 1, 0, 1, 0]
    for station, users in enumerate([[0, 2, 4], [1, 3]]):
        antennas, elements = slice(2 * station, 2 * station + 2), slice(6 * station, 6 * station + 6)
        links = realization.direct[users, antennas], realization.incident[elements, antennas]
        cell = pyirs.Realization(
            *links,
            realization.reflected[users, elements],
            power_w=realization.stations[station].power_w,
            noise_w=realization.noise_w,
        )
        assert solution.bands[users].tolist() == TwoBands().solve(cell).bands.tolist()
    expected = rates_by_hand(realization, slice(None), solution.phases, solution.beamformers, solution.bands)
    np.testing.assert_allclose(solution.rates, expected)


@pytest.mark.parametrize("slow", [False, True])
def test_a_scheduler_keeps_it_for_the_users_of_each_slot(slow):
    drop = network().drop(0)
    slots = [drop.draw(seed) for seed in range(5)]
    policy = pyirs.Scheduled(pyirs.PerCell(TwoBands()), users=2)
    schedule = (pyirs.SlowSurface(policy, training=2) if slow else policy).run(slots, 0)
    totals = np.zeros(5)
    for slot, users, solution in zip(slots, schedule.served, schedule.solutions, strict=True):
        totals[users] += rates_by_hand(slot, users, solution.phases, solution.beamformers, solution.bands)
    assert any(solution.bands.any() for solution in schedule.solutions)
    np.testing.assert_allclose(schedule.rates, totals / 5)
    assert schedule.min_rate > 0


def test_a_campaign_stores_it_along_the_users(tmp_path):
    scenario = pyirs.Scenario(
        network=network(),
        optimizers={"mine": pyirs.PerCell(TwoBands())},
        trials=3,
        seed=4,
        store=("designs", "channels"),
    )
    pyirs.Campaign(scenario, tmp_path / "bands.h5").run(workers=1)
    results = pyirs.load(tmp_path / "bands.h5")
    designs = results["mine"].designs
    assert designs["bands"].shape == (3, 5)
    for trial in range(3):
        design = (designs[name][trial] for name in ("phases", "beamformers", "bands"))
        expected = rates_by_hand(results.realization(trial), slice(None), *design)
        np.testing.assert_allclose(results["mine"].rates[trial], expected)
    with h5py.File(tmp_path / "bands.h5") as file:
        bands, beams = (list(file["designs"][name].dims)[-1][0].name for name in ("bands", "beamformers"))
    assert bands == beams
    assert bands.endswith("/user")


def test_a_field_without_axes_is_refused_by_name():
    class Undeclared(TwoBandSolution):
        design_fields = (*TwoBandSolution.design_fields, "guard")
        guard = 0.1

    class Mine(TwoBands):
        def solve(self, realization, rng=None):
            design = super().solve(realization)
            return Undeclared(realization, phases=design.phases, beamformers=design.beamformers, bands=design.bands)

    with pytest.raises(pyirs.UnsupportedProblemError, match=r"guard.*design_axes"):
        pyirs.PerCell(Mine()).solve(network().draw(0))
