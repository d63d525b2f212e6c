"""Runs Voltcone and reads its results."""

import subprocess
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
from exact.circuit import BASE_KVA
from exact.study import Study

STATUSES = ["optimal", "feasible", "infeasible", "undecided"]


class RunFailed(Exception):
    pass


def run(*command: object) -> None:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        raise RunFailed(f"{command[1]} ends with status {done.returncode}: {done.stderr.strip()}")


class Results:
    """One scenario of a results file."""

    def __init__(self, path: Path, scenario: int = 0) -> None:
        self.path, self.scenario = path, scenario
        with h5py.File(path) as file:
            self.labels = {name: list(data.asstr()[:]) for name, data in file.items() if data.dtype.kind in "OS"}
            self.figures, self.axes = {}, {}
            for name, data in file.items():
                axes = [dim[0].name[1:] for dim in data.dims if len(dim)]
                if axes[:1] == ["scenario"]:
                    self.figures[name], self.axes[name] = data[scenario], axes[-1]
        self.status = STATUSES[self.figures["status"]]

    def is_feasible(self) -> bool:
        return self.status in STATUSES[:2]

    def by_label(self, dataset: str) -> dict[str, np.ndarray]:
        if dataset not in self.figures:
            return {}
        return dict(zip(self.labels.get(self.axes[dataset], []), self.figures[dataset].T, strict=True))

    def by_name(self, dataset: str) -> dict[str, np.ndarray]:
        """Each device's figures over the steps, by its name without the class."""
        return {label.split(".", 1)[-1]: values for label, values in self.by_label(dataset).items()}

    def as_drawn(self, study: Study) -> Study:
        """The study with this scenario's draws."""
        if not study.sigma:
            return study
        loads, available = self.by_name("device_kw"), self.by_name("inverter_available_kw")
        steps = []
        for index, step in enumerate(study.steps):
            drawn = {load.name: loads[load.name][index] / (load.kva.real * step.load) for load in study.loads}
            drawn |= {pv.name: available[pv.name][index] / (pv.kw * step.solar) for pv in study.inverters}
            steps.append(replace(step, drawn=drawn))
        return replace(study, steps=steps)

    def dispatch(self, study: Study, step: int) -> dict[str, float]:
        """In per unit, under the names of the exact problem's controls."""
        dispatch = {label: ratios[step] for label, ratios in self.by_label("tap").items()}
        for unit in ("kvar", "kw"):
            for name, drawn in self.by_name(f"device_{unit}").items():
                dispatch[f"{name} {unit}"] = -drawn[step] / BASE_KVA
        idle = {unit.name: unit.idle_kw for unit in study.storage}
        for name, drawn in self.by_name("device_kw").items():
            net = (drawn[step] - idle.get(name, 0)) / BASE_KVA
            dispatch |= {f"{name} charge": max(0, net), f"{name} discharge": max(0, -net)}
        return dispatch


def solve(program: Path, study: Path, output: Path, *keys: str) -> Results:
    run(program, "solve", study, "-o", output, "--force", "--quiet", "--threads=1", *(f"--set={key}" for key in keys))
    return Results(output)
