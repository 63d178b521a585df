"""Active surfaces in either direction and over a band: their budgets, and the coloured noise that they cause."""

cimport cython

from pyirs._ext.algebra cimport add_dots, conjugated, multiply, row, rows, whole
from pyirs._ext.surfaces.active cimport Active
from pyirs._ext.vector cimport abs2, scaled
from pyirs._ext.workspace cimport item


@cython.final
cdef class BandAmplifiers(Amplifiers):
    """``hops`` has two arrays for each active surface. With the (F, T, M) first, ``beams[f] @ first[f]`` falls on its
    elements. Through the (F, Q, M) second, a noise of power 1 at each element's input is heard at a gain of 1."""

    def __cinit__(self, surfaces, Py_ssize_t streams, Receivers receivers not None, Py_ssize_t senders, list hops not None):
        cdef const double complex[:, :, :] toward, away
        cdef Py_ssize_t count = receivers.subcarriers, antennas = receivers.antennas, index, f, i, m, k
        if streams != count * receivers.streams or len(hops) != self.count:
            raise ValueError(f"shapes disagree: expected hops for {self.count} active surfaces")
        self.receivers, self.senders, firsts = receivers, senders, list(range(antennas))
        for k in range(receivers.users):
            for i in range(receivers.size_of[k]):
                firsts[receivers.first_antenna[k] + i] = receivers.first_antenna[k]
        self.first_of = self.indices(firsts, antennas)
        if max([i - firsts[i] for i in range(antennas)]) >= receivers.widest:
            raise ValueError("shapes disagree: receivers overlap")
        self.toward = self.matrix(self.count * count * senders, self.arriving.shape[1])
        self.away = self.matrix(self.count * count * antennas, self.arriving.shape[1])
        receivers.noise = receivers.matrix(count * antennas, receivers.widest)
        receivers.by_noise, receivers.coloured = receivers.matrix(count * antennas, receivers.widest), True
        for index in range(self.count):
            toward, away = hops[index]
            elements = (<Active>self.surfaces[index]).elements
            if hops[index][0].shape != (count, senders, elements) or hops[index][1].shape != (count, antennas, elements):
                raise ValueError("shapes disagree: an amplifier's hops do not fit")
            for f in range(count):
                for m in range(toward.shape[2]):
                    for i in range(senders):
                        self.toward[(index * count + f) * senders + i, m] = toward[f, i, m]
                    for i in range(antennas):
                        self.away[(index * count + f) * antennas + i, m] = away[f, i, m]

    cdef void spend(self, Py_ssize_t index, double complex[:, ::1] beams) noexcept nogil:
        cdef Py_ssize_t f, t, m, streams = self.receivers.streams, elements = (<Active>item(self.surfaces, index)).elements
        cdef double* lit = &(<Active>item(self.surfaces, index)).lit[0]
        for m in range(elements):
            lit[m] = 0
        for f in range(self.receivers.subcarriers):
            multiply(self._arriving(index, f), rows(whole(beams), f * streams, streams), self._toward(index, f))
            for t in range(streams):
                for m in range(elements):
                    lit[m] += abs2(row(self._arriving(index, f), t)[m]) / self.receivers.subcarriers
        (<Active>item(self.surfaces, index)).add_up()

    cdef void spend_back(self, Py_ssize_t index, double by_spent, double complex[:, ::1] beam_gradient) noexcept nogil:
        cdef Py_ssize_t f, t, m, streams = self.receivers.streams, elements = (<Active>item(self.surfaces, index)).elements
        cdef const double* gains = &(<Active>item(self.surfaces, index)).gains[0]
        cdef double factor = 2 * by_spent / (<Active>item(self.surfaces, index)).budget / self.receivers.subcarriers
        cdef double complex* arriving
        (<Active>item(self.surfaces, index)).by_spent = by_spent
        for f in range(self.receivers.subcarriers):
            for t in range(streams):
                arriving = row(self._arriving(index, f), t)
                for m in range(elements):
                    arriving[m] = scaled(factor * gains[m] ** 2, arriving[m])
            add_dots(rows(whole(beam_gradient), f * streams, streams), self._arriving(index, f), conjugated(self._toward(index, f)))

    cdef void find_noise(self) noexcept nogil:
        cdef Py_ssize_t at, b, index, m, first, total = self.receivers.noise.shape[0]
        cdef const double* gains
        cdef double complex entry
        for at in range(total):
            first = at - at % self.receivers.antennas + self.first_of[at % self.receivers.antennas]
            for b in range(first, at + 1):
                entry = 0
                for index in range(self.count):
                    gains = &(<Active>item(self.surfaces, index)).gains[0]
                    for m in range((<Active>item(self.surfaces, index)).elements):
                        entry = entry + scaled(gains[m] ** 2, self.away[index * total + at, m] * self.away[index * total + b, m].conjugate())
                self.receivers.noise[at, b - first] = entry

    cdef void noise_back(self) noexcept nogil:
        """From the receivers' ``by_noise`` to what each element's power gain costs."""
        cdef Py_ssize_t at, b, index, m, first, elements, total = self.receivers.noise.shape[0]
        cdef double* costs
        cdef double complex entry
        for index in range(self.count):
            costs, elements = &(<Active>item(self.surfaces, index)).noise_costs[0], (<Active>item(self.surfaces, index)).elements
            for m in range(elements):
                costs[m] = 0
            for at in range(total):
                first = at - at % self.receivers.antennas + self.first_of[at % self.receivers.antennas]
                for b in range(first, at + 1):
                    entry = scaled(1 if b == at else 2, self.receivers.by_noise[at, b - first])
                    for m in range(elements):
                        costs[m] -= (entry * self.away[index * total + at, m].conjugate() * self.away[index * total + b, m]).real

    cdef Matrix _arriving(self, Py_ssize_t index, Py_ssize_t f) noexcept nogil:
        return rows(whole(self.arriving), index * self.streams + f * self.receivers.streams, self.receivers.streams)

    cdef Matrix _toward(self, Py_ssize_t index, Py_ssize_t f) noexcept nogil:
        return rows(whole(self.toward), (index * self.receivers.subcarriers + f) * self.senders, self.senders)
