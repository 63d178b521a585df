"""A user's program, written against the first release, that extends every class that can be extended.

Each of ``PARTS`` returns its figures by name. Those named ``searched ...`` come from a local search, and may improve.
"""

import copy
import csv
import dataclasses
import math
import pickle

import numpy as np
from scipy.io import loadmat, savemat

import pyirs

from .interface import command
from .scenes import summary


class Walker(pyirs.User):
    def __init__(self, position, stride):
        super().__init__(position)
        self.stride = stride

    def place(self, rng):
        return super().place(rng) + np.array([rng.normal(0, self.stride), 0, 0])


@dataclasses.dataclass
class Subscriber(pyirs.User):
    name: str
    indoors: bool = False


class Mast(pyirs.BaseStation):
    def place(self, rng):
        return self.position[0], self.position[1], rng.uniform(8, 12)


class Drone(pyirs.IRS):
    def __init__(self, position, *, drift):
        super().__init__(position, array=pyirs.URA(2, 2, element_pattern=pyirs.CosinePattern()))
        self.drift = drift

    def place(self, rng):
        self.array.normal = (*rng.normal(0, 0.03, 2), -1)
        return super().place(rng) + rng.normal(0, self.drift, 3)


@dataclasses.dataclass
class Weathered(pyirs.IRS):
    least: float = 0.7

    def reflection(self, elements, rng):
        efficiency, bits = rng.uniform(self.least, 1), super().reflection(elements, rng).bits
        return pyirs.SurfaceModel(elements, bits=bits, amplitude=lambda phases: efficiency * Dented()(phases))


class Dented(pyirs.PracticalAmplitude):
    def __call__(self, phases):
        return 0.9 * super().__call__(phases)


class Street(pyirs.Region):
    def sample(self, rng):
        return rng.uniform(30, 60), rng.choice([10, 22]), 1.5


class Terrace(pyirs.Disc):
    def sample(self, rng):
        return super().sample(rng) + np.array([0, 0, 3 * rng.integers(3)])


class Circle(pyirs.ElementArray):
    def __init__(self, count, radius):
        super().__init__()
        self.count, self.radius = count, radius

    def element_positions(self):
        angles = 2 * np.pi * np.arange(self.count) / self.count
        return self.radius * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)

    def pattern(self, direction):
        return 1.5 * (1 - direction[2] ** 2)


class Bent(pyirs.ULA):
    def element_positions(self):
        positions = super().element_positions()
        positions[:, 0] += 0.1 * positions[:, 1] ** 2
        return positions


class Dimmed(pyirs.URA):
    def pattern(self, direction):
        return 0.5 * super().pattern(direction) + 0.1 * abs(direction[0])


class Foliage(pyirs.PathLoss):
    def loss_db(self, geometry, rng):
        return 0.1 * geometry.distance + 10 * getattr(geometry.receiver, "indoors", False)


class Rainy(pyirs.LogDistance):
    def loss_db(self, geometry, rng):
        return super().loss_db(geometry, rng) + rng.exponential(geometry.frequency_hz / 1e9)


class Canyon(pyirs.UrbanMicro):
    def loss_db(self, geometry, rng):
        return super().loss_db(geometry, rng) - 3 + rng.random()


class Nakagami(pyirs.Fading):
    def __init__(self, m):
        super().__init__()
        self.m = m

    def sample(self, geometry, rng):
        return np.sqrt(rng.gamma(self.m, 1 / self.m, geometry.shape)) * geometry.line_of_sight(wavefront="spherical")


class Twisted(pyirs.Rician):
    def sample(self, geometry, rng):
        twist = geometry.receive_elements[:, :1] + geometry.transmit_elements[:, 1] + rng.random()
        return super().sample(geometry, rng) * np.exp(1j * twist / geometry.wavelength)


class AirToGround(pyirs.PathLoss, pyirs.Fading):
    def loss_db(self, geometry, rng):
        self.clear = rng.random() < abs(geometry.end[2] - geometry.start[2]) / geometry.distance
        return 30 + (22 if self.clear else 30) * math.log10(geometry.distance)

    def sample(self, geometry, rng):
        return pyirs.Rician(10 if self.clear else 0).sample(geometry, rng)


