"""The linear system of an interior-point step: its formulations, their choice, and its accuracy."""

from solverkit.kkt.conformance import check_back_end
from solverkit.kkt.system import KktBackEnd, KktStructure

__all__ = ["KktBackEnd", "KktStructure", "check_back_end"]
