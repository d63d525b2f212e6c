"""Voltcone against SCS on the same conic programs, in CPU time on one core.

    python3 bench/scs_ratio.py STUDY [--set KEY=VALUE]... [--sample N] [--time-limit SECONDS]

SCS gets the relaxation of every step of the first N scenarios. It keeps its factorisation for as long as the matrix
stays the same, and starts each case from the one before. Its eps is the loosest power of ten at which nine dispatches
in ten are as good as Voltcone's in the AC power flow. Only its own set-up and iterations are timed, and of several
cases the first, which is cold, is left out. Voltcone's time is that of the whole command on the whole study.
"""

import argparse
import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
import scipy.sparse as sp
import scs

Json = dict[str, Any]
Vector = npt.NDArray[np.float64]
VOLTAGE_TOLERANCE = 1e-5
ACCURATE_SHARE = 0.9


def hermitian_basis(size: int) -> npt.NDArray[np.complex128]:
    """In the order of SCS's complex PSD cone: the lower triangle by columns, with real and imaginary parts in turn."""
    basis = []
    for column in range(size):
        for row in range(column, size):
            for value in [1.0] if row == column else [2**-0.5, 1j * 2**-0.5]:
                element = np.zeros((size, size), complex)
                element[row, column], element[column, row] = value, np.conj(value)
                basis.append(element)
    return np.array(basis)


class Structure:
    """A program's matrix over SCS's variables: the blocks, the ranges that are not mere slacks, and the outputs."""

    def __init__(self, case: Json) -> None:
        self.matrix = case["matrix"]
        self.sizes = [block["size"] for block in self.matrix["blocks"]]
        rows, columns, values = np.array(self.matrix["entries"]).T
        shape = (len(case["rhs"]), len(case["cost"]))
        entries = sp.csc_matrix((values, (rows.astype(int), columns.astype(int))), shape)
        ranges = np.array(self.matrix["ranges"], int)
        on_ranges = entries[:, ranges]
        self.is_slack = (on_ranges.getnnz(axis=0) == 1) & (np.asarray(on_ranges.sum(axis=0)).ravel() == -1)
        self.is_slack &= np.array(case["cost"])[ranges] == 0
        self.slack_rows = on_ranges[:, self.is_slack].indices
        self.equal_rows = np.setdiff1d(np.arange(shape[0]), self.slack_rows)
        scalars = [*ranges[~self.is_slack], *(first + part for first in self.matrix["outputs"] for part in (0, 1))]
        self.to_columns = sp.hstack([self._moments(shape[1]), sp.identity(shape[1], format="csc")[:, scalars]]).tocsr()
        self.rows = (entries @ self.to_columns).tocsr()
        self.in_blocks = sum(size * size for size in self.sizes)
        self.first_output = self.to_columns.shape[1] - 2 * len(self.matrix["outputs"])

    def _moments(self, count: int) -> Any:
        bases = {size: hermitian_basis(size) for size in set(self.sizes)}
        triplets, offset = [], 0
        for block in self.matrix["blocks"]:
            probes = (np.array(block["probes"]) @ [1, 1j]).reshape(-1, block["size"])
            left, right, column = np.array(block["moments"]).T
            parts = np.einsum("mi,kij,mj->mk", probes[left], bases[block["size"]], probes[right].conj())
            for shift, part in enumerate((parts.real, parts.imag)):
                moment, element = np.nonzero(np.abs(part) > 1e-14)
                triplets.append((part[moment, element], column[moment] + shift, offset + element))
            offset += block["size"] ** 2
        values, rows, columns = (np.concatenate(part) for part in zip(*triplets, strict=True))
        return sp.csc_matrix((values, (rows, columns)), (count, offset))

    def pose(self, case: Json) -> tuple[Json, Json]:
        """SCS's data and cones: A x + s = b, with s zero, non-negative, in second-order cones and in PSD cones."""
        variables = sp.identity(self.to_columns.shape[1], format="csr")
        real, reactive = variables[self.first_output :: 2], variables[self.first_output + 1 :: 2]
        rhs = np.array(case["rhs"])
        capability = np.array(case["capability"], float).reshape(-1, 6)
        apparent, ratio = capability[:, 4], capability[:, 5]
        # Bounds that do not apply are NaN. Those that the circle implies would only change the matrix between cases.
        least_real = np.clip(0, capability[:, 0], capability[:, 1])
        implied = np.hypot(capability[:, 2:4], least_real[:, None]) >= (1 - 1e-9) * apparent[:, None]
        reactive_bounds = np.where(implied & (capability[:, 2:4] * [-1, 1] >= 0), np.nan, capability[:, 2:4])
        ranges = np.array([case["low"], case["high"]], float).T
        slacks = ranges[self.is_slack] + rhs[self.slack_rows, None]
        low, high = np.vstack([slacks, ranges[~self.is_slack], capability[:, :2], reactive_bounds]).T
        kept = variables[self.in_blocks : self.first_output]
        bounded = sp.vstack([self.rows[self.slack_rows], kept, real, reactive]).tocsr()
        fixed = low == high
        below, above = np.isfinite(high) & ~fixed, np.isfinite(low) & ~fixed
        coned = np.isfinite(ratio)
        reach = sp.diags(np.nan_to_num(ratio)) @ real

        zero = [(self.rows[self.equal_rows], rhs[self.equal_rows]), (bounded[fixed], low[fixed])]
        positive = [(bounded[below], high[below]), (-bounded[above], -low[above])]
        positive += [((sign * reactive - reach)[coned], np.zeros(coned.sum())) for sign in (1, -1)]
        circles = [
            (sp.vstack([0 * real[k], -real[k], -reactive[k]]), np.array([radius, 0, 0]))
            for k, radius in enumerate(apparent)
        ]
        parts = [*zero, *positive, *circles, (-variables[: self.in_blocks], np.zeros(self.in_blocks))]
        matrix = sp.vstack([rows for rows, _ in parts]).tocsc()
        matrix.eliminate_zeros()
        data = {"A": matrix, "b": np.concatenate([b for _, b in parts]), "c": self.to_columns.T @ case["cost"]}
        counts = [sum(len(b) for _, b in group) for group in (zero, positive)]
        return data, {"z": counts[0], "l": counts[1], "q": [3] * len(circles), "cs": self.sizes}


