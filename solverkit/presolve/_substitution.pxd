from solverkit.presolve._workspace cimport Workspace


cdef bint substitute_doubleton(Workspace w, int i) noexcept nogil
cdef bint substitute_if_free(Workspace w, int j, int most_fill) noexcept nogil
