from solverkit.presolve._workspace cimport Workspace


cdef void absorb_slack(Workspace w, int j) noexcept nogil
cdef bint merge_columns(Workspace w, int j, int k, double ratio) noexcept nogil
