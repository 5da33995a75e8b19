"""A Pyomo model as a `Problem`."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from solverkit.interfaces.layers import Rows, if_distinct
from solverkit.model.errors import InputError
from solverkit.model.extras import needs_extra
from solverkit.model.problem import Problem

with needs_extra("pyomo", "solverkit.interfaces.pyomo"):
    import pyomo.environ as pyo
    from pyomo.core.base.block import BlockData
    from pyomo.network import Port
    from pyomo.repn import generate_standard_repn
    from pyomo.repn.util import categorize_valid_components

# Any other active component says something about the solution that would be lost.
_UNDERSTOOD = {
    pyo.Block, pyo.Constraint, pyo.Expression, pyo.ExternalFunction, pyo.Objective, pyo.Param,
    pyo.RangeSet, pyo.Set, pyo.Suffix, pyo.Var, Port,
}  # fmt: skip


class Translation:
    """The `problem`, and the `variables`, `constraints` and `objective` that it was made from.

    A fixed variable is a constant, and one that no active expression uses has no column.
    """

    def __init__(self, model: Any) -> None:
        _admit(model)
        self.variables: list[Any] = []
        self._column_of: dict[int, int] = {}
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        self.objective = _only_objective(model)
        rows = Rows()
        for constraint in self.constraints:
            terms = generate_standard_repn(constraint.body, quadratic=False)
            _refuse_nonlinear(terms, f"constraint {(name := constraint.name)!r}", "linear")
            columns, bounds = self._columns(terms.linear_vars), (constraint.lb, constraint.ub)
            rows.add(name, columns, terms.linear_coefs, *bounds, terms.constant)
        self.problem = Problem(
            **self._objective_keywords(),
            **rows.keywords(len(self.variables)),
            lower=[variable.lb for variable in self.variables],
            upper=[variable.ub for variable in self.variables],
            integer=[not variable.is_continuous() for variable in self.variables],
            name=model.name,
            column_names=if_distinct([variable.name for variable in self.variables]),
        )

    def _columns(self, variables: Any) -> list[int]:
        for variable in variables:
            if id(variable) not in self._column_of:
                self._column_of[id(variable)] = len(self.variables)
                self.variables.append(variable)
        return [self._column_of[id(variable)] for variable in variables]

    def _objective_keywords(self) -> dict[str, Any]:
        if self.objective is None:
            return {"c": np.zeros(len(self.variables))}
        terms = generate_standard_repn(self.objective.expr, quadratic=True)
        _refuse_nonlinear(terms, f"objective {self.objective.name!r}", "linear or quadratic")
        linear = self._columns(terms.linear_vars)
        left, right = (self._columns([pair[k] for pair in terms.quadratic_vars]) for k in (0, 1))
        n = len(self.variables)
        c = np.zeros(n)
        np.add.at(c, linear, np.array(terms.linear_coefs, float))
        half = sp.coo_array((np.array(terms.quadratic_coefs, float), (left, right)), shape=(n, n))
        return {
            "c": c,
            "Q": half + half.T if left else None,
            "offset": terms.constant,
            "maximize": not self.objective.is_minimizing(),
        }


def _admit(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise InputError(f"the model is a {type(model)}: pass a ConcreteModel of pyomo.environ")
    if not model.is_constructed():
        raise InputError(f"model {model.name!r} is abstract: solve its create_instance()")
    for kind, found in categorize_valid_components(model, valid=_UNDERSTOOD)[1].items():
        raise InputError(
            f"{found[0].name!r} is a {kind.__name__}, and solverkit takes only linear constraints"
            " on continuous variables: transform or deactivate it"
        )


def _only_objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        names = ", ".join(repr(objective.name) for objective in objectives)
        raise InputError(f"the objectives {names} are all active: deactivate all but one")
    return objectives[0] if objectives else None


def _refuse_nonlinear(terms: Any, owner: str, allowed: str) -> None:
    if terms.nonlinear_expr is not None:
        text = str(terms.nonlinear_expr)
        shown = text if len(text) <= 80 else f"{text[:77]}..."
        raise InputError(f"{owner} has the term {shown}, but solverkit needs it to be {allowed}")
