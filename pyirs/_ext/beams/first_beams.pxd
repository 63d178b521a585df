from pyirs._ext.beams.cell_precoder cimport CellPrecoder
from pyirs._ext.schemes.scheme cimport SchemeKernel


cdef void choose_loading(CellPrecoder cell, SchemeKernel scheme, const double* shares, const double* spreads, double power) noexcept nogil
cdef void point_beams(CellPrecoder cell, SchemeKernel scheme, double complex[:, ::1] beams, bint given) noexcept nogil
cdef void even_out(list cells, Py_ssize_t count, SchemeKernel scheme, double complex[:, ::1] heard, const double* noise,
                   double power, double* shares) noexcept nogil
cdef void start_cell(CellPrecoder cell, const double* shares, double* x) noexcept nogil
