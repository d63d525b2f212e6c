"""A small study on a grounded feeder, in engineering units, and its text as OpenDSS and Voltcone read it."""

import json
from dataclasses import dataclass, field
from math import sqrt
from pathlib import Path

import numpy as np

Node = tuple[str, int]  # A bus and a phase; phase 0 is ground.
Pair = tuple[Node, Node]
Range = tuple[float, float]

SOURCE_BUS = "b0"
FREQUENCY = 60
LOAD_MODELS = {0: 1, 1: 5, 2: 2}  # OpenDSS's model number for each exponent of the voltage.


@dataclass
class Line:
    start: list[Node]
    end: list[Node]
    ohms: np.ndarray
    nanofarads: np.ndarray


@dataclass
class Regulator:
    """A single-phase two-winding transformer of equal rated voltages, with a tap on one winding."""

    name: str
    windings: tuple[Pair, Pair]
    tapped: int  # 1 or 2.
    ratio: float
    kva: float
    percent_impedance: complex


@dataclass
class Device:
    name: str
    bus: str
    phases: tuple[int, ...]
    delta: bool

    def legs(self) -> list[Pair]:
        nodes = [(self.bus, phase) for phase in self.phases]
        if not self.delta:
            return [(node, (self.bus, 0)) for node in nodes]
        return [(nodes[0], nodes[1])] if len(nodes) == 2 else [(nodes[k], nodes[(k + 1) % 3]) for k in range(3)]


@dataclass
class Load(Device):
    kva: complex
    exponent: int


@dataclass
class Capacitor(Device):
    kvar: float


@dataclass
class Inverter(Device):
    kw: float
    kva: float
    min_power_factor: float = 0
    independent_phases: bool = False


@dataclass
class Study:
    kv: float
    source_pu: float
    source_ohms: complex  # On each phase, with no coupling.
    lines: list[Line] = field(default_factory=list)
    regulators: list[Regulator] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    capacitors: list[Capacitor] = field(default_factory=list)
    inverters: list[Inverter] = field(default_factory=list)
    voltage: Range = (0.95, 1.05)
    voltage_elsewhere: Range = (0.9, 1.1)
    voltage_across: Range = (0.8, 1.2)
    curtail: bool = False
    continuous_taps: bool = False
    ganged: bool = False
    ratios: Range = (0.9, 1.1)
    source_weight: float = 1
    loss_weight: float = 0
    band_weight: float = 0
    band: Range = (0.97, 1.03)
    own_bands: dict[str, Range] = field(default_factory=dict)
    deviation_weight: float = 0
    reference: float = 1


def terminal(nodes: list[Node] | Pair) -> str:
    return nodes[0][0] + "".join(f".{phase}" for _, phase in nodes)


def triangle(matrix: np.ndarray) -> str:
    return "[" + " | ".join(" ".join(map(str, row[: k + 1])) for k, row in enumerate(matrix.tolist())) + "]"


def connection(device: Device, kv: float) -> str:
    count = len(device.legs())
    rated = kv if device.delta or count > 1 else kv / sqrt(3)
    where = terminal([(device.bus, phase) for phase in device.phases])
    return f"{device.name} bus1={where} phases={count} conn={'delta' if device.delta else 'wye'} kv={rated}"


def regulator_commands(unit: Regulator, kv: float) -> list[str]:
    delta = unit.windings[0][1][1] != 0
    rated, conn = (kv, "delta") if delta else (kv / sqrt(3), "wye")
    taps = [unit.ratio if winding == unit.tapped else 1 for winding in (1, 2)]
    return [
        f"new transformer.{unit.name} phases=1 windings=2 buses=[{' '.join(map(terminal, unit.windings))}]"
        f" conns=[{conn} {conn}] kvs=[{rated} {rated}] kvas=[{unit.kva} {unit.kva}] taps={taps} bank=bank"
        f" %loadloss={unit.percent_impedance.real} xhl={unit.percent_impedance.imag} ppm_antifloat=0",
        f"new regcontrol.{unit.name} transformer={unit.name} winding=2 tapwinding={unit.tapped}"
        f" ptratio={rated * 1000 / 120}",
    ]


def feeder_text(study: Study) -> str:
    r, x = study.source_ohms.real, study.source_ohms.imag
    # Far outside the limits, so that every device keeps its model.
    window = "vminpu=0.55 vmaxpu=1.5"
    text = [
        "clear",
        f"set defaultbasefrequency={FREQUENCY}",
        f"new circuit.random bus1={SOURCE_BUS} basekv={study.kv} pu={study.source_pu} r1={r} x1={x} r0={r} x0={x}",
    ]
    for index, line in enumerate(study.lines):
        text.append(
            f"new line.l{index} phases={len(line.start)} bus1={terminal(line.start)} bus2={terminal(line.end)} length=1"
            f" rmatrix={triangle(line.ohms.real)} xmatrix={triangle(line.ohms.imag)}"
            f" cmatrix={triangle(line.nanofarads)}"
        )
    for unit in study.regulators:
        text += regulator_commands(unit, study.kv)
    for load in study.loads:
        text.append(
            f"new load.{connection(load, study.kv)} model={LOAD_MODELS[load.exponent]}"
            f" kw={load.kva.real} kvar={load.kva.imag} {window}"
        )
    text += [f"new capacitor.{connection(bank, study.kv)} kvar={bank.kvar}" for bank in study.capacitors]
    for pv in study.inverters:
        text.append(
            f"new pvsystem.{connection(pv, study.kv)} pmpp={pv.kw} kva={pv.kva} irradiance=1 %cutin=0 %cutout=0"
            f" {window}"
        )
    return "\n".join([*text, f"set voltagebases=[{study.kv}]", "calcvoltagebases", "set controlmode=off", ""])


def study_text(study: Study, feeder: str) -> str:
    keys = {
        "feeder": feeder,
        "limits.voltage": study.voltage,
        "limits.voltage_elsewhere": study.voltage_elsewhere,
        "limits.voltage_across": study.voltage_across,
        "controls.inverters": "var+curtail" if study.curtail else "var",
        "controls.taps": "continuous" if study.continuous_taps else "fixed",
        "controls.ganged": study.ganged,
        "objective.source": study.source_weight,
        "objective.losses": study.loss_weight,
        "objective.voltage_band": study.band_weight,
        "objective.voltage_deviation": study.deviation_weight,
        "targets.band": study.band,
        "targets.reference": study.reference,
    }
    tables: list[tuple[str, dict]] = [("", keys)]
    for pv in study.inverters:
        options = {"min_power_factor": pv.min_power_factor, "independent_phases": pv.independent_phases}
        if any(options.values()):
            tables.append(("\n[[inverter]]\n", {"name": pv.name} | options))
    if study.continuous_taps:
        tables.append(("\n[[regulator]]\n", {"name": "*", "range": study.ratios}))
    tables += [("\n[[band]]\n", {"bus": bus, "range": band}) for bus, band in study.own_bands.items()]
    return "".join(
        title + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items()) for title, table in tables
    )


def write(study: Study, path: Path) -> None:
    """Writes the study to a .toml file, and its feeder beside it."""
    feeder = path.with_suffix(".dss")
    feeder.write_text(feeder_text(study))
    path.write_text(study_text(study, feeder.name))
