"""A small dense Cholesky test. LAPACK's would wake BLAS's threads, which then spin for a while."""


def first_bad_pivot(double[:, ::1] matrix):
    """The first row whose pivot is not positive, or -1. Overwrites the upper triangle."""
    cdef Py_ssize_t n = matrix.shape[0], i, j, k, bad = -1
    cdef double factor
    cdef double* row
    cdef const double* pivot_row
    with nogil:
        for k in range(n):
            pivot_row = &matrix[k, 0]
            if not pivot_row[k] > 0:
                bad = k
                break
            for i in range(k + 1, n):
                if pivot_row[i] != 0:
                    factor, row = pivot_row[i] / pivot_row[k], &matrix[i, 0]
                    for j in range(i, n):
                        row[j] -= factor * pivot_row[j]
    return bad
