"""The streams and beams that a climb starts with: each user's eigenmodes, a choice among them, and nulls between
them."""

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.optimizers.engine.mimo_ofdm.builder import Pattern, StreamBuilder

SEED_SNR = 0.02  # with which a stream that is off may still grow, if that pays
TINY = 1e-140


class Modes:
    """Each user's singular vectors at one setting of the surfaces, as S streams of one antenna at the user.

    Attributes:
        channels: (F, R, N).
        at_users: (F, S, R) each stream's unit vector at its user's antennas.
        rows: (F, S, N) the channel that is left, to all stations' antennas.
        gains: (F, S) its squared norm at the stations that serve it, and 0 where the user may not be served.
        ranks: (S,) 0 for each user's strongest mode, and so on.
    """

    def __init__(self, builder: StreamBuilder, start: Real) -> None:
        self.builder, self.start, self.channels = builder, start, builder.channels(start)
        counts = builder.counts[: builder.users]
        self.owners, self.ranks = builder.owners[: sum(counts)], np.concatenate([np.arange(each) for each in counts])
        self.at_users = np.zeros((builder.subcarriers, len(self.owners), self.channels.shape[1]), complex)
        first = 0
        for k, (count, part) in enumerate(zip(counts, builder.rows, strict=False)):
            vectors: Complex | int = 1
            if part.stop - part.start > 1:
                own = self.channels[:, part] * builder.masks[k]
                vectors = np.linalg.eigh(own @ own.conj().mT)[1][:, :, : -count - 1 : -1].conj().mT
            self.at_users[:, first : (first := first + count), part] = vectors
        self.rows = self.at_users @ self.channels
        self.own_rows = self.rows * builder.masks[self.owners]
        self.gains = np.vecdot(self.own_rows, self.own_rows).real * builder.active[:, self.owners]

    def all_on(self) -> Real:
        """(F, S) 1 for each stream that is on."""
        return 1.0 * (self.gains > 0)

    def strongest_on(self) -> Real:
        return self.all_on() * (self.ranks == 0)

    def spread_out(self, weights: Real, required: Real, fewer: int = 0) -> Real:
        """In each cell, about one stream for each antenna, chosen in turn by what is left of its gain beside the
        others.

        The gains are multiplied by the (F, S) ``weights``, and the (S,) ``required`` streams go first.
        """
        builder, on, every = self.builder, np.zeros(self.gains.shape), np.arange(len(self.gains))
        for cell in set(builder.cell_of.tolist()):
            streams = np.flatnonzero(builder.cell_of[self.owners] == cell)
            left, open_ = self.own_rows[:, streams], self.gains[:, streams] > 0
            width = int(builder.masks[self.owners[streams]].any(0).sum())
            for _ in range(min(len(streams), max(width - fewer, 1, int(required[streams].sum())))):
                norms = np.vecdot(left, left).real + TINY
                best = np.where(
                    open_, np.log(norms * weights[:, streams] + TINY) + 1e4 * required[streams], -np.inf
                ).argmax(1)
                on[every, streams[best]] += open_[every, best]
                chosen, open_[every, best] = left[every, best] / np.sqrt(norms[every, best])[:, None], False
                left = left - 0.999 * np.vecdot(chosen[:, None], left)[..., None] * chosen[:, None]
        return on

    def beams(self, on: Real, pattern: Pattern, generator: np.random.Generator) -> Complex:
        """(F, S, T) beams that share each budget in proportion to ``on``. The streams that are off get a seed."""
        builder, (count, streams) = self.builder, on.shape
        beams = np.zeros((count, len(builder.owners), builder.antennas), complex)
        powers = np.ones(beams.shape[:2])
        powers[:, :streams] = on
        wholes = np.array([len(each.shares) * (builder.level or 1) * count for each in builder.transmitters])
        powers *= builder.members @ (wholes / np.maximum(powers.sum(0) @ builder.members, 1e-6))
        # On one subcarrier each choice of streams gets a climb of its own, in which the others must stay off.
        seed = SEED_SNR if count > 1 else 1e-12
        seeds = np.minimum(seed / (self.gains + TINY), seed * 0.05 * (builder.level or 1) / streams)
        beams[:, :streams] = self.at_users if builder.uplink else _unit(self._nulling(powers[:, :streams], pattern))
        # A little of everything keeps real channels from holding the beams real, and aims the streams of nobody.
        noise = generator.standard_normal((*beams.shape, 2)).view(complex)[..., 0]
        noise[:, :streams] *= 0.03 / max(900, self.gains.max()) ** 0.5
        powers[:, :streams] = np.maximum(powers[:, :streams], seeds)
        beams = (beams + noise) * builder.sends
        return beams * np.sqrt(powers / np.vecdot(beams, beams).real)[..., None]

    def _nulling(self, powers: Real, pattern: Pattern) -> Complex:
        """Regularized zero forcing against the streams that a beam would disturb."""
        builder, beams = self.builder, self.own_rows.copy()
        separates = (pattern.places is None and pattern.shares is None) or pattern.common
        labels = (builder.cell_of if separates else pattern.clusters)[self.owners]
        for label in set(labels.tolist()) if builder.users > 1 else ():
            own = labels == label
            part, weights = builder.ends[self.owners[own.argmax()]], powers if separates else powers * ~own
            if part.stop - part.start > 1:
                rows = self.rows[:, :, part]
                gram = (rows.mT * weights[:, None]) @ rows.conj()
                gram += (1 + 1e-10 * np.abs(gram).max()) * np.eye(gram.shape[1])
                beams[:, own, part] = np.linalg.solve(gram, self.own_rows[:, own, part].mT).mT
        return beams * builder.masks[self.owners]


def _unit(beams: Complex) -> Complex:
    beams = beams / (np.abs(beams).max(-1, keepdims=True) + 1e-300)
    return beams / np.sqrt(np.vecdot(beams, beams).real + 1e-300)[..., None]
