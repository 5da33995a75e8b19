"""The interior-point loop, and what it takes to get a program into it and out again."""

from __future__ import annotations

from collections.abc import Callable

from solverkit.ipm.form import StandardForm
from solverkit.ipm.mehrotra import PredictorCorrector
from solverkit.ipm.monitor import Monitor
from solverkit.ipm.newton import NewtonSystem
from solverkit.ipm.point import Point, Steps
from solverkit.ipm.run import Run
from solverkit.ipm.start import starting_point
from solverkit.ipm.trim import Trimmed
from solverkit.kkt.refinement import RefinedKkt
from solverkit.kkt.selector import select
from solverkit.model.clock import OutOfTime
from solverkit.model.program import Outcome, Program, Solution, Stop


def follow_path(
    form: StandardForm, kkt: RefinedKkt, strategy: PredictorCorrector, monitor: Monitor
) -> Stop:
    newton = NewtonSystem(form, kkt, starting_point(form, kkt))
    steps = Steps(0.0, 0.0)
    while True:
        if stop := monitor.verdict(newton.point, newton.errors, steps):
            return stop
        newton.factor(monitor.goal)
        direction, steps = strategy.step(newton)
        newton.advance(direction, steps)


def minimise(program: Program, run: Run, accept: Callable[[Solution], bool]) -> Outcome:
    """Iterate until `accept` passes a point. However it ends, the best point comes back."""
    with run.clock.phase("scale"):
        trimmed = Trimmed(program)
        form = StandardForm.of(trimmed.program)

    def restore(point: Point) -> Solution:
        return trimmed.restore(form.unscale(point.u, point.z))

    monitor = Monitor(run, lambda point: accept(restore(point)))
    try:
        with run.clock.phase("analyse"):
            structure = form.structure
            choice = select(structure, run.options.kkt, run.team)
        run.announce(choice)
        kkt = RefinedKkt(structure, choice.back_end, run.clock)
        with run.clock.phase("iterate"):
            stop = follow_path(form, kkt, PredictorCorrector(choice.solves_per_factor), monitor)
    except (OutOfTime, KeyboardInterrupt, FloatingPointError) as cause:
        stop = run.stopped_by(cause)
    return Outcome(*stop, program.origin() if monitor.best is None else restore(monitor.best))
