from solverkit.linalg._panels import Panels
from solverkit.model.arrays import Indices, Mask, Vector

class Factorisation:
    def __init__(
        self,
        panels: Panels,
        values: Vector,
        pivots: Vector,
        signs: Vector,
        tasks: Indices,
        threads: int,
    ) -> None: ...
    @property
    def replaced(self) -> Mask: ...
    def start(self, entries: Vector, noise: float, boost: float) -> None: ...
    def advance(self, thread: int, tasks: int) -> bool: ...
