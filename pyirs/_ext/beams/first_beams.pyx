"""The beams and powers that a climb on streams starts from."""

from libc.math cimport sqrt

from pyirs._ext.vector cimport abs2, scaled, scatter
from pyirs._ext.workspace cimport item

# The precoder's least loading, as a share of a user's gain. Sharp nulls serve only users of one layer who
# have a stream, and only as many of them as there are antennas.
cdef double FOR_NULLS = 1e-5, FOR_LAYERS = 0.02, FOR_CROWDS = 0.03, FOR_IDLE = 10
cdef double JAMMING = 0.2  # artificial noise starts at this share of a mean stream's power


cdef void choose_loading(CellPrecoder cell, SchemeKernel scheme, const double* shares, const double* spreads, double power) noexcept nogil:
    cdef Py_ssize_t anchor, k, n, active = 0
    cdef double least, gain, noise, small_share = 0
    for anchor in range(cell.anchors):
        small_share = max(small_share, 0.01 * shares[cell.user_of[anchor]])
    for anchor in range(cell.anchors):
        active += shares[cell.user_of[anchor]] > small_share
    for anchor in range(cell.anchors):
        k, gain = cell.user_of[anchor], 1e-130
        for n in range(cell.antennas):
            gain += abs2(cell.channels[anchor, n])
        if scheme.successive:
            least = FOR_LAYERS
        elif scheme.divides_time and _sends(cell, anchor) and k < scheme.users:
            least = 1
        elif shares[k] <= (small_share if cell.anchors > cell.antennas else 0):
            least = FOR_IDLE
        else:
            least = FOR_NULLS if active <= cell.antennas else FOR_CROWDS
        noise = 0.5 * cell.anchors * (cell.channel_map.noise[k] / (power * cell.budget.first_level * cell.budget.stations) + spreads[k])
        cell.loading[anchor] = max(least * gain, min(gain, noise) if _sends(cell, anchor) else noise)


cdef void point_beams(CellPrecoder cell, SchemeKernel scheme, double complex[:, ::1] beams, bint given) noexcept nogil:
    """Gives each of the cell's streams a beam of power 1, in the cell and in all streams' ``beams``."""
    cdef Py_ssize_t t, n
    cdef bint nulling = not given and not scheme.successive
    if nulling:
        cell.find_unit_beams()
    for t in range(cell.streams):
        for n in range(cell.antennas):
            cell.beams[t, n] = scaled(given, beams[cell.stream_of[t], cell.first_antenna + n])
            if nulling and _sends(cell, t):
                cell.beams[t, n] = cell.unit_beams[t, n]
        if cell.beam_power(t) == 0:
            _steer(cell, scheme, t)
        _scale_beam(cell, t, 1)
        for n in range(cell.antennas):
            beams[cell.stream_of[t], cell.first_antenna + n] = cell.beams[t, n]


cdef void even_out(list cells, Py_ssize_t count, SchemeKernel scheme, double complex[:, ::1] heard, const double* noise,
                   double power, double* shares) noexcept nogil:
    """Moves the streams' shares of their cells' power towards equal SINRs, for beams that are ``heard`` so."""
    cdef Py_ssize_t index, k, t
    for _ in range(8 + 4 * scheme.streams // count):
        for index in range(count):
            _normalize(<CellPrecoder>item(cells, index), scheme, power, shares)
        for k in range(scheme.listeners):
            for t in range(scheme.streams):
                scheme.received[k, t] = shares[t] * abs2(heard[k, t])
        scheme.find_interference(noise)
        for t in range(scheme.streams):
            shares[t] /= sqrt(scheme.least_sinr(t) + 1e-130)  # half steps, since whole ones oscillate
    for index in range(count):
        _normalize(<CellPrecoder>item(cells, index), scheme, 1, shares)


cdef void start_cell(CellPrecoder cell, const double* shares, double* x) noexcept nogil:
    """The variables that send the cell's beams with these shares of its power."""
    cdef Py_ssize_t t
    cdef double total = 0
    for t in range(cell.streams):
        total += shares[cell.stream_of[t]]
    for t in range(cell.streams):
        _scale_beam(cell, t, shares[cell.stream_of[t]] / total if total else 1.0 / cell.streams)
    cell.fit(x)
    if cell.budget.has_level:
        # A cell with no stream on starts nearly silent.
        x[cell.size - 1] = cell.budget.first_root(cell.budget.first_level * (1 if total else 1e-6))


cdef inline bint _sends(CellPrecoder cell, Py_ssize_t anchor) noexcept nogil:
    """A cell's own listeners come first among its anchors, in the order of their streams."""
    return anchor < min(cell.anchors, cell.streams) and cell.user_of[anchor] == cell.stream_of[anchor]


cdef void _steer(CellPrecoder cell, SchemeKernel scheme, Py_ssize_t t) noexcept nogil:
    """Points stream t at all its decoders, by adding their matched beams in phase. Noise goes anywhere."""
    cdef Py_ssize_t pair, k, n, stream = cell.stream_of[t], first = cell.first_antenna
    cdef double complex overlap
    for pair in range(scheme.first_pair[2 * stream], scheme.first_pair[2 * stream + 1]):
        k, overlap = scheme.listener_of[pair], 1e-80
        for n in range(cell.antennas):
            overlap = overlap + cell.beams[t, n] * cell.channel_map.channels[k, first + n].conjugate()
        # The slight turn keeps real-valued channels from holding the beams real.
        overlap = scaled(1 / sqrt(abs2(overlap) * cell.channel_map.gain(k) + 1e-300), overlap * (1 + 0.1j))
        for n in range(cell.antennas):
            cell.beams[t, n] = cell.beams[t, n] + overlap * cell.channel_map.channels[k, first + n]
    for n in range(0 if cell.beam_power(t) else cell.antennas):
        cell.beams[t, n] = scatter(stream, n) + 1j * scatter(stream + 1, n)


cdef void _normalize(CellPrecoder cell, SchemeKernel scheme, double power, double* shares) noexcept nogil:
    cdef Py_ssize_t t
    cdef double total = 0
    for t in range(cell.streams):
        total += shares[cell.stream_of[t]]
    for t in range(cell.streams):
        if scheme.users <= cell.stream_of[t] < scheme.listeners:
            shares[cell.stream_of[t]] = JAMMING * power * cell.budget.first_level / cell.streams
        else:
            shares[cell.stream_of[t]] *= power * cell.budget.first_level * cell.budget.stations / total


cdef void _scale_beam(CellPrecoder cell, Py_ssize_t t, double power) noexcept nogil:
    cdef Py_ssize_t n
    cdef double factor = sqrt(power / (cell.beam_power(t) + 1e-290))
    for n in range(cell.antennas):
        cell.beams[t, n] = scaled(factor, cell.beams[t, n])
