"""SCS on the relaxation, with its complex cone.

In a batch it keeps its factorisation for as long as the matrix stays the same, and its first
set-up is not timed, as the batch would share it.
"""

import time
from collections.abc import Iterator
from typing import Any

import scs

from .cases import Array
from .measure import Answer
from .relaxation import Program

VERSION = f"SCS {scs.__version__}"
# On IEEE 123 QDLDL is faster than MKL, and this scale is near the one that SCS adapts to.
SETTINGS: dict[str, Any] = {"linear_solver": "qdldl", "scale": 0.01, "verbose": False}
TRIAL_ITERATIONS = 25

Start = dict[str, Array]  # x, y and s.


def set_up(program: Program, tolerance: float) -> Any:
    cones = {"z": program.equalities, "l": program.inequalities, "cs": program.blocks}
    return scs.SCS(
        {"A": program.A, "b": program.b, "c": program.c}, cones, eps_abs=tolerance, eps_rel=tolerance, **SETTINGS
    )


def iteration_seconds(program: Program) -> float:
    solver = set_up(program, 1e-12)
    solver.update(max_iters=TRIAL_ITERATIONS)
    began = time.process_time()
    iterations = solver.solve()["info"]["iter"]
    return (time.process_time() - began) / iterations


def iterate(solver: Any, program: Program, start: Start | None, time_limit: float, pace: float) -> Answer:
    """SCS's own time limit is on the wall clock, so it gets as many iterations as its CPU time should pay for.

    If they end too early it is resumed.
    """
    began, iterations, seconds = time.process_time(), 0, 0.0
    given: dict[str, Any] = {"warm_start": start is not None, **(start or {})}
    while True:
        allowed = max(int((time_limit - seconds) / pace), TRIAL_ITERATIONS)
        solver.update(max_iters=allowed)
        solution = solver.solve(**given)
        seconds = time.process_time() - began
        iterations += solution["info"]["iter"]
        stopped = solution["info"]["iter"] >= allowed
        if not stopped or seconds > 0.9 * time_limit:
            return Answer(program.dispatch(solution["x"]), seconds, iterations, stopped)
        given, pace = {"warm_start": True}, seconds / iterations


class Scs:
    digits = range(2, 10)
    usual_digits = 5

    def __init__(self, programs: list[Program], in_batch: bool, starts: list[Start] | None = None) -> None:
        self.programs, self.in_batch, self.starts = programs, in_batch, starts
        self.pace = iteration_seconds(programs[0])

    def answers(self, tolerance: float, time_limit: float) -> Iterator[Answer]:
        solver: Any = None
        for index, program in enumerate(self.programs):
            keeps_factor = index > 0 and program.has_matrix_of(self.programs[index - 1])
            began = time.process_time()
            if keeps_factor:
                solver.update(b=program.b, c=program.c)
            else:
                solver = set_up(program, tolerance)
            preparation = 0 if self.in_batch and index == 0 else time.process_time() - began
            answer = iterate(solver, program, self.starts[index] if self.starts else None, time_limit, self.pace)
            answer.seconds += preparation
            yield answer