class Town(pyirs.Network):
    def __init__(self, power_dbm=10):
        super().__init__(
            base_station=Mast((0, 0, 10), array=Circle(2, 0.35), power_dbm=power_dbm),
            surfaces=[
                Drone((40, 15, 30), drift=1),
                Weathered((45, 35, 8), 0.8, array=Dimmed(1, 3), bits=2),
                pyirs.IRS((30, -5, 6), array=Bent(3)),
            ],
            users=[Walker(Street(), 2), Subscriber(Terrace((40, 15, 1.5), 5), "second", True)],
            direct=pyirs.Link(Rainy(3.5) + Foliage(), Nakagami(2)),
            incident=pyirs.Link(Canyon(extrapolate=True), Twisted(5)),
        )
        self.air = AirToGround()

    def link(self, transmitter, receiver):
        if isinstance(transmitter, Drone):
            return pyirs.Link(self.air, self.air)
        if transmitter is self.base_station and receiver is self.surfaces[2]:
            return pyirs.Link(pyirs.FreeSpace(), pyirs.LineOfSight())
        return super().link(transmitter, receiver)


class Jammed(Town):
    def draw(self, rng=None):
        rng = np.random.default_rng(rng)
        realization = super().draw(rng)
        return realization.replace(noise_w=realization.noise_w * (1 + rng.random()))


class Cached(pyirs.SDMASolution):
    """Its constructor names each argument, so it takes none that a later release adds."""

    design_fields = (*pyirs.SDMASolution.design_fields, "hits")

    def __init__(
        self, realization, *, hits, phases, beamformers, order=None, history=None, status="converged", upper_bound=None
    ):
        self.__dict__["hits"] = np.array(hits, float)
        design = {"order": order, "history": history, "status": status, "upper_bound": upper_bound}
        super().__init__(realization, phases=phases, beamformers=beamformers, **design)


class Multicast(pyirs.Solution):
    """A scheme of the user's own, through the one abstract method."""

    def _rates(self, realization, channels):
        return np.log2(1 + np.abs(channels @ self.beamformers.sum(1)) ** 2 / realization.noise_w)


class Framed(pyirs.NOMASolution):
    def goodput(self):
        return 0.9 * self.sum_rate


class Matched(pyirs.Optimizer):
    """Treats ``noise_w`` and ``power_w`` as the plain numbers that they were."""

    def __init__(self, kind, **extras):
        self.kind, self.extras = kind, extras

    def solve(self, realization, rng=None):
        phases = realization.quantize(np.arange(realization.num_elements))
        beams = (realization.combined(phases) / math.sqrt(realization.noise_w)).conj().T + 1e-30
        beams *= math.sqrt(realization.power_w) / np.linalg.norm(beams)
        return self.kind(realization, phases=phases, beamformers=beams, **self.extras)


class Aligned:
    """No subclass at all: it only has ``solve``. It rebuilds the realization from its parts."""

    def solve(self, realization, rng=None):
        links = realization.direct, realization.cascade
        powers = {"power_w": realization.power_w, "noise_w": realization.noise_w}
        phases = realization.quantize(np.angle(links[0][0, 0]) - np.angle(links[1][0, :, 0]))
        ideal = pyirs.Realization.from_cascade(*links, **powers)
        return pyirs.OMAOptimizer().solve(ideal.with_phases(phases)).evaluate(realization, phases=phases)


class BackedOff(pyirs.JointOptimizer):
    def __init__(self, share, **settings):
        super().__init__(**settings)
        self.share = share

    def solve(self, realization, rng=None):
        weaker = realization.replace(power_w=realization.power_w * self.share)
        return super().solve(weaker, rng).evaluate(realization)


@dataclasses.dataclass(frozen=True)
class Repeated(pyirs.SDMAOptimizer):
    times: int = 1

    def solve(self, realization, rng=None):
        solve = super().solve
        return max((solve(realization, rng) for _ in range(self.times)), key=lambda solution: solution.min_rate)


class Agile(pyirs.OMAOptimizer):
    def __init__(self):
        super().__init__(dynamic=True)


class Splitting(pyirs.RSMAOptimizer):
    pass


class Brief(pyirs.AlternatingOptimizer):
    def __init__(self):
        super().__init__(ordering="direct", max_iterations=2)


class FirstAntenna(pyirs.ClosedFormOptimizer):
    def solve(self, realization, rng=None):
        found = super().solve(
            realization.replace(direct=realization.direct[:, :1], cascade=realization.cascade[..., :1])
        )
        return found.evaluate(realization, beamformers=np.pad(found.beamformers, [(0, 1), (0, 0)]))


class Rough(pyirs.ImperfectCSI):
    def __init__(self, optimizer):
        super().__init__(optimizer, nmse_db=-15)


class Bare(pyirs.WithoutIRS):
    pass


class Lucky(pyirs.RandomPhases):
    def solve(self, realization, rng=None):
        rng, solve = np.random.default_rng(rng), super().solve
        return max((solve(realization, rng) for _ in range(3)), key=lambda solution: solution.min_rate)


class Modest(pyirs.MinPower):
    def __init__(self):
        super().__init__(0.5)


