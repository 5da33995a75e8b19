"""Adapters that misbehave. Worker processes import them from here."""

import os
import signal
import sys
import time

import numpy as np

from benchmarks.model import Answer
from benchmarks.solvers import Prepared


def adapt(behaviour, model, settings):
    return Prepared(behaviour, Answer)


def dies():
    os.kill(os.getpid(), signal.SIGKILL)


def raises():
    raise RuntimeError("no luck")


def hangs():
    time.sleep(600)


def fills_200_mb():
    np.ones(200 * 2**20, np.uint8)
    return "done"


def asks_for_64_gb():
    np.empty(64 * 2**30, np.uint8)
    return "done"


def lists_solvers_loaded():
    return ",".join({"solverkit", "highspy", "piqp", "clarabel"} & set(sys.modules))
