"""Solves a feeder in OpenDSS, tightly, for the scripts that compare power flows."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import opendssdirect as dss


@dataclass
class Solution:
    converged: bool
    voltages: dict[str, complex]  # Per unit, by node.
    source_kva: complex
    taps: dict[str, float]  # By transformer.
    steps_on: dict[str, int]  # By capacitor.


def load(feeder: Path, *commands: str) -> None:
    for command in ("clear", "set defaultbasefrequency=60", f'redirect "{feeder}"', *commands):
        dss.Text.Command(command)
    dss.Text.Command("set tolerance=1e-11 maxiterations=3000 maxcontroliter=3000")


def regulated_taps() -> dict[str, float]:
    taps = {}
    for _ in dss.RegControls:
        dss.Transformers.Name(dss.RegControls.Transformer())
        dss.Transformers.Wdg(dss.RegControls.TapWinding())
        taps[dss.Transformers.Name()] = dss.Transformers.Tap()
    return taps


def steps_on() -> dict[str, int]:
    return {
        dss.Capacitors.Name(): 0 if dss.CktElement.IsOpen(1, 0) else sum(dss.Capacitors.States())
        for _ in dss.Capacitors
    }


def solve() -> Solution:
    """Solves the snapshot, or the next step of a time series."""
    dss.Text.Command("solve number=1")
    voltages = {}
    for bus in dss.Circuit.AllBusNames():
        dss.Circuit.SetActiveBus(bus)
        for node, voltage in zip(dss.Bus.Nodes(), np.array(dss.Bus.PuVoltage()).view(complex), strict=True):
            voltages[f"{bus}.{node}"] = complex(voltage)
    source = -complex(*dss.Circuit.TotalPower())
    return Solution(dss.Solution.Converged(), voltages, source, regulated_taps(), steps_on())


def solve_steps() -> Iterator[Solution]:
    """As many steps as the file asks for."""
    for _ in range(dss.Solution.Number() if dss.Solution.Mode() else 1):
        yield solve()
