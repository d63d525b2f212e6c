"""Compares `voltcone solve` with Ipopt on the exact problem, over seeded random studies.

Wherever Ipopt finds a feasible point, Voltcone must find one too, and its bound must not be above Ipopt's objective.
In 99% of those studies its objective must be within 1e-3 of the losses of Ipopt's, or better. Every dispatch that
Voltcone calls feasible must hold its limits, at the stated objective, in Ipopt's model.
"""

import argparse
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from exact.circuit import BASE_KVA
from exact.program import RESIDUAL, Point, Program
from exact.random_study import random_study
from exact.text import write

STATUSES = ["optimal", "feasible", "infeasible", "undecided"]
VOLTAGE_TOLERANCE = 1e-5
# Shares of the cost of the losses.
NEAR_OPTIMAL = 1e-3
ROUNDING = 1e-6
REPLAY_TOLERANCE = 1e-4
WORSE = "objective above Ipopt's by more than 1e-3 of the losses"


@dataclass
class Comparison:
    ipopt: Point | None  # None if it found no feasible point.
    status: str
    figures: dict[str, float]
    replayed: Point | None  # None if Voltcone found no feasible point.

    def above_ipopt(self, figure: str) -> float:
        return (self.figures[figure] - self.ipopt.objective) / self.ipopt.loss_cost if self.ipopt else np.nan

    def replay_error(self) -> float:
        point = self.replayed
        return abs(point.objective - self.figures["objective"]) / point.loss_cost if point else np.nan

    def conditions(self) -> dict[str, bool]:
        """Each way to fail, and whether this study does."""
        return {
            "no result": self.status not in STATUSES,
            "no feasible dispatch, where Ipopt has one": bool(self.ipopt and not self.replayed),
            WORSE: bool(self.replayed and self.above_ipopt("objective") > NEAR_OPTIMAL),
            "bound above Ipopt's objective": self.above_ipopt("lower_bound") > ROUNDING,
            "dispatch breaks a limit, or has another cost, in Ipopt's model": self.replayed is not None
            and not (self.replayed.holds(VOLTAGE_TOLERANCE) and self.replay_error() <= REPLAY_TOLERANCE),
        }

    def failures(self) -> list[str]:
        return [name for name, failed in self.conditions().items() if failed]


def read_dispatch(results: h5py.File) -> dict[str, float]:
    dispatch = {}
    for index, label in enumerate(results["inverter"].asstr()[:] if results.get("inverter_kw") else []):
        for unit in ("kw", "kvar"):
            dispatch[f"{label.removeprefix('pvsystem.')} {unit}"] = results[f"inverter_{unit}"][0, 0, index] / BASE_KVA
    if results.get("tap"):
        dispatch |= zip(results["tap_winding"].asstr()[:], results["tap"][0, 0], strict=True)
    return dispatch


def compare(program: Path, study: Path, start: str, exact: Program, ipopt: Point | None) -> Comparison:
    output = study.with_suffix(".h5")
    options = ["--force", "--quiet", "--threads=1", f"--set=solver.start={start}"]
    run = subprocess.run([program, "solve", study, "-o", output, *options], capture_output=True, text=True)
    names = ["objective", "lower_bound", "gap", "iterations", "newton_steps", "convex_rounds"]
    if run.returncode not in (0, 3):
        return Comparison(ipopt, f"exit {run.returncode}: {run.stderr.strip()}", dict.fromkeys(names, np.nan), None)
    with h5py.File(output) as results:
        status = STATUSES[results["status"][0]]
        figures = {name: float(results[name][:].item()) for name in names}
        replayed = exact.replay(read_dispatch(results)) if status in STATUSES[:2] else None
    return Comparison(ipopt, status, figures, replayed)


def print_table(header: list[str], rows: list[list]) -> None:
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |")


def print_counts(runs: dict[str, list[Comparison]]) -> None:
    counts = [Counter((bool(each.ipopt), each.status) for each in run) for run in runs.values()]
    rows = [
        [f"Ipopt finds {'a' if found else 'no'} feasible point; `{status}`", *(each[found, status] for each in counts)]
        for found in (True, False)
        for status in STATUSES
    ]
    for name in next(iter(runs.values()))[0].conditions():
        rows.append([name, *(sum(each.conditions()[name] for each in run) for run in runs.values())])
    print_table(["studies", *(f"start `{start}`" for start in runs)], rows)


def print_spread(start: str, run: list[Comparison]) -> None:
    solved = [each for each in run if each.replayed]
    samples = {
        "ADMM iterations": [each.figures["iterations"] for each in solved],
        "rounds of convex iteration": [each.figures["convex_rounds"] for each in solved],
        "Newton steps": [each.figures["newton_steps"] for each in solved],
        "gap": [each.figures["gap"] for each in solved],
        "(objective − Ipopt's) / losses": [each.above_ipopt("objective") for each in solved],
        "(bound − Ipopt's objective) / losses": [each.above_ipopt("lower_bound") for each in solved],
        "objective's error in Ipopt's model / losses": [each.replay_error() for each in solved],
    }
    rows = []
    for name, sample in samples.items():
        if known := [value for value in sample if np.isfinite(value)]:
            spread = np.percentile(known, [0, 50, 90, 99, 100], method="nearest")
            rows.append([name, len(known), *(f"{x:.0f}" if x.is_integer() else f"{x:.1e}" for x in spread)])
    print_table([f"start `{start}`", "studies", "least", "median", "90%", "99%", "most"], rows)


def passes(run: list[Comparison]) -> bool:
    failures = Counter(name for each in run for name in each.failures())
    compared = sum(bool(each.ipopt) for each in run)
    return compared > 0 and failures.pop(WORSE, 0) <= 0.01 * compared and not failures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    parser.add_argument("--count", type=int, default=20, help="the number of studies")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first")
    parser.add_argument("--start", nargs="+", choices=["newton", "flow"], default=["newton"], help="solver.start")
    parser.add_argument("--keep", type=Path, help="a folder for the studies that fail")
    options = parser.parse_args()
    runs: dict[str, list[Comparison]] = {start: [] for start in options.start}
    with tempfile.TemporaryDirectory() as scratch:
        for seed in range(options.first, options.first + options.count):
            study, path = random_study(seed), Path(scratch) / f"random_{seed}.toml"
            write(study, path)
            exact = Program(study)
            point = exact.optimise()
            ipopt = point if point.holds(RESIDUAL) else None
            for start, run in runs.items():
                result = compare(options.program.resolve(), path, start, exact, ipopt)
                run.append(result)
                if result.failures():
                    print(f"seed {seed}, start {start}: {'; '.join(result.failures())}\n  {result}", flush=True)
                    if options.keep:
                        options.keep.mkdir(parents=True, exist_ok=True)
                        write(study, options.keep / path.name)
    print_counts(runs)
    for start, run in runs.items():
        print_spread(start, run)
    return 0 if all(map(passes, runs.values())) else 1


if __name__ == "__main__":
    sys.exit(main())
