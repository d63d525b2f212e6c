"""Clarabel on the relaxation. It has no complex cone and no warm start.

A Hermitian block X is positive semidefinite if the real matrix [Re X, -Im X; Im X, Re X] is. The solver is set up once
and given each further case as an update of its data, for as long as the pattern of the matrix stays the same.
"""

import time
from collections.abc import Iterator
from functools import cache
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp

from .cases import Array
from .measure import Answer
from .relaxation import Program, hermitian_basis

VERSION = f"Clarabel {clarabel.__version__}"
clarabel.force_load_blas_lapack()  # Or the first solve would be charged for it.


@cache
def real_embedding(size: int) -> Any:
    """From a block's coordinates to the real cone's: the upper triangle by columns, times sqrt(2) off the diagonal."""
    basis = hermitian_basis(size)
    real = np.block([[basis.real, -basis.imag], [basis.imag, basis.real]])
    columns, rows = np.tril_indices(2 * size)
    return sp.csr_matrix((real[:, rows, columns] * np.where(rows == columns, 1, 2**0.5)).T)


class Embedded:
    def __init__(self, program: Program) -> None:
        self.program = program
        linear = sp.identity(program.equalities + program.inequalities)
        self.embedding = sp.block_diag([linear, *map(real_embedding, program.blocks)], format="csr")
        self.A, self.b = (self.embedding @ program.A).tocsc().sorted_indices(), self.embedding @ program.b
        self.cones = [clarabel.ZeroConeT(program.equalities), clarabel.NonnegativeConeT(program.inequalities)]
        self.cones += [clarabel.PSDTriangleConeT(2 * size) for size in program.blocks]

    def has_pattern_of(self, other: "Embedded") -> bool:
        same = np.array_equal(self.A.indptr, other.A.indptr) and np.array_equal(self.A.indices, other.A.indices)
        return same and self.program.has_shape_of(other.program)

    def set_up(self, tolerance: float) -> tuple[Any, float]:
        """The solver, and the CPU seconds that making it took."""
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        # Neither finds anything here, and both forbid updates.
        settings.presolve_enable = settings.chordal_decomposition_enable = False
        settings.iterative_refinement_enable = False  # It nearly doubles the time, and saves no iteration.
        no_squares = sp.csc_matrix((self.A.shape[1],) * 2)
        start = time.process_time()
        solver = clarabel.DefaultSolver(no_squares, self.program.c, self.A, self.b, self.cones, settings)
        return solver, time.process_time() - start


def solve(solver: Any, time_limit: float) -> tuple[Any, float]:
    """The solution and its CPU seconds. Clarabel's own time limit would be on the wall clock."""
    start = time.process_time()
    solver.set_termination_callback(lambda _: time.process_time() - start > time_limit)
    return solver.solve(), time.process_time() - start


def optimum(program: Program, time_limit: float) -> dict[str, Array] | None:
    """The primal, dual and slack of the program as it was posed."""
    embedded = Embedded(program)
    solution = solve(embedded.set_up(1e-8)[0], time_limit)[0]
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    x = np.array(solution.x)
    return {"x": x, "y": embedded.embedding.T @ solution.z, "s": program.b - program.A @ x}


class Clarabel:
    digits = range(3, 11)
    usual_digits = 6

    def __init__(self, programs: list[Program], in_batch: bool) -> None:
        self.programs, self.in_batch = [Embedded(program) for program in programs], in_batch

    def answers(self, tolerance: float, time_limit: float) -> Iterator[Answer]:
        last: Embedded | None = None
        solver: Any = None
        for each in self.programs:
            setting_up = 0.0
            if last and each.has_pattern_of(last):
                solver.update(q=each.program.c, A=each.A, b=each.b)
            else:
                solver, setting_up = each.set_up(tolerance)
            solution, seconds = solve(solver, time_limit)
            seconds += 0 if self.in_batch else setting_up
            stopped = solution.status == clarabel.SolverStatus.CallbackTerminated
            yield Answer(each.program.dispatch(np.array(solution.x)), seconds, solution.iterations, stopped)
            last = each
