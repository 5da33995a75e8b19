import numpy as np
from numpy.typing import NDArray

from solverkit.model.arrays import Vector

class History:
    def undo(
        self,
        value: Vector,
        dual: Vector,
        status: NDArray[np.int8],
        *,
        is_vertex: bool,
        has_costs: bool,
    ) -> None: ...
