"""Rates under successive interference cancellation."""

from libc.math cimport INFINITY, M_LN2, log1p

from pyirs._ext.workspace cimport Workspace, real_array


def sic_rates(const double complex[:, :] channels not None, const double complex[:, :] beamformers not None,
              const Py_ssize_t[:] order not None, double noise, double residual):
    """Each user's rate, for shapes (K, N), (N, K) and (K,). ``NOMASolution`` has the formula."""
    cdef Py_ssize_t users = channels.shape[0], antennas = channels.shape[1], decoder, place, n
    if beamformers.shape[0] != antennas or beamformers.shape[1] != users or order.shape[0] != users:
        raise ValueError(f"shapes disagree: expected beamformers {antennas, users} and order {(users,)}")
    for place in range(users):
        if not 0 <= order[place] < users:
            raise ValueError(f"order holds {order[place]}, which is not one of the {users} users")
    cdef Workspace space = Workspace()
    cdef double[::1] rates = space.reals(users + 1), received = space.reals(users), cancelled = space.reals(users)
    cdef double complex amplitude
    cdef double earlier, later, sinr
    with nogil:
        for place in range(users):
            rates[place] = INFINITY
        for decoder in range(users):
            earlier = later = 0
            for place in range(users):
                amplitude = 0
                for n in range(antennas):
                    amplitude += channels[order[decoder], n] * beamformers[n, order[place]]
                received[place] = amplitude.real * amplitude.real + amplitude.imag * amplitude.imag
                cancelled[place] = earlier
                earlier += received[place]
            for place in range(users - 1, -1, -1):
                sinr = received[place] / (later + residual * cancelled[place] + noise)
                if place <= decoder and (sinr < rates[order[place]] or sinr != sinr):
                    rates[order[place]] = sinr
                later += received[place]
        for place in range(users):
            rates[place] = log1p(rates[place]) / M_LN2
    return real_array(&rates[0], users)
