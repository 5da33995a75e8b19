"""Operations on compressed columns that cost SciPy far more to set up than to do."""

from libc.math cimport isfinite

import numpy as np


def is_canonical(const double[::1] values, const int[::1] rows, const int[::1] starts, int height,
                 bint in_order=True):
    """Whether the structure is sound, with rows ascending if `in_order`, and no 0, inf or NaN."""
    cdef Py_ssize_t j, p, entries = values.shape[0]
    cdef int above
    cdef bint sound = starts[0] == 0 and starts[starts.shape[0] - 1] == entries == rows.shape[0]
    with nogil:
        for j in range(starts.shape[0] - 1):
            if not (sound and starts[j] <= starts[j + 1] <= entries):
                sound = False
                break
            above = -1
            for p in range(starts[j], starts[j + 1]):
                sound &= above < rows[p] < height and values[p] != 0 and isfinite(values[p]) != 0
                above = rows[p] if in_order else -1
    return sound


cdef class Columns:
    """Each method that makes a matrix returns its (values, rows, starts)."""

    cdef const double[::1] values
    cdef const int[::1] rows, starts
    cdef int height, width

    def __init__(self, matrix):
        self.values, self.rows, self.starts = matrix.data, matrix.indices, matrix.indptr
        self.height, self.width = matrix.shape

    def transposed(self):
        cdef int entries = self.starts[self.width], i, j, p, slot
        parts = np.empty(entries), np.empty(entries, np.intc), np.zeros(self.height + 2, np.intc)
        cdef double[::1] values = parts[0]
        cdef int[::1] rows = parts[1], ends = parts[2]
        with nogil:
            for p in range(entries):
                ends[self.rows[p] + 2] += 1
            for i in range(self.height):
                ends[i + 2] += ends[i + 1]
            for j in range(self.width):
                for p in range(self.starts[j], self.starts[j + 1]):
                    slot = ends[self.rows[p] + 1]
                    values[slot], rows[slot] = self.values[p], j
                    ends[self.rows[p] + 1] += 1
        return parts[0], parts[1], parts[2][:self.height + 1]

    def selected(self, const unsigned char[::1] keep_row, const unsigned char[::1] keep_column):
        cdef int[::1] new_row = np.empty(self.height, np.intc)
        cdef int i, j, p, count = 0, entries = 0, width = 0
        with nogil:
            for i in range(self.height):
                new_row[i] = count
                count += keep_row[i]
            for j in range(self.width):
                if keep_column[j]:
                    width += 1
                    for p in range(self.starts[j], self.starts[j + 1]):
                        entries += keep_row[self.rows[p]]
        parts = np.empty(entries), np.empty(entries, np.intc), np.zeros(width + 1, np.intc)
        cdef double[::1] values = parts[0]
        cdef int[::1] rows = parts[1], starts = parts[2]
        with nogil:
            entries = width = 0
            for j in range(self.width):
                if not keep_column[j]:
                    continue
                for p in range(self.starts[j], self.starts[j + 1]):
                    if keep_row[self.rows[p]]:
                        values[entries], rows[entries] = self.values[p], new_row[self.rows[p]]
                        entries += 1
                width += 1
                starts[width] = entries
        return parts

    def scaled_values(self, const double[::1] row_factors, const double[::1] column_factors):
        result = np.empty(self.starts[self.width])
        cdef double[::1] values = result
        cdef int j, p
        with nogil:
            for j in range(self.width):
                for p in range(self.starts[j], self.starts[j + 1]):
                    values[p] = self.values[p] * (row_factors[self.rows[p]] * column_factors[j])
        return result

    def diagonal(self):
        result = np.zeros(self.width)
        cdef double[::1] diagonal = result
        cdef int j, p
        with nogil:
            for j in range(self.width):
                for p in range(self.starts[j], self.starts[j + 1]):
                    if self.rows[p] == j:
                        diagonal[j] = self.values[p]
        return result

    def times(self, const double[::1] x):
        if x.shape[0] != self.width:
            raise ValueError("the vector does not fit the matrix")
        result = np.zeros(self.height)
        cdef double[::1] product = result
        cdef int j, p
        cdef double weight
        with nogil:
            for j in range(self.width):
                weight = x[j]
                for p in range(self.starts[j], self.starts[j + 1]):
                    product[self.rows[p]] += self.values[p] * weight
        return result

    def transposed_times(self, const double[::1] y):
        if y.shape[0] != self.height:
            raise ValueError("the vector does not fit the matrix")
        result = np.empty(self.width)
        cdef double[::1] product = result
        cdef int j, p
        cdef double total
        with nogil:
            for j in range(self.width):
                total = 0
                for p in range(self.starts[j], self.starts[j + 1]):
                    total += self.values[p] * y[self.rows[p]]
                product[j] = total
        return result
