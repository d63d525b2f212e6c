"""Voltcone, timed as a whole process: start, reading, solving, proofs and the results file."""

import json
import platform
import resource
import statistics
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from .cases import BASE_KVA, Array, CaseId, Json, Study

DATASETS = (
    *("inverter_kw", "inverter_kvar", "source_kw", "limits_reached", "iterations", "newton_steps"),
    *("step_status", "step_objective", "step_lower_bound", "step_loss_cost"),
)
OPTIMAL, FEASIBLE = 0, 1
REPEATS = 5
REPEAT_SECONDS = 3  # No run is repeated once this much time is spent.


def processor() -> str:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if line.startswith("model name")] if info.exists() else []
    return names[0].split(":")[1].strip() if names else platform.processor()


def time_command(program: Path, *words: object) -> tuple[float, Json]:
    """CPU seconds on one thread, and the summary."""

    def children_seconds() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    command = [str(word) for word in (program, *words, "--json", "--quiet", "--threads", 1, "--backend", "cpu")]
    start = children_seconds()
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    if finished.returncode not in (0, 3):
        raise SystemExit(finished.stderr)
    return children_seconds() - start, json.loads(finished.stdout)


@dataclass
class Solved:
    seconds: float  # A case.
    summary: Json
    data: dict[str, Array]  # By scenario and step.

    def dispatch(self, case: CaseId) -> Array:
        return np.column_stack([self.data["inverter_kw"][case], self.data["inverter_kvar"][case]]) / BASE_KVA

    def holds_limits(self, case: CaseId) -> bool:
        return self.data["step_status"][case] in (OPTIMAL, FEASIBLE)

    def proved_gaps(self) -> Array:
        """As shares of the cost of the losses; not a number without a proof."""
        return (self.data["step_objective"] - self.data["step_lower_bound"]) / self.data["step_loss_cost"]


def solve(build: Path, study: Study, results: Path | None = None) -> Solved:
    """The median of several runs, if they are short."""
    with tempfile.TemporaryDirectory() as scratch:
        results = results or Path(scratch) / "results.h5"
        times: list[float] = []
        while len(times) < REPEATS and sum(times) < REPEAT_SECONDS:
            results.unlink(missing_ok=True)
            keys = (f"--set={key}" for key in study.keys)
            seconds, summary = time_command(build / "voltcone", "solve", study.path, "-o", results, *keys)
            times.append(seconds)
        with h5py.File(results) as file:
            data = {name: file[name][...] for name in DATASETS if name in file}
    return Solved(statistics.median(times) / data["step_status"].size, summary, data)
