from libc.math cimport fabs


cdef inline bint is_rounding(double value, double terms) noexcept nogil:
    """True of a value, or a NaN, whose removal does no more harm than rounding its terms did."""
    return not fabs(value) > 2e-15 * terms
