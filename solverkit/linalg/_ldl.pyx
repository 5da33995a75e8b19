"""Left-looking supernodal LDL' with pivots of known sign, in place and on any number of threads.

A thread takes a panel, subtracts the updates of earlier panels, and factors it. It waits for an
update only when it gets to it, so even a chain of panels runs as a pipeline. Updates are applied
in a fixed order: the result does not depend on the number of threads.
"""

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm

from solverkit.linalg._atomic cimport await_at_least, publish, take_next
from solverkit.linalg._panels cimport MAX_WIDTH, Panel, Panels, Update

import numpy as np

cdef enum:
    BLAS_WORK = 768  # multiplications below which a call to BLAS costs more than it saves
    BLAS_WIDTH = 4  # up to this many source columns, one fused pass beats multiply and scatter
    LEAF_WIDTH = 8  # where the recursive factorisation of a panel turns to plain loops
    STRIP = 48  # columns of a diagonal block updated at once, so as to skip its upper triangle


cdef struct Scratch:
    int* local  # a row's position in the panel being built
    int* target  # the same, for the rows of one update
    double* scaled  # L D, for the rows of an update that are columns of the panel
    double* product
    double* magnitude  # the sum of the sizes of the terms of each pivot


cdef inline void multiply(int m, int n, int k, double alpha, const double* a, int lda,
                          const double* b, int ldb, double beta, double* c, int ldc) noexcept nogil:
    """C = alpha A B' + beta C"""
    dgemm(b"N", b"T", &m, &n, &k, &alpha, <double*>a, &lda, <double*>b, &ldb, &beta, c, &ldc)


cdef void subtract_trapezoid(int m, int n, int k, const double* a, int lda, const double* b,
                             double* c, int ldc) noexcept nogil:
    """C -= A B' on and below the diagonal, where B is n x k. What lies above is never read."""
    cdef int j = 0
    if n < 2 * STRIP:
        multiply(m, n, k, -1, a, lda, b, n, 1, c, ldc)
        return
    while j < n:
        multiply(n - j, min(<int>STRIP, n - j), k, -1, a + j, lda, b + j, n, 1,
                 c + j + <int64_t>j * ldc, ldc)
        j += STRIP
    if m > n:
        multiply(m - n, n, k, -1, a + n, lda, b, n, 1, c + n, ldc)


cdef inline void scatter_columns(int count, double* column, const int* target, int first, int last,
                                 const double* a, int64_t lda, const double* b,
                                 int ldb) noexcept nogil:
    """column[target[i]] -= sum of a[i, k] b[k] over k < count <= 4, for first <= i < last."""
    cdef int i
    cdef double b0 = b[0], b1, b2, b3
    if count == 1:
        for i in range(first, last):
            column[target[i]] -= a[i] * b0
    elif count == 2:
        b1 = b[ldb]
        for i in range(first, last):
            column[target[i]] -= a[i] * b0 + a[i + lda] * b1
    elif count == 3:
        b1, b2 = b[ldb], b[2 * ldb]
        for i in range(first, last):
            column[target[i]] -= a[i] * b0 + a[i + lda] * b1 + a[i + 2 * lda] * b2
    else:
        b1, b2, b3 = b[ldb], b[2 * ldb], b[3 * ldb]
        for i in range(first, last):
            column[target[i]] -= ((a[i] * b0 + a[i + lda] * b1)
                                  + (a[i + 2 * lda] * b2 + a[i + 3 * lda] * b3))


