"""Moves within the positive orthant, where slacks s and multipliers z must stay."""

from libc.math cimport INFINITY

import numpy as np

cdef enum:
    WEIGHTS = 9


cdef struct Block:
    double rate  # the reciprocal of the longest step
    Py_ssize_t entry


cdef inline Block find_block(const double* value, const double* change,
                             Py_ssize_t count) noexcept nogil:
    cdef Block block = Block(0, 0)
    cdef Py_ssize_t b
    for b in range(count):
        if -change[b] > block.rate * value[b]:
            block = Block(-change[b] / value[b], b)
    return block


def blend_steps(const double[::1] value, const double[::1] old, const double[::1] new,
                double least_weight):
    """Longest steps, up to 1, along (1 - w) old + w new, for nine w from `least_weight` to 1."""
    cdef double[WEIGHTS] weight, rate
    cdef double slowest = 1, change
    cdef Py_ssize_t b
    cdef int k
    for k in range(WEIGHTS):
        weight[k], rate[k] = least_weight + (1 - least_weight) * k / (WEIGHTS - 1), 1
    with nogil:
        for b in range(value.shape[0]):
            if -min(old[b], new[b]) <= slowest * value[b]:
                continue  # it blocks neither end, so no blend of them
            slowest = INFINITY
            for k in range(WEIGHTS):
                change = old[b] + weight[k] * (new[b] - old[b])
                if -change > rate[k] * value[b]:
                    rate[k] = -change / value[b]
                slowest = min(slowest, rate[k])
    return [(1 / rate[k], weight[k]) for k in range(WEIGHTS)]


cdef class Ray:
    """The points (s + primal ds, z + dual dz), of which there must be at least one pair."""

    cdef const double[::1] s, z, ds, dz
    cdef Block s_block, z_block
    cdef readonly object direction
    cdef readonly double primal, dual  # the longest steps, up to 1, that stay in the orthant

    def __init__(self, point, direction):
        self.s, self.z, self.ds, self.dz = point.s, point.z, direction.s, direction.z
        self.direction = direction
        with nogil:
            self.s_block = find_block(&self.s[0], &self.ds[0], self.s.shape[0])
            self.z_block = find_block(&self.z[0], &self.dz[0], self.z.shape[0])
        self.primal, self.dual = 1 / max(self.s_block.rate, 1), 1 / max(self.z_block.rate, 1)

    def blocks(self):
        """For s and for z: the step to the boundary, and the blocking entry times its partner.

        The partner is taken after the longest step of its own.
        """
        cdef Py_ssize_t i = self.s_block.entry, j = self.z_block.entry
        return ((1 / self.s_block.rate, self.s[i] * (self.z[i] + self.dual * self.dz[i])),
                (1 / self.z_block.rate, self.z[j] * (self.s[j] + self.primal * self.ds[j])))

    def mean_product(self, double primal, double dual):
        cdef double total = 0
        cdef Py_ssize_t b
        with nogil:
            for b in range(self.s.shape[0]):
                total += (self.s[b] + primal * self.ds[b]) * (self.z[b] + dual * self.dz[b])
        return total / max(self.s.shape[0], 1)

    def second_order(self, double target):
        """Mehrotra's change in the products: target - s z - ds dz."""
        result = np.empty(self.s.shape[0])
        cdef double[::1] change = result
        cdef Py_ssize_t b
        with nogil:
            for b in range(self.s.shape[0]):
                change[b] = target - self.s[b] * self.z[b] - self.ds[b] * self.dz[b]
        return result

    def recentre(self, double primal, double dual, double low, double high):
        """Gondzio's change: this ray's own, plus what brings the trial products into [low, high].

        A product far above is pulled down by `high` at most, lest it swamp the rest.
        """
        result = np.empty(self.s.shape[0])
        cdef double[::1] change = result
        cdef double product
        cdef Py_ssize_t b
        with nogil:
            for b in range(self.s.shape[0]):
                product = (self.s[b] + primal * self.ds[b]) * (self.z[b] + dual * self.dz[b])
                change[b] = (self.s[b] * self.dz[b] + self.z[b] * self.ds[b]
                             + max(min(max(product, low), high) - product, -high))
        return result


def move(point, direction, Py_ssize_t n, double primal, double dual, double keep_primal=1,
         double keep_dual=1):
    """(u, s, z) of keep * point + step * direction. The first n entries of u are primal."""
    cdef const double[::1] u = point.u, s = point.s, z = point.z
    cdef const double[::1] du = direction.u, ds = direction.s, dz = direction.z
    moved = np.empty(u.shape[0]), np.empty(s.shape[0]), np.empty(s.shape[0])
    cdef double[::1] new_u = moved[0], new_s = moved[1], new_z = moved[2]
    cdef Py_ssize_t k
    with nogil:
        for k in range(n):
            new_u[k] = keep_primal * u[k] + primal * du[k]
        for k in range(n, u.shape[0]):
            new_u[k] = keep_dual * u[k] + dual * du[k]
        for k in range(s.shape[0]):
            new_s[k] = keep_primal * s[k] + primal * ds[k]
            new_z[k] = keep_dual * z[k] + dual * dz[k]
    return moved
