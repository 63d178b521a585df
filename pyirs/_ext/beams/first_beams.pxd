from pyirs._ext.beams.cell_precoder cimport Cell
from pyirs._ext.schemes.scheme cimport Scheme


cdef void choose_loading(Cell cell, Scheme scheme, const double* shares, const double* spreads, double power) noexcept nogil
cdef void point_beams(Cell cell, Scheme scheme, double complex[:, ::1] beams, bint given) noexcept nogil
cdef void even_out(list cells, Py_ssize_t count, Scheme scheme, double complex[:, ::1] heard, const double* noise,
                   double power, double* shares) noexcept nogil
cdef void start_cell(Cell cell, const double* shares, double* x) noexcept nogil
