"""A study's files, as OpenDSS, MATPOWER and Voltcone read them."""

import json
from collections.abc import Iterator
from math import sqrt
from pathlib import Path

import numpy as np

from .study import FREQUENCY, SOURCE_BUS, Cost, Device, Node, Pair, Regulator, Study

Table = dict[str, object]

LOAD_MODELS = {0: 1, 1: 5, 2: 2}  # OpenDSS's model number for each exponent of the voltage.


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
            f" cmatrix={triangle(line.nanofarads)} normamps={line.normamps}"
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
    for unit in filter(lambda unit: unit.in_feeder, study.generators):
        text.append(
            f"new generator.{connection(unit, study.kv)} kw={unit.kw[1]} kvar=0 kva={unit.kva}"
            f" minkvar={unit.kvar[0]} maxkvar={unit.kvar[1]} {window}"
        )
    for unit in filter(lambda unit: unit.in_feeder, study.storage):
        text.append(
            f"new storage.{connection(unit, study.kv)} kwrated={unit.kw} kva={unit.kva} kwhrated={unit.kwh}"
            f" %stored={100 * unit.initial_soc} %reserve={100 * unit.soc[0]} %idlingkw={100 * unit.idle_kw / unit.kw}"
            f" %effcharge={100 * unit.charge_efficiency} %effdischarge={100 * unit.discharge_efficiency} {window}"
        )
    return "\n".join([*text, f"set voltagebases=[{study.kv}]", "calcvoltagebases", "set controlmode=off", ""])


def gencost_row(cost: Cost) -> list[float]:
    if cost.points:
        return [1, 0, 0, len(cost.points), *(x for kw, paid in cost.points for x in (kw / 1000, paid))]
    return [2, 0, 0, 3, cost.quadratic * 1e6, cost.linear * 1e3, cost.constant]


def matpower_text(study: Study) -> str:
    """On a base of 1 MVA. Bus bN is number N + 1, and the slack is the first generator."""
    number = {f"b{index}": index + 1 for index in range(len(study.lines) + 1)}
    demand = {bus: sum(load.kva for load in study.loads if load.bus == bus) / 1000 for bus in number}
    units = [study.slack, *study.generators]
    tables = {
        "bus": [
            [number[bus], 3 if bus == SOURCE_BUS else 1, mva.real, mva.imag, 0, 0, 1, 1, 0, study.kv, 1, 1.1, 0.9]
            for bus, mva in demand.items()
        ],
        "gen": [
            [number[unit.bus], 0, 0, *np.flip(unit.kvar) / 1000, study.source_pu, 1, 1, *np.flip(unit.kw) / 1000]
            for unit in units
        ],
        "branch": [
            [number[line.start[0][0]], number[line.end[0][0]], z.real, z.imag, 0, 0, 0, 0, 0, 0, 1, -360, 360]
            for line in study.lines
            for z in [line.ohms[0, 0] / study.kv**2]
        ],
        "gencost": [gencost_row(unit.cost) for unit in units],
    }
    text = "function mpc = balanced\nmpc.version = '2';\nmpc.baseMVA = 1;\n"
    for name, rows in tables.items():
        padded = [row + [0] * (max(map(len, rows)) - len(row)) for row in rows]
        text += f"mpc.{name} = [\n" + "".join(" ".join(map(str, row)) + ";\n" for row in padded) + "];\n"
    return text


def added(device: Device) -> Table:
    where = terminal([(device.bus, phase) for phase in device.phases])
    return {"name": device.name, "bus": where, "connection": "delta" if device.delta else "wye"}


def own_keys(device: Device, *names: str) -> Table:
    return {name: getattr(device, name) for name in names}


def device_tables(study: Study) -> Iterator[tuple[str, Table]]:
    for unit in [] if study.slack else study.generators:
        ratings = {"name": unit.name} if unit.in_feeder else added(unit) | own_keys(unit, "kw", "kvar")
        options = {key: value for key, value in own_keys(unit, "kva", "min_power_factor").items() if value}
        yield "generator", ratings | options | {"cost": unit.cost.linear, "quadratic_cost": unit.cost.quadratic}
    for unit in study.storage:
        ratings = own_keys(unit, "kw", "kva", "kwh", "soc", "initial_soc", "charge_efficiency", "discharge_efficiency")
        yield (
            "storage",
            ({"name": unit.name} if unit.in_feeder else added(unit) | ratings) | own_keys(unit, "final_soc"),
        )
    for load in study.flexible:
        yield "flexible", added(load) | own_keys(load, "kwh", "kw", "window")
    for svc in study.svcs:
        yield "svc", added(svc) | own_keys(svc, "kvar", "ganged", "slopes")
    for load in study.loads:
        if load.zip:
            yield "load", {"name": load.name, "type" if isinstance(load.zip, str) else "zip": load.zip}
    for unit in study.regulators:
        if unit.amps:
            yield "branch", {"name": f"transformer.{unit.name}", "amps": unit.amps}


def study_text(study: Study, feeder: str, profiles: str) -> str:
    keys = {
        "feeder": feeder,
        "limits.voltage": study.voltage,
        "limits.voltage_elsewhere": study.voltage_elsewhere,
        "limits.voltage_across": study.voltage_across,
        "controls.inverters": "var+curtail" if study.curtail else "var",
        "controls.taps": "continuous" if study.continuous_taps else "discrete" if study.discrete_taps else "fixed",
        "controls.generators": "dispatch" if study.generators else "fixed",
        "controls.storage": "dispatch" if study.storage else "fixed",
        "controls.ganged": study.ganged or study.discrete_taps,
        "objective.source": study.source_weight,
        "objective.losses": study.loss_weight,
        "objective.voltage_band": study.band_weight,
        "objective.voltage_deviation": study.deviation_weight,
        "objective.curtailment": study.curtailment_weight,
        "objective.peak_voltage": study.peak_weight,
        "objective.tap_change": study.tap_change,
        "horizon.minutes": study.minutes,
        "horizon.profiles": profiles,
        "scenarios.count": study.scenarios,
        "scenarios.load_sigma": study.sigma,
        "scenarios.solar_sigma": study.sigma,
        "targets.band": study.band,
        "targets.reference": study.reference,
    }
    tables: list[tuple[str, Table]] = [("", keys | {f"limits.{key}": limit for key, limit in study.limits.items()})]
    tables += [(f"\n[[{kind}]]\n", table) for kind, table in device_tables(study)]
    for pv in study.inverters:
        options = {"min_power_factor": pv.min_power_factor, "independent_phases": pv.independent_phases}
        if any(options.values()):
            tables.append(("\n[[inverter]]\n", {"name": pv.name} | options))
    if study.continuous_taps or study.discrete_taps:
        tables.append(("\n[[regulator]]\n", {"name": "*", "range": study.ratios}))
    tables += [("\n[[band]]\n", {"bus": bus, "range": band}) for bus, band in study.own_bands.items()]
    return "".join(
        title + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items()) for title, table in tables
    )


def write(study: Study, path: Path) -> None:
    """Writes the study to a .toml file, and its feeder and profiles beside it."""
    feeder, profiles = path.with_suffix(".m" if study.slack else ".dss"), path.with_suffix(".csv")
    feeder.write_text(matpower_text(study) if study.slack else feeder_text(study))
    # A price would take the place of the slack's cost.
    columns = ["load", "solar"] if study.slack else ["load", "solar", "price"]
    rows = [columns, *([str(getattr(step, column)) for column in columns] for step in study.steps)]
    profiles.write_text("".join(",".join(row) + "\n" for row in rows))
    path.write_text(study_text(study, feeder.name, profiles.name))