def scene_parts():
    budget = Town().link_budget(4)
    return {
        "channels": [number for seed in range(3) for number in summary(Jammed().draw(seed))],
        "coefficients": Town().draw(0).coefficients(np.arange(10)).view(float).tolist(),
        "losses": [loss_db + pattern_db for _, _, _, loss_db, pattern_db, _ in budget.links],
        "snrs": [snr for _, *snrs in budget.users for snr in snrs],
        "positions": [*budget.positions["base_station"], *budget.positions["surfaces[0]"]],
    }


def edited_scene():
    network = pyirs.presets.paper(elements=4)
    network.base_station.power_dbm = 20
    network.direct.loss += pyirs.Shadowing(6)
    network.users += (pyirs.User(Street()),)
    network.surfaces[0].array.spacing = 0.5
    network.users[0].note = "a note of the user's own"
    moved = copy.deepcopy(network)
    moved.base_station = pyirs.BaseStation((1, 2, 9), array=pyirs.ULA(2))
    copies = network, moved, dataclasses.replace(network, noise_dbm=-100), pickle.loads(pickle.dumps(network))
    return {"channels": [number for each in copies for number in summary(each.draw(1))]}


def own_solutions():
    realization, figures = Town().draw(2), {}
    for optimizer in Matched(Cached, hits=[1, 2]), Matched(Multicast), Matched(Framed, order=[1, 0]):
        solutions = [wrap(optimizer).solve(realization, 5) for wrap in (Bare, Lucky, Rough)]
        solutions += [solutions[1].evaluate(Town().draw(3)), solutions[1].evaluate(realization, phases=np.zeros(10))]
        solutions.append(copy.deepcopy(solutions[1]))
        assert all(type(solution) is optimizer.kind for solution in solutions)
        figures[optimizer.kind.__name__] = [rate for solution in solutions for rate in solution.rates.tolist()]
    return figures | {"goodput": solutions[0].goodput()}


def built_in_optimizers():
    realization = pyirs.presets.paper(antennas=2, elements=6).draw(1)
    optimizers = BackedOff(0.5, certify=True), Repeated(2), Agile(), Splitting(), Brief(), FirstAntenna(), Aligned()
    figures = {f"searched {type(each).__name__}": each.solve(realization, 0).min_rate for each in optimizers}
    frugal = dataclasses.replace(pyirs.JointOptimizer(), objective=Modest()).solve(realization)
    return figures | {"searched thrift": 1 / frugal.power_w}


def own_campaign():
    optimizers = {"Cached": Matched(Cached, hits=[1, 2]), "Multicast": Lucky(Matched(Multicast)), "Duck": Aligned()}
    sweep, store = {"power_dbm": [0, 20]}, ["designs", "channels"]
    scenario = pyirs.Scenario(network=Jammed, sweep=sweep, optimizers=optimizers, trials=3, seed=2, store=store)
    results = pyirs.Campaign(scenario, "town.h5").run(1, progress=False)
    results.export("town.csv")
    with open("town.csv", encoding="utf-8-sig") as table:
        row = next(csv.DictReader(table))
    return {
        "rates": results["Cached"].rates.ravel().tolist(),
        "hits": results["Cached"].designs["hits"].ravel().tolist(),
        "gain": results.gain("Multicast", "Cached", lambda trials: trials.sum_rate).high.tolist(),
        "exported": [float(row[column]) for column in ("power_dbm", "trial", "min_rate", "power_w", "rate_1")],
        "searched Duck": float(results.select(power_dbm=20)["Duck"].mean().value),
    }


def command_line():
    drawn = pyirs.presets.paper(elements=6).draw(0)
    savemat("mine.mat", {"Hd": drawn.direct, "G": drawn.incident, "Hr": drawn.reflected})
    links = "--direct", "Hd[K,N]", "--incident", "G[M,N]", "--reflected", "Hr[K,M]"
    options = "--power-dbm", "10", "--noise-dbm", "-114", "--optimizer", "closed-form", "--bits", "2"
    assert command("solve", "mine.mat", *links, *options, "--out", "solved.mat") == 0
    solved = loadmat("solved.mat")
    figures = {name: solved[name].ravel().tolist() for name in ("rates", "min_rate", "phases", "order")}
    return figures | {"channels": summary(pyirs.read_channels("solved.mat")[0])}


def checked_optimizers():
    """Each passed the release's check."""
    for optimizer in Aligned(), Matched(Multicast):
        pyirs.testing.check_optimizer(optimizer)
    return {}


PARTS = scene_parts, edited_scene, own_solutions, built_in_optimizers, own_campaign, command_line, checked_optimizers
