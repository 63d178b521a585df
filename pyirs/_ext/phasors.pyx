"""Phases brought into [0, 2π), with their unit phasors."""

cimport numpy as cnp
from libc.math cimport M_PI, cos, fmod, isfinite, sin

cnp.import_array()


def wrapped_phasors(const double[:] phases not None):
    """``(phases mod 2π, exp(1j * phases))``, each of shape (M,)."""
    cdef cnp.npy_intp count = phases.shape[0]
    cdef cnp.ndarray angles = cnp.PyArray_EMPTY(1, &count, cnp.NPY_DOUBLE, 0)
    cdef cnp.ndarray phasors = cnp.PyArray_EMPTY(1, &count, cnp.NPY_CDOUBLE, 0)
    cdef double* angle = <double*>cnp.PyArray_DATA(angles)
    cdef double complex* phasor = <double complex*>cnp.PyArray_DATA(phasors)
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
