"""A short cut through the batches of a run in which there is nothing to record or to mend."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mopso.problems.outputs import OBJECTIVES, Outputs
from mopso.problems.reader import Reader
from mopso.solver.evaluation import Fault, Outcome, is_built_in, together
from mopso.solver.loop import State
from mopso.support.arrays import Floats
from mopso.support.jit import kernel


def can_cruise(run: State) -> bool:
    """Whether a whole batch is waiting, whose objectives are all that the run needs of it."""
    plain = not (run.problem.constrained or run.problem.changing)
    return plain and run.log is None and run.swarm is not None and not run.told


def cruise(run: State, reader: Reader, goal: float, during: Callable[..., Any]) -> Outcome | None:
    """Do as `loop.tell` and `loop.waiting` would, up to the batch that reaches ``goal``.

    A batch in which anything goes wrong is left waiting too, and its outcome is returned.
    """
    swarm, x, confine = run.swarm, run.batch, run.space.confine
    assert swarm is not None
    assert x is not None
    signs = None if run.problem.maximize is None else run.signs
    plain = is_built_in(run.problem) and run.space.plain
    evaluate = run.problem.function if plain else partial(_read, run, reader)
    with run.algorithm.stepping(swarm) as step:
        while run.evaluations + len(x) < goal:
            try:
                f = during(evaluate, x)
            except BaseException as error:
                if not plain:  # `_read` has dealt with the function's own errors
                    raise
                return Fault.of(error)
            if type(f) is not np.ndarray:
                return f
            if not _is_finite(f):
                return Outputs({OBJECTIVES: f}, np.zeros(len(f)))
            run.batch = None
            run.evaluations = swarm.evaluations = run.evaluations + len(x)
            x = step(x, f if signs is None else f * signs)
            if not len(x):
                swarm.state["finished"] = True
                break
            confine(x)
            run.batch = x
    return None


def _read(run: State, reader: Reader, x: Floats) -> Floats | Outcome:
    """The objectives, or the whole outcome if there is more to it than they."""
    outcome = together(reader, run.space.decode(x))
    if isinstance(outcome, Fault) or outcome.errors or outcome.doubts:
        return outcome
    f = outcome.values[OBJECTIVES]
    return f if f.shape[1] == run.objectives and (outcome.keys or run.keys) == run.keys else outcome


@kernel
def _is_finite(f: Floats) -> bool:
    finite = True
    for i in range(len(f)):
        for k in range(f.shape[1]):
            finite &= math.isfinite(f[i, k])
    return finite
