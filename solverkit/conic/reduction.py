"""Rewrites the Newton equations of a cone program as the KKT system of a linear one.

::

    Q dx + A'dy + G'W^-1 dz = f          [ -(Q + H)    A'  ] [u]
    A dx                    = g    ->    [     A     R + G ] [v] = rhs
    G dx          -   W' dz = r

Bounds and semidefinite cones are eliminated, into H and into Q or R. Second-order cones are turned
to their axes, so the new A is L [A; G] C, where L changes rows and C columns. Its values change
with the scaling, and its pattern does not.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from solverkit.conic.congruence import Complement, MatrixCones
from solverkit.conic.frames import ConeFrames
from solverkit.conic.orthant import OrthantScaling
from solverkit.conic.product import ConeProduct, ProductScaling
from solverkit.conic.roles import Roles
from solverkit.kkt.system import KktStructure
from solverkit.linalg.patterns import Mosaic, product_on, product_pattern
from solverkit.linalg.team import Team
from solverkit.model.arrays import (
    Matrix,
    Vector,
    assemble,
    entry_columns,
    indices_of,
    starts_of,
    submatrix,
    transposed,
    zero_matrix,
)


class Reduction:
    """The new columns are the plain ones, the axes of cones of variables, and the links of cones
    of rows. The new rows are the equalities, the inequalities, the axes of cones of rows, and the
    links of cones of variables. Semidefinite entries follow each, until they are eliminated.
    """

    def __init__(self, Q: Matrix, A: Matrix, G: Matrix, cones: ConeProduct, team: Team) -> None:
        self.Q, self.A, self.G, self._cones = Q, A, G, cones
        roles = Roles.of(Q, A, G, cones)
        self._place, self._column = roles.place, roles.column
        self._bounds = indices_of(roles.bound)
        self._inequalities = indices_of(~roles.bound[: cones.nonnegative])
        self._held = cones.entries_of(indices_of(roles.variable))
        self._plain = np.ones(A.shape[1], bool)
        self._plain[roles.column[self._held]] = False
        self._row_frames = ConeFrames(cones, ~roles.variable, inverse=False)
        self._column_frames = ConeFrames(cones, roles.variable, inverse=True)
        self._row_matrices = MatrixCones(cones, ~roles.variable, inverse=True)
        self._column_matrices = MatrixCones(cones, roles.variable, inverse=False)
        self._lay_out()

        inner = product_pattern(self._body.pattern, self._right.pattern)
        self._patterns = inner, product_pattern(self._left.pattern, inner)
        new_A, X, Y = self._blocks(self._patterns[1])
        new_Q, self._no_R = self._plain_hessian(), zero_matrix(new_A.shape[0], new_A.shape[0])
        self._on_columns = Complement(self._row_matrices, X, new_Q, team) if X.shape[0] else None
        self._on_rows = (
            Complement(self._column_matrices, Y, self._no_R, team) if Y.shape[0] else None
        )
        self.structure = self._first_structure(new_Q, new_A)

    def scale(self, scaling: ProductScaling) -> Vector:
        """Bring `structure` up to date, and return its diagonal (H, G)."""
        rows, columns = self._row_frames, self._column_frames
        for cones in (rows, columns, self._row_matrices, self._column_matrices):
            cones.update(scaling)
        first = scaling.parts[0] if scaling.parts else None
        self._d = first.d if isinstance(first, OrthantScaling) else np.zeros(0)
        self._g = g = self.G.data[self._place] if self.G.nnz else np.ones(self._cones.size)

        links = columns.values.links * g[columns.link_places[0]]
        body = self._body.fill(self.A.data, self.G.data[self._kept], rows.values.links, links)
        self._L = self._left.fill(self._unit_rows, rows.values.axes)
        axes = columns.values.axes / g[columns.axis_places[0]]
        self._C = self._right.fill(self._unit_columns, axes, 1 / g[self._column_matrices.entries])
        self._Ct = self._C.T
        whole = product_on(self._patterns[1], self._L, product_on(self._patterns[0], body, self._C))
        A, self._X, self._Y = self._blocks(whole)
        Q, R = self._plain_hessian(), None
        if self._on_columns:
            Q = self._on_columns.matrix(self._X, Q)
        if self._on_rows:
            R = self._on_rows.matrix(self._Y, self._no_R)
        self.structure = self.structure.with_matrices(Q, A, R)

        bounds = self._bounds
        pull = np.bincount(
            self._column[bounds], (g[bounds] / self._d[bounds]) ** 2, len(self._plain)
        )
        return np.concatenate(
            [
                pull[self._plain],
                columns.values.diagonal,
                rows.values.link_diagonal,
                np.zeros(self.A.shape[0]),
                self._d[self._inequalities] ** 2,
                rows.values.diagonal,
                columns.values.link_diagonal,
            ]
        )

    def sharpen(self) -> bool:
        """Have `scale` take more care from now on. False if it cannot."""
        return any([part.sharpen() for part in (self._on_columns, self._on_rows) if part])

    def solve(self, rhs: Vector, solve_reduced: Callable[[Vector], Vector]) -> Vector:
        """(dx, dy, dz) for (f, g, r), given a solver of the reduced system."""
        (m, n), held, bounds = self.A.shape, self._column_matrices.entries, self._bounds
        height, width = self.structure.A.shape
        f, gr, r = rhs[:n], rhs[n:], rhs[n + m :]
        # A semidefinite cone of variables fixes its columns, but for W'dz.
        shift = np.zeros(n)
        if len(held):
            shift[self._column[held]] = r[held] / self._g[held]
            gr = gr - np.concatenate([self.A @ shift, self.G @ shift])
        pull = r[bounds] * self._g[bounds] / self._d[bounds] ** 2
        f = f + np.bincount(self._column[bounds], pull, n)
        f = self._Ct @ np.concatenate([f, np.zeros(self._row_frames.links)])
        g = self._L @ np.concatenate([gr, np.zeros(self._column_frames.links)])
        (f, f_matrices), (g, r_matrices) = (f[:width], f[width:]), (g[:height], g[height:])
        if self._on_columns:
            matrices = self._row_matrices
            f += self._X.T @ matrices.unscale(matrices.scale(r_matrices))
        if self._on_rows:
            matrices = self._column_matrices
            g -= self._Y.T @ matrices.unscale(matrices.scale(f_matrices))

        _, axes, links, _ = self._column_starts
        along, g[self._row_starts[2] :] = self._column_frames.coordinates(r)
        f[axes:links] += self._column_frames.values.diagonal * along

        solution = solve_reduced(np.concatenate([-f, g]))
        u, y = solution[:width], -solution[width:]
        dz = self._from_frames(u[axes:links] - along, u[links:], y)
        if self._on_columns:
            matrices = self._row_matrices
            dz[matrices.entries] = matrices.scale(self._X @ u - r_matrices)
        if self._on_rows:
            matrices = self._column_matrices
            dz[matrices.entries] = scaled = matrices.scale(f_matrices - self._Y @ y)
            u = np.concatenate([u, matrices.unscale(scaled)])
        dx = shift + (self._C @ u)[:n]
        dz[bounds] = (self._g[bounds] * dx[self._column[bounds]] - r[bounds]) / self._d[bounds]
        rows = self._inequalities
        dz[rows] = self._d[rows] * y[m : m + len(rows)]
        return np.concatenate([dx, y[:m], dz])

    def _from_frames(self, on_axes: Vector, on_links: Vector, y: Vector) -> Vector:
        _, row_axes, row_links, _ = self._row_starts
        parts = self._cones.split(np.zeros(self._cones.size))
        self._row_frames.recover(y[row_axes:row_links], on_links, parts)
        self._column_frames.recover(on_axes, -y[row_links:], parts)
        return self._cones.join(parts)

    def _lay_out(self) -> None:
        """The patterns of L, of C, and of the body between them: [A; G] with the links added."""
        A, G, column = self.A, self.G, self._column
        rows, columns = self._row_frames, self._column_frames
        (m, n), plain = A.shape, indices_of(self._plain)
        height, width = m + G.shape[0], n + rows.links
        gone = np.zeros(G.shape[0], bool)
        gone[self._held] = gone[self._bounds] = True
        self._kept = indices_of(~gone[G.indices])
        self._body = Mosaic(
            [
                (A.indices, entry_columns(A)),
                (m + G.indices[self._kept], entry_columns(G)[self._kept]),
                (m + rows.link_places[0], n + rows.link_places[1]),
                (height + columns.link_places[1], column[columns.link_places[0]]),
            ],
            (height + columns.links, width),
        )

        linear = np.concatenate([np.arange(m), m + self._inequalities])
        self._row_starts = _, axes, links, end = starts_of([len(linear), rows.axes, columns.links])
        last = np.concatenate([height + np.arange(columns.links), m + self._row_matrices.entries])
        self._unit_rows = np.ones(len(linear) + len(last))
        self._left = Mosaic(
            [
                (np.arange(axes), linear),
                (links + np.arange(len(last)), last),
                (axes + rows.axis_places[1], m + rows.axis_places[0]),
            ],
            (links + len(last), height + columns.links),
        )

        self._column_starts = _, axes, links, end = starts_of(
            [len(plain), columns.axes, rows.links]
        )
        last = column[self._column_matrices.entries]
        self._unit_columns = np.ones(len(plain) + rows.links)
        self._right = Mosaic(
            [
                (plain, np.arange(axes)),
                (np.arange(n, width), np.arange(links, end)),
                (column[columns.axis_places[0]], axes + columns.axis_places[1]),
                (last, end + np.arange(len(last))),
            ],
            (width, end + len(last)),
        )

    def _blocks(self, whole: Matrix) -> tuple[Matrix, Matrix, Matrix]:
        """The new A; and what ties semidefinite entries to its columns, X, and to its rows, Y."""
        rows = np.arange(whole.shape[0]) < self._row_starts[-1]
        columns = np.arange(whole.shape[1]) < self._column_starts[-1]
        A = submatrix(whole, rows, columns)
        X = zero_matrix(0, A.shape[1]) if rows.all() else submatrix(whole, ~rows, columns)
        return A, X, transposed(submatrix(whole, rows, ~columns))

    def _plain_hessian(self) -> Matrix:
        Q, width = submatrix(self.Q, self._plain, self._plain), self._column_starts[-1]
        starts = np.concatenate([Q.indptr, np.full(width - Q.shape[1], Q.nnz, np.int32)])
        return assemble(Q.data, Q.indices, starts, width)

    def _first_structure(self, Q: Matrix, A: Matrix) -> KktStructure:
        height, width = A.shape
        bounded = np.bincount(self._column[self._bounds], minlength=len(self._plain)) > 0
        unscaled = np.zeros(width + height, bool)
        unscaled[: self._column_starts[1]] = ~bounded[self._plain]
        unscaled[width : width + self.A.shape[0]] = True
        columns, rows = np.full(width, -1, np.int32), np.full(height, -1, np.int32)
        columns[: self._column_starts[1]] = indices_of(self._plain)
        Q = self._on_columns.pattern if self._on_columns else Q
        R = self._on_rows.pattern if self._on_rows else None
        return KktStructure(Q, A, unscaled, columns, rows, R)
