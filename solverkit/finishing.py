"""Takes an optimal outcome on to a basic solution, or leaves it as it is and says why."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from solverkit.analysis.optimality import measure
from solverkit.crossover.search import Search
from solverkit.crossover.state import Unfinished
from solverkit.ipm.run import STOPS, Run
from solverkit.model.options import Options
from solverkit.model.program import Outcome, Program, Solution
from solverkit.model.result import Basis, Crossover
from solverkit.presolve.reduction import Reduction


def cross_over(
    program: Program, outcome: Outcome, run: Run, reduced: tuple[Reduction, Solution] | None = None
) -> Outcome:
    """`reduced` is the presolved program, and the solution of it that the outcome came from."""
    # However loose the solve was, the basis should be optimal for whoever is handed it.
    search = Search(min(run.options.tol, Options.tol), run.team)
    try:
        with run.clock.phase("crossover"):
            solution, basis = _basic_solution(program, outcome.solution, run, search, reduced)
    except (Unfinished, *STOPS) as cause:
        reason = str(cause) if isinstance(cause, Unfinished) else run.stopped_by(cause).message
        run.crossed_over(Crossover(**search.tally, failure=reason))
        message = f"{outcome.message}, but crossover did not finish, so there is no basis: {reason}"
        return outcome._replace(message=message)
    run.crossed_over(Crossover(**search.tally, failure=""))
    return outcome._replace(solution=solution, basis=basis)


def _basic_solution(
    program: Program,
    solution: Solution,
    run: Run,
    search: Search,
    reduced: tuple[Reduction, Solution] | None,
) -> tuple[Solution, Basis]:
    def passes_on(judged: Program) -> Callable[[Solution], bool]:
        return lambda point: measure(judged, point).passes(run.options.tol, run.options.abs_tol)

    if reduced and reduced[0].program is not program:
        reduction, small = reduced[0], reduced[0].program
        with suppress(Unfinished):
            found = search.basic_solution(small, passes_on(small), reduced[1])
            # The basis is factored and its point recomputed here too; seldom is a pivot needed.
            restored = reduction.restore_basis(*found)
            return search.basic_solution(program, passes_on(program), *restored)
    return search.basic_solution(program, passes_on(program), solution)