@dataclass
class Posed:
    data: Json
    cones: Json
    first_output: int
    same_matrix: bool


@dataclass
class Solved:
    dispatch: Vector
    seconds: float
    iterations: int
    timed_out: bool


def pose_all(cases: list[Json]) -> list[Posed]:
    posed: list[Posed] = []
    structure = Structure(cases[0])
    for case in cases:
        if case["matrix"] != structure.matrix:
            structure = Structure(case)
        data, cones = structure.pose(case)
        same = bool(posed) and cones == posed[-1].cones and (data["A"] != posed[-1].data["A"]).nnz == 0
        posed.append(Posed(data, cones, structure.first_output, same))
    return posed


def run_scs(programs: list[Posed], eps: float, time_limit: float) -> list[Solved]:
    """Stops after the case in which the time runs out."""
    solved: list[Solved] = []
    solver: Any = None
    last: Json = {}
    for program in programs:
        start = time.thread_time()
        if program.same_matrix:
            solver.update(b=program.data["b"], c=program.data["c"])
        else:
            settings = {"eps_abs": eps, "eps_rel": eps, "time_limit_secs": time_limit, "max_iters": 10**8}
            solver = scs.SCS(program.data, program.cones, verbose=False, **settings)
        fits = bool(last) and (len(last["y"]), len(last["x"])) == program.data["A"].shape
        last = solver.solve(warm_start=fits, **({key: last[key] for key in "xys"} if fits else {}))
        dispatch = np.nan_to_num(last["x"][program.first_output :]).reshape(-1, 2)
        timed_out = "time_limit" in last["info"]["status"]
        solved.append(Solved(dispatch, time.thread_time() - start, last["info"]["iter"], timed_out))
        if timed_out or sum(case.seconds for case in solved) > time_limit:
            break
    return solved


def json_lines(command: list[str], given: str = "") -> list[Json]:
    output = subprocess.run(command, input=given, stdout=subprocess.PIPE, text=True, check=True).stdout
    return [json.loads(line) for line in output.splitlines()]


def time_voltcone(program: Path, study: str, settings: list[str]) -> tuple[float, Json]:
    """CPU seconds a case, and the summary."""
    with tempfile.TemporaryDirectory() as folder:
        command = [str(program), "solve", study, "--threads", "1", "--json", "--quiet", "-o", f"{folder}/results.h5"]
        command += [word for setting in settings for word in ("--set", setting)]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        finished = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if finished.returncode not in (0, 3):
        sys.exit("voltcone solve failed")
    summary = json.loads(finished.stdout)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds / (summary["scenarios"] * summary["steps"]), summary


def is_as_good(verdict: Json, best: Json) -> bool:
    if best["violation"] is None or best["violation"] > VOLTAGE_TOLERANCE:
        return True
    in_limits = verdict["violation"] <= VOLTAGE_TOLERANCE
    return bool(in_limits and verdict["objective"] <= best["objective"] + verdict["allowance"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a study key, for both")
    parser.add_argument("--sample", type=int, default=2, help="the scenarios that SCS solves")
    parser.add_argument("--time-limit", type=float, default=120, help="wall seconds for SCS at each eps")
    parser.add_argument("--build", type=Path, default=Path("build"), help="where `make bench` left the programs")
    options = parser.parse_args()

    whole, summary = time_voltcone(options.build / "voltcone", options.study, options.set)
    print(f"voltcone solve: {1e3 * whole:.3f} ms a case on {summary['backend']}, {summary['status_counts']}")
    tool = str(options.build / "bench" / "conic_programs")
    study = [options.study, *options.set]
    alone = json_lines([tool, "solve", *study, f"scenarios.count={min(summary['scenarios'], 50)}"])
    median = statistics.median(case["iterations"] for case in alone)
    print(f"its ADMM alone: {1e3 * alone[0]['cpu_seconds']:.3f} ms a case, median of {median:g} iterations")

    sample = [*study, f"scenarios.count={min(summary['scenarios'], options.sample)}"]
    best = json_lines([tool, "solve", *sample])
    programs = pose_all(json_lines([tool, "dump", *sample]))
    for exponent in range(3, 10):
        solved = run_scs(programs, 10.0**-exponent, options.time_limit)
        verdicts = json_lines([tool, "judge", *sample], "\n".join(json.dumps(s.dispatch.tolist()) for s in solved))
        good = sum(map(is_as_good, verdicts, best))
        timed = solved[1:] or solved
        seconds = statistics.mean(case.seconds for case in timed)
        median = statistics.median(case.iterations for case in timed)
        print(f"SCS at eps 1e-{exponent}: {1e3 * seconds:.1f} ms a case, median of {median:g} iterations,", end=" ")
        print(f"{good} of {len(solved)} as good", flush=True)
        is_accurate = good >= ACCURATE_SHARE * len(solved)
        if is_accurate or solved[-1].timed_out or len(solved) < len(programs):
            break
    qualifier = "" if is_accurate else "at least "
    print(f"ratio: {qualifier}{seconds / whole:.0f}; for ADMM alone {qualifier}{seconds / alone[0]['cpu_seconds']:.0f}")


if __name__ == "__main__":
    main()
