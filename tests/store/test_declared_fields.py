"""A scheme from outside the package is stored by what its solution declares."""

from typing import ClassVar

import h5py
import numpy as np

import pyirs


class Grouped(pyirs.SDMASolution):
    design_axes: ClassVar = {"groups": ("user",), "awake": ("user",), "odd": ("../up",)}

    def __init__(self, realization, *, groups, awake, odd=(0.5,), **design):
        vars(self).update(groups=np.asarray(groups), awake=np.asarray(awake), odd=np.asarray(odd))
        super().__init__(realization, **design)

    def _rates(self, realization, channels):
        return super()._rates(realization, channels) * np.array([0.25, 0.75])[self.groups] * self.awake


class Grouping(pyirs.Optimizer):
    def solve(self, realization, rng=None):
        found, users = pyirs.SDMAOptimizer().solve(realization), np.arange(realization.num_users)
        return Grouped(
            realization, groups=-(users % 2), awake=users > 0, phases=found.phases, beamformers=found.beamformers
        )


def test_its_fields_come_back_with_their_types_and_keep_their_labels(tmp_path):
    scenario = pyirs.Scenario(
        network=lambda users: pyirs.presets.paper(users=users, antennas=3, elements=4),
        sweep={"users": [2, 3]},
        optimizers={"Grouping": Grouping()},
        trials=2,
        store=["designs", "channels"],
    )
    for each in scenario, scenario.replace(optimizers={"OMA": pyirs.OMAOptimizer()}):
        pyirs.Campaign(each, tmp_path / "a.h5").run(1, progress=False)
    results = pyirs.load(tmp_path / "a.h5")
    design = results.design("Grouping", 1, users=2)
    np.testing.assert_array_equal(design["groups"], np.array([0, -1]), strict=True)
    np.testing.assert_array_equal(design["awake"], np.array([False, True]), strict=True)
    again = Grouped(results.realization(1, users=2), **design)
    np.testing.assert_allclose(again.rates, results["Grouping"].rates[0, 1, :2], rtol=1e-12)
    with h5py.File(tmp_path / "a.h5") as file:
        labels = [file[f"designs/{name}"].dims[3][0].name for name in ("groups", "time_shares", "odd")]
    assert labels == ["/designs/user", "/designs/user", "/designs/odd_axis0"]
