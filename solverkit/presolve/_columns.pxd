from libc.math cimport INFINITY

from solverkit.presolve._intervals cimport end, through
from solverkit.presolve._workspace cimport Rule, Workspace


cdef inline bint blocks(Workspace w, int e, int side) noexcept nogil:
    """Whether the row at a column's link e can stop the column from moving towards `side`."""
    side = through(side, w.link[e].value)
    return side * end(w.bound[w.link[e].other], side) < INFINITY


cdef void simplify_column(Workspace w, int j) noexcept nogil
cdef bint push_column(Workspace w, int j, int side, bint gains, Rule rule) noexcept nogil
cdef void fix_for_row(Workspace w, int j, int side) noexcept nogil
