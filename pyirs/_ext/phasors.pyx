"""Phases brought into [0, 2π), with their unit phasors."""

import numpy as np

from libc.math cimport M_PI, cos, fmod, isfinite, sin


def wrapped_phasors(const double[:] phases not None):
    """``(phases mod 2π, exp(1j * phases))``, each of shape (M,)."""
    angles, phasors = np.empty(phases.shape[0]), np.empty(phases.shape[0], complex)
    cdef double[::1] angle = angles
    cdef double complex[::1] phasor = phasors
    cdef double phase
    cdef Py_ssize_t m
    with nogil:
        for m in range(phases.shape[0]):
            phase = phases[m]
            if not isfinite(phase):
                with gil:
                    raise ValueError(f"phases[{m}] is {phase}: give finite angles in radians")
            if not 0 <= phase < 2 * M_PI:
                phase = fmod(phase, 2 * M_PI)
                phase += 2 * M_PI if phase < 0 else 0
                phase = 0 if phase == 2 * M_PI else phase  # a tiny negative angle rounds up to 2π
            angle[m] = phase
            phasor[m].real, phasor[m].imag = cos(phase), sin(phase)
    return angles, phasors
