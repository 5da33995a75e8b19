"""Forward and back substitution with a supernodal LDL' factor."""

from libc.stdint cimport int64_t
from scipy.linalg.cython_blas cimport dgemv

from solverkit.linalg._panels cimport Panel, Panels

import numpy as np

cdef enum:
    # From this many entries below a panel's diagonal block, BLAS repays the gather or scatter.
    BLAS_ENTRIES = 256
    BLAS_WIDTH = 4


cdef inline void multiply(char* transpose, int m, int n, double alpha, const double* a, int lda,
                          const double* x, double beta, double* y) noexcept nogil:
    cdef int step = 1
    dgemv(transpose, &m, &n, &alpha, <double*>a, &lda, <double*>x, &step, &beta, y, &step)


cdef inline bint wants_blas(const Panel* panel) noexcept nogil:
    return (panel.width >= BLAS_WIDTH
            and <int64_t>panel.width * (panel.height - panel.width) >= BLAS_ENTRIES)


cdef inline void forward(const Panel* panel, const double* block, const int* rows, double* x,
                         double* dense) noexcept nogil:
    cdef int width = panel.width, height = panel.height, i, j
    cdef double* own = x + panel.first
    cdef const double* column
    cdef double value
    if not wants_blas(panel):
        for j in range(width):
            column, value = block + <int64_t>j * height, own[j]
            for i in range(j + 1, height):
                x[rows[i]] -= column[i] * value
        return
    for j in range(width):
        column, value = block + <int64_t>j * height, own[j]
        for i in range(j + 1, width):
            own[i] -= column[i] * value
    multiply(b"N", height - width, width, 1, block + width, height, own, 0, dense)
    for i in range(width, height):
        x[rows[i]] -= dense[i - width]


cdef inline void backward(const Panel* panel, const double* block, const int* rows, double* x,
                          double* dense) noexcept nogil:
    cdef int width = panel.width, height = panel.height, i, j
    cdef double* own = x + panel.first
    cdef const double* column
    cdef double even, odd
    if wants_blas(panel):
        for i in range(width, height):
            dense[i - width] = x[rows[i]]
        multiply(b"T", height - width, width, -1, block + width, height, dense, 1, own)
        height = width
    for j in range(width - 1, -1, -1):
        # Two sums hide the latency of addition; the newest unknown comes last for the same reason.
        column, even, odd, i = block + <int64_t>j * panel.height, own[j], 0, height - 1
        while i > j + 1:
            odd += column[i] * x[rows[i]]
            even -= column[i - 1] * x[rows[i - 1]]
            i -= 2
        if i > j:
            odd += column[i] * x[rows[i]]
        own[j] = even - odd


cdef class Substitution:
    cdef Panels panels
    cdef const double[::1] values, pivots
    cdef double[::1] x, dense

    def __init__(self, Panels panels, const double[::1] values, const double[::1] pivots):
        self.panels, self.values, self.pivots = panels, values, pivots
        self.x, self.dense = np.empty(panels.order), np.empty(panels.tallest)

    def solve(self, const double[::1] rhs, double[::1] solution):
        """Both vectors are in the matrix's own order, and may be the same array."""
        cdef int k, s
        cdef Panel* panel
        with nogil:
            for k in range(self.panels.order):
                self.x[k] = rhs[self.panels.vertex[k]]
            for s in range(self.panels.count):
                panel = &self.panels.panel[s]
                forward(panel, &self.values[panel.values], &self.panels.rows[panel.rows],
                        &self.x[0], &self.dense[0])
            for k in range(self.panels.order):
                self.x[k] /= self.pivots[k]
            for s in range(self.panels.count - 1, -1, -1):
                panel = &self.panels.panel[s]
                backward(panel, &self.values[panel.values], &self.panels.rows[panel.rows],
                         &self.x[0], &self.dense[0])
            for k in range(self.panels.order):
                solution[self.panels.vertex[k]] = self.x[k]
