"""A fast, verified interior-point solver for sparse linear and convex quadratic programs."""

from solverkit.analysis.conflict import explain_infeasibility
from solverkit.analysis.dependence import dependent_rows
from solverkit.analysis.relaxation import nearest_feasible
from solverkit.analysis.report import check
from solverkit.analysis.sensitivity import sensitivity
from solverkit.formats.basis import read_basis, write_basis
from solverkit.formats.reading import read
from solverkit.formats.solution import read_solution, write_solution
from solverkit.formats.writing import write
from solverkit.lsq.fitting import least_squares
from solverkit.model.cones import SecondOrder, Semidefinite
from solverkit.model.errors import FormatError, FormatWarning, InputError
from solverkit.model.problem import Problem
from solverkit.model.result import Result, Status
from solverkit.nonlinear.solvers import cp, cpl, gp
from solverkit.pipeline import solve, to_basic

__version__ = "0.1.0"
__all__ = [
    "FormatError",
    "FormatWarning",
    "InputError",
    "Problem",
    "Result",
    "SecondOrder",
    "Semidefinite",
    "Status",
    "check",
    "cp",
    "cpl",
    "dependent_rows",
    "explain_infeasibility",
    "gp",
    "least_squares",
    "nearest_feasible",
    "read",
    "read_basis",
    "read_solution",
    "sensitivity",
    "solve",
    "to_basic",
    "write",
    "write_basis",
    "write_solution",
]
