"""Replays a step in OpenDSS through `export --dss`, and reads there what the study limits."""

from collections.abc import Iterator
from math import sqrt
from pathlib import Path

import numpy as np
import opendss_flow
import opendssdirect as dss
from exact.circuit import BASE_KVA
from exact.study import Study

from .results import Results, run


def replay(program: Path, results: Results, feeder: Path, step: int) -> opendss_flow.Solution:
    commands = results.path.with_suffix(".step.dss")
    commands.unlink(missing_ok=True)
    run(program, "export", results.path, "--dss", commands, "--scenario", results.scenario, "--step", step)
    opendss_flow.load(feeder, f'redirect "{commands}"')
    return opendss_flow.solve()


def by_terminal(values: list[float]) -> np.ndarray:
    return np.array(values).view(complex).reshape(dss.CktElement.NumTerminals(), -1)


def source_powers() -> np.ndarray:
    """In kVA, by phase."""
    dss.Circuit.SetActiveElement("vsource.source")
    return -by_terminal(dss.CktElement.Powers())[0]


def delivered_powers(bus: str) -> np.ndarray:
    """What the lines, all of which have three phases there, bring to each phase of a bus."""
    return -sum(
        by_terminal(dss.CktElement.Powers())[end]
        for _ in dss.Lines
        for end, terminal in enumerate(dss.CktElement.BusNames())
        if terminal.split(".")[0] == bus
    )


def past_power_factor(kva: np.ndarray, cosine: float) -> float:
    return np.max(cosine * np.abs(kva.imag) - sqrt(1 - cosine**2) * kva.real) / BASE_KVA


def branch_excesses(study: Study) -> Iterator[tuple[str, float]]:
    limits = study.limits
    for _ in dss.Lines:
        amps = by_terminal(dss.CktElement.Currents())
        readings = {
            "current": np.abs(amps).max() / dss.CktElement.NormalAmps(),
            "neutral_amps": np.abs(amps.sum(axis=1)).max(),
            "line_loss_kw": dss.CktElement.Losses()[0] / 1000,
        }
        yield from ((key, value / limits[key] - 1) for key, value in readings.items() if key in limits)
    for unit in study.regulators:
        dss.Circuit.SetActiveElement(f"transformer.{unit.name}")
        if amps := unit.amps or limits.get("current", 0) * dss.CktElement.NormalAmps():
            yield "transformer current", np.abs(by_terminal(dss.CktElement.Currents())).max() / amps - 1


def bus_excesses(study: Study) -> Iterator[tuple[str, float]]:
    limits = study.limits
    for bus in dss.Circuit.AllBusNames() if "unbalance_percent" in limits else []:
        dss.Circuit.SetActiveBus(bus)
        if dss.Bus.NumNodes() == 3:
            _, positive, negative = dss.Bus.SeqVoltages()
            # In per unit of the base, as all other voltages are.
            past = negative * 100 / limits["unbalance_percent"] - positive
            yield "unbalance_percent", past * positive / (1000 * dss.Bus.kVBase()) ** 2
    if cosine := limits.get("source_power_factor"):
        yield "source_power_factor", past_power_factor(source_powers(), cosine)
    for bank in study.capacitors if "capacitor_power_factor" in limits else []:
        yield "capacitor_power_factor", past_power_factor(delivered_powers(bank.bus), limits["capacitor_power_factor"])


def excesses(study: Study, solution: opendss_flow.Solution) -> Iterator[tuple[str, float]]:
    """How far each limit is passed in the circuit as last solved, under the labels of Point.excess."""
    yield from ((f"{key} high", past) for key, past in [*branch_excesses(study), *bus_excesses(study)])
    served = {device.bus for device in study.devices()}
    for node, voltage in solution.voltages.items():
        if node.split(".")[0] in served:
            yield "voltage low", study.voltage[0] - abs(voltage)
            yield "voltage high", abs(voltage) - study.voltage[1]
