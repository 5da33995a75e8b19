"""Runs each solve in a fresh interpreter, so that a crash, hang or blow-up costs one result."""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.model import TIME_LIMIT, Answer, Model
from benchmarks.solvers import Settings, Solver
from benchmarks.worker import REPEAT_SECONDS, Job, Run, deadline

CRASHED, UNSUPPORTED = "crashed", "unsupported"
# The worker times its own solves. This only catches one that hangs while starting or leaving.
START_UP_SECONDS = 120.0
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
WORKER = "import sys; from benchmarks.worker import main; main(*sys.argv[1:])"


def run_each(model: Model, solvers: Iterable[Solver], settings: Settings) -> Iterator[Run]:
    """One solver after another, never two at once."""
    with TemporaryDirectory(prefix="solverkit-benchmark-") as scratch:
        model_file = Path(scratch, "model")
        with model_file.open("wb") as file:
            pickle.dump(
                model, file, protocol=4
            )  # 5 would keep arrays read-only, which peers refuse
        for solver in solvers:
            if model.Q.nnz and not solver.solves_qp:
                yield Run(Answer(UNSUPPORTED))
            else:
                yield _run(Job(model_file, solver, settings), Path(scratch))


def _run(job: Job, scratch: Path) -> Run:
    job_file, run_file = scratch / "job", scratch / "run"
    job_file.write_bytes(pickle.dumps(job))
    run_file.unlink(missing_ok=True)
    try:
        process = subprocess.run(
            [sys.executable, "-c", WORKER, job_file, run_file],
            env=_environment(job.settings.threads),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            timeout=START_UP_SECONDS + REPEAT_SECONDS + deadline(job.settings.time_limit),
        )
    except subprocess.TimeoutExpired:
        return Run(Answer(TIME_LIMIT), note="killed")
    if process.returncode == -signal.SIGALRM:
        return Run(Answer(TIME_LIMIT), note="killed")
    if process.returncode or not run_file.exists():
        return Run(Answer(CRASHED), note=_cause_of_death(process))
    return pickle.loads(run_file.read_bytes())


def _environment(threads: int | None) -> dict[str, str]:
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    if threads:
        environment |= dict.fromkeys(THREAD_VARIABLES, str(threads))
    return environment


def _cause_of_death(process: subprocess.CompletedProcess[bytes]) -> str:
    code = process.returncode
    ending = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit status {code}"
    last_words = process.stderr.decode(errors="replace").strip().splitlines()[-1:]
    return ": ".join([ending, *last_words])
