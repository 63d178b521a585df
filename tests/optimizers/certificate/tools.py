from itertools import product

import numpy as np

import pyirs
from pyirs.optimizers.certificate import upper_bound


def blind_bound(scheme, realization):
    """With the least helpful hint there is."""
    silence = np.zeros((realization.num_antennas, realization.num_users))
    return upper_bound(scheme, realization, pyirs.NOMASolution(realization, phases=[], beamformers=silence))


def channels_on_a_grid(realization, steps):
    """(settings, K, N) for every phase on a grid, in units where power = noise = 1."""
    phases = np.array(list(product(np.arange(steps) * 2 * np.pi / steps, repeat=realization.num_elements)))
    channels = realization.direct + np.einsum("sm,kmn->skn", np.exp(1j * phases), realization.cascade)
    return channels * np.sqrt(realization.power_w / np.reshape(realization.noise_w, (-1, 1)))