cdef class Factorisation:
    """Writes L into `values`, laid out as `panels` says, and D into `pivots`.

    `signs` and `pivots` are in elimination order. Row t of `tasks` is a range of panels that
    depend only on each other and on those of earlier tasks. A pivot that, with its expected sign,
    is below `noise` times the sum of the sizes of its terms, is replaced by `boost` times that sum.
    """

    cdef Panels panels
    cdef double[::1] values, pivots
    cdef const double[::1] signs, entries
    cdef const int[:, ::1] tasks
    cdef int[::1] finished
    cdef int[:, ::1] integer_scratch
    cdef double[:, ::1] real_scratch
    cdef unsigned char[::1] was_replaced
    cdef int next_task, scaled_size
    cdef double noise, boost

    def __init__(self, Panels panels, double[::1] values, double[::1] pivots,
                 const double[::1] signs, const int[:, ::1] tasks, int threads):
        self.panels, self.values, self.pivots, self.signs = panels, values, pivots, signs
        self.tasks = tasks
        self.finished = np.empty(panels.count + 1, np.intc)
        self.was_replaced = np.zeros(panels.order, np.uint8)
        self.scaled_size = min(panels.tallest, <int>MAX_WIDTH) ** 2
        self.integer_scratch = np.empty((threads, panels.order + panels.tallest + 1), np.intc)
        self.real_scratch = np.empty((threads, 2 * self.scaled_size + MAX_WIDTH))

    @property
    def replaced(self):
        return np.asarray(self.was_replaced).view(bool)

    def start(self, const double[::1] entries, double noise, double boost):
        self.entries, self.noise, self.boost, self.next_task = entries, noise, boost, 0
        memset(&self.finished[0], 0, self.panels.count * sizeof(int))

    def advance(self, int thread, int tasks):
        """Take and finish up to `tasks` tasks. True once none is left to take."""
        cdef Scratch scratch
        cdef int task = 0, s
        scratch.local = &self.integer_scratch[thread, 0]
        scratch.target = scratch.local + self.panels.order
        scratch.scaled = &self.real_scratch[thread, 0]
        scratch.product = scratch.scaled + self.scaled_size
        scratch.magnitude = scratch.product + self.scaled_size
        with nogil:
            for _ in range(tasks):
                task = take_next(&self.next_task)
                if task >= self.tasks.shape[0]:
                    break
                for s in range(self.tasks[task, 0], self.tasks[task, 1]):
                    self.build_panel(s, &scratch)
                    publish(&self.finished[s], 1)
        return task >= self.tasks.shape[0] - 1

    cdef inline void build_panel(self, int s, Scratch* scratch) noexcept nogil:
        cdef Panel* panel = &self.panels.panel[s]
        cdef double* block = &self.values[panel.values]
        cdef const int* rows = &self.panels.rows[panel.rows]
        cdef int64_t p, stride = panel.height
        cdef int i
        cdef Update* update
        memset(block, 0, stride * panel.width * sizeof(double))
        for p in range(self.panels.entry_start[s], self.panels.entry_start[s + 1]):
            block[self.panels.entry_target[p]] = self.entries[self.panels.entry_source[p]]
        for i in range(panel.width):
            scratch.magnitude[i] = fabs(block[i + i * stride])
        for i in range(panel.height):
            scratch.local[rows[i]] = i
        for p in range(self.panels.update_start[s], self.panels.update_start[s + 1]):
            update = &self.panels.update[p]
            await_at_least(&self.finished[update.source], 1)
            if self.panels.panel[update.source].width == 1:
                self.subtract_column(block, stride, update, scratch)
            else:
                self.subtract_panel(block, stride, update, scratch)
        self.factor_columns(panel, 0, panel.width, scratch)

    cdef inline void subtract_column(self, double* block, int64_t stride, Update* update,
                                     Scratch* scratch) noexcept nogil:
        """The commonest update of a very sparse factor, with nothing to set up."""
        cdef Panel* source = &self.panels.panel[update.source]
        cdef const double* lower = &self.values[source.values]
        cdef const int* rows = &self.panels.rows[source.rows]
        cdef const int* local = scratch.local
        cdef double pivot = self.pivots[source.first], scaled
        cdef double* column
        cdef int i, j
        for j in range(update.top, update.top + update.count):
            scaled, column = lower[j] * pivot, block + local[rows[j]] * stride
            scratch.magnitude[local[rows[j]]] += fabs(scaled * lower[j])
            for i in range(j, source.height):
                column[local[rows[i]]] -= lower[i] * scaled

    cdef void subtract_panel(self, double* block, int64_t stride, Update* update,
                             Scratch* scratch) noexcept nogil:
        """block -= L[top:] D L[top:top + count]', scattered to the block's rows and columns."""
        cdef Panel* source = &self.panels.panel[update.source]
        cdef int m = source.height - update.top, n = update.count, width = source.width
        cdef int64_t lda = source.height
        cdef const double* lower = &self.values[source.values + update.top]
        cdef const int* rows = &self.panels.rows[source.rows + update.top]
        cdef int* target = scratch.target
        cdef double* scaled = scratch.scaled
        cdef double* column
        cdef double* product
        cdef double pivot
        cdef int i, j, k, first, slab
        for i in range(m):
            target[i] = scratch.local[rows[i]]
        for k in range(width):
            pivot = self.pivots[source.first + k]
            for j in range(n):
                scaled[j + k * n] = lower[j + k * lda] * pivot
                scratch.magnitude[target[j]] += fabs(scaled[j + k * n] * lower[j + k * lda])

        if width <= BLAS_WIDTH or <int64_t>m * n * width < BLAS_WORK:
            for j in range(n):
                k = 0
                while k < width:
                    scatter_columns(min(4, width - k), block + target[j] * stride, target, j, m,
                                    lower + k * lda, lda, scaled + j + k * n, n)
                    k += 4
        elif target[m - 1] - target[0] == m - 1:
            subtract_trapezoid(m, n, width, lower, lda, scaled,
                               block + target[0] * (stride + 1), stride)
        else:
            first = 0
            while first < m:
                slab = min(m - first, self.scaled_size // n)
                multiply(slab, n, width, 1, lower + first, lda, scaled, n, 0, scratch.product, slab)
                for j in range(n):
                    column, product = block + target[j] * stride, scratch.product + j * slab
                    for i in range(max(j - first, 0), slab):
                        column[target[first + i]] -= product[i]
                first += slab

    cdef void factor_columns(self, Panel* panel, int first, int last,
                             Scratch* scratch) noexcept nogil:
        """Factor columns first:last of a panel, which hold the updates of all before them."""
        if last - first <= LEAF_WIDTH or panel.height - first <= 3 * LEAF_WIDTH:
            self.factor_leaf(panel, first, last, scratch)
            return
        cdef int middle = first + ((last - first) // 2 + 3) // 4 * 4, n = last - middle, j, k
        cdef int64_t stride = panel.height
        cdef double* left = &self.values[panel.values + middle + first * stride]
        cdef double scaled
        self.factor_columns(panel, first, middle, scratch)
        for k in range(middle - first):
            for j in range(n):
                scaled = left[j + k * stride] * self.pivots[panel.first + first + k]
                scratch.scaled[j + k * n] = scaled
                scratch.magnitude[middle + j] += fabs(scaled * left[j + k * stride])
        multiply(panel.height - middle, n, middle - first, -1, left, stride, scratch.scaled, n, 1,
                 left + (middle - first) * stride, stride)
        self.factor_columns(panel, middle, last, scratch)

    cdef inline void factor_leaf(self, Panel* panel, int first, int last,
                                 Scratch* scratch) noexcept nogil:
        cdef int64_t stride = panel.height
        cdef double* block = &self.values[panel.values]
        cdef double* pivots = &self.pivots[panel.first]
        cdef double* column
        cdef const double* left
        cdef double magnitude, b0, b1, inverse
        cdef int i, j, k
        for j in range(first, last):
            column, magnitude, k = block + j * stride, scratch.magnitude[j], first
            while k + 1 < j:  # two columns a pass halves the stores
                left = block + k * stride
                b0, b1 = left[j] * pivots[k], left[j + stride] * pivots[k + 1]
                magnitude += fabs(b0 * left[j]) + fabs(b1 * left[j + stride])
                for i in range(j, stride):
                    column[i] -= left[i] * b0 + left[i + stride] * b1
                k += 2
            if k < j:
                left = block + k * stride
                b0 = left[j] * pivots[k]
                magnitude += fabs(b0 * left[j])
                for i in range(j, stride):
                    column[i] -= left[i] * b0
            pivots[j] = self.safe_pivot(panel.first + j, column[j], magnitude)
            inverse = 1 / pivots[j]
            for i in range(j + 1, stride):
                column[i] *= inverse

    cdef inline double safe_pivot(self, int j, double pivot, double magnitude) noexcept nogil:
        self.was_replaced[j] = not pivot * self.signs[j] > self.noise * magnitude
        if not self.was_replaced[j]:
            return pivot
        return self.signs[j] * (max(self.boost * magnitude, fabs(pivot)) if magnitude else 1.0)
