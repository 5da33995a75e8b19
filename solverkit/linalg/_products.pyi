from typing import Self

from solverkit.model.arrays import Matrix, Vector

class Products:
    Ax: Vector
    Ax_terms: Vector
    Aty: Vector
    Aty_terms: Vector
    def __init__(self, matrix: Matrix) -> None: ...
    def at(self, x: Vector, y: Vector) -> Self: ...
