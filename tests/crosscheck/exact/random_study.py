"""Seeded random studies on unbalanced radial feeders."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .study import SOURCE_BUS, Capacitor, Inverter, Line, Load, Node, Regulator, Study

ALL_PHASES = (1, 2, 3)
JUMPER_OHMS = 1e-3
LIMITS = [(0.9, 1.1), (0.95, 1.05), (0.95, 1.05), (0.97, 1.03), (0.98, 1.02)]


@dataclass
class Bus:
    name: str
    phases: tuple[int, ...]
    path: dict[str, complex]  # The ohms of each line from the source, by the bus that it feeds.


def uniform(random: Generator, low: float, high: float) -> float:
    return round(random.uniform(low, high), 4)


def pick(random: Generator, choices):
    return choices[random.integers(len(choices))]


def some_phases(random: Generator, phases: tuple[int, ...], count: int) -> tuple[int, ...]:
    return tuple(sorted(random.choice(phases, count, replace=False).tolist()))


def random_line(random: Generator, start: str, end: str, phases: tuple[int, ...]) -> Line:
    """An untransposed line. Its matrices are diagonally dominant, and so passive."""
    count, km = len(phases), random.uniform(0.1, 1.2)
    spread = np.triu(random.uniform(0.7, 1, (count, count)), 1)
    coupling, own = spread + spread.T, np.diag(random.uniform(0.97, 1.03, count))
    resistance, reactance = random.uniform(0.2, 0.9), random.uniform(0.3, 0.85)
    ohms = resistance * own + 0.09 * coupling + 1j * reactance * (own + 0.45 * coupling)
    nanofarads = pick(random, [10, 10, 200]) * (own - 0.2 * coupling)
    ends = [[(bus, phase) for phase in phases] for bus in (start, end)]
    return Line(ends[0], ends[1], np.round(km * ohms, 6), np.round(km * nanofarads, 4))


def jumper(start: Node, end: Node) -> Line:
    return Line([start], [end], np.full((1, 1), complex(JUMPER_OHMS)), np.zeros((1, 1)))


def add_regulators(random: Generator, study: Study, start: str, end: str) -> None:
    """A bank in wye, open delta or closed delta, of type A (tapped on winding 2) or B (on winding 1)."""
    kind, tapped = pick(random, ["wye", "wye", "open", "closed"]), pick(random, [1, 2])
    pairs = {"wye": [(1, 0), (2, 0), (3, 0)], "open": [(1, 2), (3, 2)], "closed": [(1, 2), (2, 3), (3, 1)]}[kind]
    impedance = pick(random, [0.01 + 0.01j, 0.1 + 0.5j])
    for own, common in pairs:
        buses = [start, end]
        if kind == "closed":
            # The tapped winding spans both sides of the bank, so it has a bus of its own.
            inner, near, far = f"aux{own}", buses[tapped - 1], buses[2 - tapped]
            study.lines += [jumper((inner, own), (near, own)), jumper((inner, common), (far, common))]
            buses[tapped - 1] = inner
        first, second = (((bus, own), (bus, common)) for bus in buses)
        ratio = 1 + 0.00625 * int(random.integers(-2, 3))
        study.regulators.append(Regulator(f"reg{own}", (first, second), tapped, ratio, 2000, impedance))
    if kind == "open":
        study.lines.append(jumper((start, 2), (end, 2)))


def grow_tree(random: Generator, study: Study) -> list[Bus]:
    buses = [Bus(SOURCE_BUS, ALL_PHASES, {})]
    regulated = pick(random, [1, 2, 3]) if random.random() < 0.35 else None
    for index in range(1, random.integers(5, 26)):
        name, on_trunk = f"b{index}", index <= 3
        parent = buses[-1] if on_trunk else pick(random, buses[-4:] if random.random() < 0.6 else buses[1:])
        phases = parent.phases
        if not on_trunk and random.random() < 0.3:
            phases = some_phases(random, phases, int(random.integers(1, len(phases) + 1)))
        if index == regulated:
            add_regulators(random, study, parent.name, name)
            buses.append(Bus(name, phases, parent.path))
        else:
            study.lines.append(random_line(random, parent.name, name, phases))
            buses.append(Bus(name, phases, parent.path | {name: study.lines[-1].ohms[0, 0]}))
    return buses[1:]


def random_connection(random: Generator, bus: Bus, delta_share: float) -> tuple[str, tuple[int, ...], bool]:
    delta = len(bus.phases) > 1 and random.random() < delta_share
    if len(bus.phases) == 3 and random.random() < 0.5:
        return bus.name, ALL_PHASES, delta
    return bus.name, some_phases(random, bus.phases, 2 if delta else 1), delta


def worst_drop(study: Study, buses: list[Bus]) -> float:
    """A linear estimate in per unit, which serves only to size the loads."""
    paths = {bus.name: bus.path for bus in buses}

    def drop(bus: Bus, phase: int, load: Load) -> float:
        shared = sum(ohms for name, ohms in bus.path.items() if name in paths[load.bus])
        return (shared * load.kva.conjugate()).real / len(load.phases) * (phase in load.phases)

    worst = max(sum(drop(bus, phase, load) for load in study.loads) for bus in buses for phase in bus.phases)
    return float(3 * worst / (1000 * study.kv**2))


def add_loads(random: Generator, study: Study, buses: list[Bus], delta_share: float) -> None:
    for bus in buses:
        for _ in range(pick(random, [1, 2] if bus is buses[-1] else [0, 1, 1, 2])):
            where = random_connection(random, bus, delta_share)
            kva = len(where[1]) * random.uniform(0.2, 1) * complex(1, random.uniform(0.1, 0.7))
            study.loads.append(Load(f"load{len(study.loads)}", *where, kva, pick(random, [0, 0, 1, 2])))
    light, heavy = (0.005, 0.03), (0.05, 0.12)
    scale = random.uniform(*pick(random, [light, heavy])) / worst_drop(study, buses)
    for load in study.loads:
        load.kva = complex(round(scale * load.kva.real, 3), round(scale * load.kva.imag, 3))
    if random.random() < 0.3:
        kvar = round(random.uniform(0.05, 0.3) * sum(load.kva.imag for load in study.loads), 3)
        study.capacitors.append(Capacitor("cap", *random_connection(random, pick(random, buses), 0), kvar))


def add_inverters(random: Generator, study: Study, buses: list[Bus], delta_share: float) -> None:
    total = max(0, random.uniform(-0.1, 2)) * sum(load.kva.real for load in study.loads)
    limited, independent = random.random() < 0.3, random.random() < 0.3
    places = [random_connection(random, pick(random, buses), delta_share) for _ in range(random.integers(1, 8))]
    sizes = [len(phases) * random.uniform(0.3, 1) for _, phases, _ in places]
    for index, (where, size) in enumerate(zip(places, sizes, strict=True)):
        if kw := round(total * size / sum(sizes), 3):
            pv = Inverter(f"pv{index}", *where, kw, round(kw * random.uniform(0.95, 1.4), 3))
            pv.min_power_factor = pick(random, [0.8, 0.9, 0.95]) if limited else 0
            pv.independent_phases = independent and len(pv.legs()) > 1
            study.inverters.append(pv)


def choose_objective(random: Generator, study: Study) -> None:
    study.source_weight, study.loss_weight = pick(random, [(1, 0), (1, 0), (1, 0), (1, 2), (0, 1)])
    kw = sum(load.kva.real for load in study.loads)
    if random.random() < 0.2:
        study.band_weight = round(kw * random.uniform(0.02, 1), 3)
        study.band = pick(random, [(0.97, 1.03), (0.99, 1.01)])
        if random.random() < 0.5:
            study.own_bands[pick(random, study.loads).bus] = (0.995, 1.005)
    if random.random() < 0.2:
        study.deviation_weight = round(kw * random.uniform(0.2, 10), 3)
        study.reference = uniform(random, 0.98, 1.02)


def random_study(seed: int) -> Study:
    random = np.random.default_rng(seed)
    limits = pick(random, LIMITS)
    source_pu = round(1 + random.uniform(-0.2, 0.9) * min(limits[1] - 1, 0.05), 4)
    study = Study(pick(random, [4.16, 12.47]), source_pu, pick(random, [1e-4 + 1e-3j, 0.01 + 0.08j]), voltage=limits)
    buses = grow_tree(random, study)
    delta_share = pick(random, [0, 0.3, 0.3, 0.8])
    add_loads(random, study, buses, delta_share)
    add_inverters(random, study, buses, delta_share)
    study.curtail = random.random() < 0.5
    study.continuous_taps = bool(study.regulators) and random.random() < 0.8
    study.ganged = study.continuous_taps and random.random() < 0.3
    study.ratios = pick(random, [(0.9, 1.1), (0.95, 1.05)])
    choose_objective(random, study)
    return study
