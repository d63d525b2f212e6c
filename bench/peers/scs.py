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
SETTINGS: dict[str, Any] = {"linear_solver": "qdldl", "scale": 0.01, "max_iters": 10**8, "verbose": False}

Start = dict[str, Array]  # x, y and s.


def set_up(program: Program, tolerance: float) -> Any:
    cones = {"z": program.equalities, "l": program.inequalities, "cs": program.blocks}
    return scs.SCS(
        {"A": program.A, "b": program.b, "c": program.c}, cones, eps_abs=tolerance, eps_rel=tolerance, **SETTINGS
    )


def iterate(solver: Any, program: Program, start: Start | None, time_limit: float) -> Answer:
    """SCS's own limit is on the wall clock, so on a busy machine it is resumed until it has had its CPU time."""
    began, iterations = time.process_time(), 0
    solver.update(time_limit_secs=time_limit)
    solution = solver.solve(warm_start=start is not None, **(start or {}))
    while True:
        seconds = time.process_time() - began
        iterations += solution["info"]["iter"]
        stopped = "time_limit" in solution["info"]["status"]
        if not stopped or seconds > 0.98 * time_limit:
            return Answer(program.dispatch(solution["x"]), seconds, iterations, stopped)
        solver.update(time_limit_secs=time_limit - seconds)
        solution = solver.solve(warm_start=True)


class Scs:
    digits = range(2, 10)
    usual_digits = 5

    def __init__(self, programs: list[Program], in_batch: bool, starts: list[Start] | None = None) -> None:
        self.programs, self.in_batch, self.starts = programs, in_batch, starts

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
            answer = iterate(solver, program, self.starts[index] if self.starts else None, time_limit)
            answer.seconds += preparation
            yield answer
