"""Reductions of vectors. NumPy gives long ones to BLAS's threads, which changes their bits."""


def dot(const double[:] a, const double[:] b):
    cdef Py_ssize_t n = a.shape[0], k = 0, lane
    cdef double[4] total = [0, 0, 0, 0]
    if b.shape[0] != n:
        raise ValueError("the vectors differ in length")
    with nogil:
        while k + 4 <= n:
            for lane in range(4):
                total[lane] += a[k + lane] * b[k + lane]
            k += 4
        for lane in range(n - k):
            total[lane] += a[k + lane] * b[k + lane]
    return (total[0] + total[1]) + (total[2] + total[3])
