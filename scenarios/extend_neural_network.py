"""How close does a small neural network come to the optimizer, how much faster is it, and does refining help?"""

import os
import time

import matplotlib.pyplot as plt
import numpy as np
import torch
from torch import nn

import pyirs
from pyirs.learning import Batch, rates

USERS, ANTENNAS, ELEMENTS, WIDTH = 3, 4, 32, 48
DRAWS, STEPS = (64, 5) if os.environ.get("PYIRS_SMALL") else (4096, 1500)
OPTIMIZER = pyirs.SDMAOptimizer(objective=pyirs.SumRate())
torch.set_num_threads(1)

network = pyirs.presets.paper(10, antennas=ANTENNAS, elements=ELEMENTS, users=USERS)


class Designer(nn.Module):
    """One small network sets each element, from its own links and a mean over all. The beams are regularized ZF."""

    def __init__(self):
        super().__init__()
        self.first = nn.Sequential(nn.Linear(4 * USERS**2, WIDTH), nn.ReLU())
        self.second = nn.Sequential(nn.Linear(2 * WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 2 * USERS**2))
        self.split = nn.Sequential(nn.Linear(2 * USERS, WIDTH), nn.ReLU(), nn.Linear(WIDTH, USERS))

    def forward(self, channels):
        scale = (channels["power_w"][:, None] / channels["noise_w"]).sqrt()[..., None]  # power and noise become 1
        direct, reflected, incident = channels["direct"] * scale, channels["reflected"] * scale, channels["incident"]
        # An element's phase matters through its path to user k, seen along the zero-forcing beam for user j.
        paths = (reflected.mT[..., None] * (incident @ regularized(direct))[..., None, :]).flatten(2)
        paths = paths / paths.abs().mean((1, 2), keepdim=True)
        overlaps = (unit(direct, -1) @ unit(direct, -1).mH).flatten(1)[:, None].expand_as(paths)
        own = self.first(torch.cat([paths.abs(), (paths.abs() + 0.01).log(), overlaps.real, overlaps.imag], -1))
        weights = self.second(torch.cat([own, own.mean(1, keepdim=True).expand_as(own)], -1))
        phases = -(torch.complex(*weights.chunk(2, -1)) * paths).sum(-1).angle()
        combined = direct + (reflected * torch.exp(1j * phases)[:, None]) @ incident
        beams = regularized(combined)
        gains = torch.cat([(combined * beams.mT).sum(-1).abs(), combined.norm(dim=-1)], -1)
        powers_w = self.split(gains.log1p()).softmax(-1) * channels["power_w"][:, None]
        return {"phases": phases, "beamformers": beams * powers_w.sqrt()[:, None]}


def unit(vectors, axis):
    return vectors / vectors.norm(dim=axis, keepdim=True)


def regularized(channels):
    return unit(torch.linalg.solve(channels @ channels.mH + USERS * torch.eye(USERS), channels).mH, -2)


def tensors(batch):
    return {
        name: torch.tensor(array, dtype=torch.complex64 if np.iscomplexobj(array) else torch.float32)
        for name, array in batch.channels.items()
    }


def trained():
    """With no labels: the loss is the sum rate itself."""
    torch.manual_seed(0)
    batch, designer = Batch.draw(network, DRAWS, rng=0), Designer()
    channels, adam = tensors(batch), torch.optim.Adam(designer.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(adam, 0.01, total_steps=STEPS)
    for picks in torch.randint(DRAWS, (STEPS, 64)):
        some = {name: tensor[picks] for name, tensor in channels.items()}
        adam.zero_grad()
        (-rates(batch, scheme="sdma", channels=some, **designer(some)).sum(-1).mean()).backward()
        nn.utils.clip_grad_norm_(designer.parameters(), 1)
        adam.step()
        schedule.step()
    return designer.requires_grad_(False)


class Learned(pyirs.Optimizer):
    def __init__(self, designer, refined):
        self._designer, self.refined = designer, refined
        # A campaign compares the public attributes, and so will not resume with other weights.
        self.checksum = sum(each.abs().sum().item() for each in designer.parameters())

    def solve(self, realization, rng=None):
        return self.solve_all([realization])[0]

    def solve_all(self, realizations):
        designs = {name: each.numpy() for name, each in self._designer(tensors(Batch(realizations))).items()}
        solutions = []
        for realization, phases, beams in zip(realizations, designs["phases"], designs["beamformers"], strict=True):
            guess = pyirs.SDMASolution(realization, phases=phases, beamformers=beams, objective=OPTIMIZER.objective)
            solutions.append(OPTIMIZER.refine(realization, guess) if self.refined else guess)
        return solutions


start = time.process_time()
designer = trained()
print(f"Drawing and training took {time.process_time() - start:.0f} s.")

scenario = pyirs.Scenario(
    network=network,
    optimizers={
        "Optimizer": OPTIMIZER,
        "Learned, refined": Learned(designer, refined=True),
        "Learned": Learned(designer, refined=False),
        "Random phases": pyirs.RandomPhases(OPTIMIZER),
    },
    trials=300,
    seed=1,  # not the draws of the training
)


def milliseconds(optimizer, draws, together):
    """For each draw, from its channels to a scored solution: the least processor time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        optimizer.solve_all(draws) if together else [optimizer.solve(draw, 0) for draw in draws]
        times.append(time.process_time() - start)
    return 1000 * min(times) / len(draws)


def plot(results):
    plt.style.use("pyirs.ieee")
    draws, (_, ax) = Batch.draw(network, min(DRAWS, 200), rng=2).realizations, plt.subplots()
    for (name, optimizer), marker in zip(scenario.optimizers.items(), "osD^", strict=True):
        rate = results[name].mean("sum_rate")
        for together in [False, True] if isinstance(optimizer, Learned) else [False]:
            label, each_ms = name + ", in a batch" * together, milliseconds(optimizer, draws, together)
            look = {"marker": marker, "color": "#0072B2", "markerfacecolor": "white" if together else None}
            ax.plot(each_ms, rate.value, linestyle="none", markersize=5, label=label, **look)
            ax.vlines(each_ms, rate.low, rate.high, color=look["color"], zorder=1.5)
            print(f"{label}: {rate.value:.2f} bit/s/Hz in {each_ms:.2f} ms")
    ax.set(xlabel="Processor time for each draw (ms)", ylabel="Sum rate (bit/s/Hz)", xlim=0)
    ax.legend(loc="center right")
    return ax
