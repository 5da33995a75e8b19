from solverkit.model.arrays import Indices, Vector

class Frames:
    axes: Vector
    diagonal: Vector
    links: Vector
    link_diagonal: Vector
    def __init__(self, starts: Indices, members: Indices, small: int) -> None: ...
    def update(self, w: Vector, eta: Vector, inverse: bool) -> None: ...
    def recover(self, u: Vector, t: Vector, out: Vector) -> None: ...
