"""A fast, verified interior-point solver for sparse linear and convex quadratic programs."""

from solverkit.formats.reading import read
from solverkit.model.errors import FormatError, FormatWarning, InputError
from solverkit.model.problem import Problem
from solverkit.model.result import Result, Status
from solverkit.pipeline import solve

__version__ = "0.1.0"
__all__ = [
    "FormatError",
    "FormatWarning",
    "InputError",
    "Problem",
    "Result",
    "Status",
    "read",
    "solve",
]
