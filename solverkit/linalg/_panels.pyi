from solverkit.linalg._etree import EliminationTree
from solverkit.model.arrays import Indices, Vector

class Panels:
    order: int
    count: int
    tallest: int
    size: int
    def __init__(self, starts: Indices, rows: Indices, tree: EliminationTree) -> None: ...
    def subtrees(self) -> tuple[Indices, Indices, Vector]: ...
