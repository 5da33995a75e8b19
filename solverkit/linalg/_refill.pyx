"""The values of a sparse product whose pattern is known."""

import numpy as np


def product_values(left, right, const int[::1] starts, const int[::1] rows):
    cdef const int[::1] left_starts = left.indptr, left_rows = left.indices
    cdef const int[::1] right_starts = right.indptr, right_rows = right.indices
    cdef const double[::1] left_values = left.data, right_values = right.data
    result = np.empty(rows.shape[0])
    cdef double[::1] values = result, column = np.zeros(left.shape[0])
    cdef int j, k, p, q
    cdef double weight
    with nogil:
        for j in range(starts.shape[0] - 1):
            for q in range(right_starts[j], right_starts[j + 1]):
                k, weight = right_rows[q], right_values[q]
                for p in range(left_starts[k], left_starts[k + 1]):
                    column[left_rows[p]] += weight * left_values[p]
            for p in range(starts[j], starts[j + 1]):
                values[p], column[rows[p]] = column[rows[p]], 0
    return result
