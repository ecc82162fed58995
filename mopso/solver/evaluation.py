"""Evaluate a batch here or on workers, so that one bad point costs no other."""

import math
import signal
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mopso.problems.benchmark import Benchmark
from mopso.problems.outputs import CONSTRAINTS, OBJECTIVES, OutputError, Outputs, violations
from mopso.problems.problem import Problem, reader
from mopso.problems.reader import Reader
from mopso.support.arrays import Floats

_PIECES = 16  # of a vectorized batch on workers
_BREATH = 0.05  # seconds for which values are gathered before the run hears of them


@dataclass
class Fault:
    """What went wrong at one point, in a line and as an exception."""

    cause: str
    error: BaseException

    @classmethod
    def of(cls, error: BaseException) -> "Fault":
        """The failure of one point. What is meant for the whole program is raised again."""
        inner: BaseException | None = error
        while isinstance(inner, SystemError):  # how Ctrl-C comes out of a jitted function
            inner = inner.__cause__
        if isinstance(inner, KeyboardInterrupt):
            raise inner
        if isinstance(error, SystemExit) and _is_from_a_signal(error):
            raise error
        return cls(f"{type(error).__name__}: {error}", error)


Outcome = Outputs | Fault


def reader_of(problem: Problem, keeps_side: bool) -> Reader:
    """The problem's reader, which goes through the methods of a subclass that has its own."""
    found = reader(problem)
    found.keeps_side = keeps_side
    own = {OBJECTIVES: "evaluate", CONSTRAINTS: "evaluate_constraints"}
    for i, (_, roles) in enumerate(found.calls if problem.vectorized else ()):
        method = own.get(roles[0], "")
        if getattr(type(problem), method, None) is not getattr(Problem, method, None):
            found.calls[i] = getattr(problem, method), roles
    return found


def together(reader: Reader, x: Floats) -> Outcome:
    """A batch's outputs from one call, which may overwrite ``x``."""
    try:
        return reader.together(x)
    except BaseException as error:
        return Fault.of(error)


def is_built_in(problem: Problem) -> bool:
    """Whether its functions are ours, which leave their input alone and return plain tables."""
    functions = problem.function, problem.constraints or problem.function
    homes = [getattr(function, "__module__", None) or "" for function in functions]
    ours = all(home.startswith("mopso.problems.") for home in homes)
    return ours and type(problem) is Benchmark and not problem.equalities


def directly(problem: Problem, x: Floats) -> Outcome:
    """As `together` for a built-in problem, whose outputs need no reading."""
    try:
        values = {OBJECTIVES: problem.function(x)}
        if problem.constraints:
            values[CONSTRAINTS] = problem.constraints(x)
    except BaseException as error:
        return Fault.of(error)
    return Outputs(values, violations(values, len(x), problem.tolerance))


def here(reader: Reader, x: Floats, deadline: float = math.inf) -> Iterator[Outcome]:
    """The points' outcomes in order, each point with a call of its own."""
    if reader.vectorized:
        yield from (together(reader, point[None].copy()) for point in x)
        return
    done = 0
    while done < len(x):
        rows: list[Any] = []
        raised = None
        try:
            reader.one_by_one(x[done:], rows, min(deadline, time.monotonic() + _BREATH))
        except BaseException as error:
            raised = error
        if rows:
            yield reader.gathered(rows)
        if raised is not None:
            yield Fault.of(raised)
        done += len(rows) + (raised is not None)


def on_workers(reader: Reader, x: Floats, imap: Callable[..., Any]) -> Iterator[Outcome]:
    """The points' outcomes in order, computed elsewhere."""
    pieces = np.array_split(x, min(len(x), _PIECES) if reader.vectorized else len(x))
    done = 0
    while done < len(pieces):
        for outcomes in imap(partial(_remotely, reader), pieces[done:]):
            if not isinstance(outcomes, Exception):
                yield from outcomes
            elif len(pieces[done]) == 1:
                yield Fault.of(outcomes)
            else:  # one of these points hung or ended its worker, so find out which
                pieces[done : done + 1] = pieces[done][:, None]
                break
            done += 1
        else:
            return


def _remotely(reader: Reader, x: Floats) -> list[Outcome]:
    if reader.vectorized and len(x) > 1:
        batch = together(reader, x.copy())
        if isinstance(batch, Outputs):
            return [batch]
    outcomes = list(here(reader, x))
    for outcome in outcomes:
        if isinstance(outcome, Fault) and not isinstance(outcome.error, OutputError):
            # A user's exception may not survive pickling, so it travels as text.
            outcome.error = RuntimeError("".join(traceback.format_exception(outcome.error)))
    return outcomes


def _is_from_a_signal(error: SystemExit) -> bool:
    """Whether a signal's handler exited, as when a job scheduler ends the program."""
    handlers = {getattr(signal.getsignal(number), "__code__", None) for number in signal.Signals}
    return any(frame.f_code in handlers for frame, _ in traceback.walk_tb(error.__traceback__))
