"""Small studies in which one device or limit binds, and seeded combinations of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np
from exact.program import Program
from exact.random_study import pick, uniform
from exact.study import (
    TAP_STEP,
    Capacitor,
    Cost,
    Flexible,
    Generator,
    Inverter,
    Line,
    Load,
    Regulator,
    Step,
    Storage,
    Study,
    Svc,
)

ABC = (1, 2, 3)
OHMS_PER_KM = np.array(
    [[0.35 + 0.63j, 0.10 + 0.31j, 0.10 + 0.26j], [0, 0.34 + 0.65j, 0.09 + 0.24j], [0, 0, 0.36 + 0.64j]]
)
OHMS_PER_KM += np.triu(OHMS_PER_KM, 1).T
NANOFARADS_PER_KM = 240 * np.eye(3)  # As in a cable, so that the two ends of a line differ in current.
LOOSE = {"current": 5, "neutral_amps": 1000, "line_loss_kw": 1000}


@dataclass
class Case:
    name: str
    study: Study
    binds: tuple[str, ...] = ()  # Ends of ranges, as Point.excess names them, that the dispatch must reach.
    inside: tuple[str, ...] = ()  # Ranges whose ends it must not reach, since a cost decides.
    reaches: tuple[str, float] | None = None  # A device, and the kW at a kink of its cost, which it must supply.
    tempts_waste: bool = False  # Whether charging and discharging at once would pay.


def line(start: str, end: str, km: float, phases: tuple[int, ...] = ABC, normamps: float = 400) -> Line:
    part = np.ix_(*[np.array(phases) - 1] * 2)
    ends = [[(bus, phase) for phase in phases] for bus in (start, end)]
    return Line(*ends, np.round(km * OHMS_PER_KM[part], 6), km * NANOFARADS_PER_KM[part], normamps)


def feeder(regulated: bool = False, **changes: object) -> Study:
    """b0 - b1 - b2 - b3, with a lateral from b2 to b4 on phase 1. Regulators may lead from b1 to a bus r before b2."""
    study = Study(4.16, 1.03, 0.01 + 0.05j, voltage=(0.9, 1.1))
    study.lines = [
        line("b0", "b1", 0.5),
        line("r" if regulated else "b1", "b2", 0.6, normamps=200),
        line("b2", "b3", 0.5),
        line("b2", "b4", 0.4, (1,)),
    ]
    for phase in ABC if regulated else ():
        windings = tuple(((bus, phase), (bus, 0)) for bus in ("b1", "r"))
        study.regulators.append(Regulator(f"reg{phase}", windings, 2, 1 + 2 * TAP_STEP, 1000, 0.2 + 1j))
    study.loads = [
        Load("works", "b1", ABC, False, 300 + 140j, 0),
        Load("shops", "b2", (2, 3), True, 160 + 70j, 0),
        Load("town", "b3", ABC, False, 600 + 330j, 0),
        Load("farm", "b4", (1,), False, 220 + 90j, 0),
    ]
    return replace(study, **changes)


def balanced(slack: Cost, generators: list[Generator], kw: float = 1500, kvar: float = 1200) -> Study:
    study = Study(4.16, 1.03, 0, voltage=(0.9, 1.1), generators=generators, steps=[Step(0.6), Step(1)])
    for index in range(3):
        ends = [[(f"b{bus}", phase) for phase in ABC] for bus in (index, index + 1)]
        study.lines.append(Line(*ends, (0.2 + 0.3j) * np.eye(3), np.zeros((3, 3))))
        study.loads.append(Load(str(index + 2), f"b{index + 1}", ABC, False, 450 + 200j, 0))
    study.slack = Generator("gen1", "b0", ABC, False, (0, kw), (-1200, kvar), slack)
    return study


def prices(*values: float) -> list[Step]:
    return [Step(0.7 + 0.1 * (index % 4), 1, price) for index, price in enumerate(values)]


def generator(cost: float, quadratic: float = 0, **changes: object) -> Generator:
    return replace(Generator("diesel", "b3", ABC, False, (50, 500), (-100, 150), Cost(cost, quadratic)), **changes)


def battery(**changes: object) -> Storage:
    return replace(Storage("battery", "b3", ABC, False, 200, 400, 2000), **changes)


def generator_cases() -> Iterator[Case]:
    ends = ("diesel kw low", "diesel kw high", "diesel kvar high")
    yield Case("generator, linear cost", feeder(generators=[generator(1)], steps=prices(0.5, 2)), ends)
    own = generator(0.5, kw=(0, 500), kva=700, in_feeder=True)
    yield Case("generator of the feeder", feeder(generators=[own]), ends[1:])
    yield Case("generator, quadratic cost", feeder(generators=[generator(0.5, 1e-3)]), inside=("diesel kw",))
    yield Case("generator, kVA", feeder(generators=[generator(0.9, kva=400)]), ("diesel kva high",))
    unit = generator(1.2, min_power_factor=0.9)
    yield Case("generator, power factor", feeder(generators=[unit]), ("diesel vars per watt high",))
    unit = generator(0.5, kw=(0, 2500), phases=(1, 2), delta=True)
    study = feeder(generators=[unit], voltage=(0.9, 1.04))
    yield Case("generator in delta, voltage", study, ("voltage high", "diesel kvar low"))


def matpower_cases() -> Iterator[Case]:
    def unit(cost: Cost) -> list[Generator]:
        return [Generator("gen2", "b3", ABC, False, (0, 800), (-300, 300), cost)]

    rising, bent = Cost(0.02, 2e-5, 3), Cost(points=((0, 1), (300, 7), (800, 37)))
    yield Case("gencost, quadratic", balanced(Cost(0.03, 1e-5, 5), unit(rising)), inside=("gen2 kw",))
    yield Case("gencost, piecewise", balanced(Cost(0.04), unit(bent)), reaches=("gen2", 300))
    slack = Cost(points=((0, 0), (700, 14), (1500, 62)))
    yield Case("gencost, piecewise slack", balanced(slack, unit(Cost(0.04))), inside=("gen2 kw",))
    study = balanced(Cost(0.02), unit(Cost(0.05)), kw=1000)
    yield Case("slack's limit", study, ("slack kw high",))


def price_cases() -> Iterator[Case]:
    plants = [Inverter("pv", "b3", ABC, False, 2400, 2400), Inverter("roof", "b4", (1,), False, 200, 220)]
    study = feeder(inverters=plants, curtail=True, curtailment_weight=0.4, voltage=(0.9, 1.035))
    yield Case("curtailment cost", study, ("voltage high",), ("pv kw",))
    plants = [Inverter("pv", "b3", ABC, False, 500, 600)]
    study = feeder(inverters=plants, curtail=True, generators=[generator(0.3)], loss_weight=0.1)
    yield Case("zero price", replace(study, steps=prices(0, 1), loss_weight=0), ("diesel kw low", "diesel kw high"))
    study = replace(study, steps=prices(-0.5, -0.1), curtailment_weight=0.2, loss_weight=0.6)
    yield Case("negative prices", study, ("pv kw low", "pv kw high", "diesel kw low"))


def storage_cases() -> Iterator[Case]:
    day = prices(0.4, 0.6, 1.5, 2)
    ends = ("battery charge high", "battery discharge high", "battery final kwh low")
    yield Case("storage, kW and end state", feeder(storage=[battery(final_soc=0.52)], steps=day), ends)
    yield Case("storage, kVA", feeder(storage=[battery(kw=300, kva=300)], steps=day), ("battery kva high",))
    study = feeder(storage=[battery(kwh=100, final_soc=0.3)], steps=prices(2, 0.5, 0.6, 1.8), minutes=30)
    yield Case("storage, kWh", study, ("battery kwh low", "battery kwh high"))
    # Between these prices only the second swing pays for the losses of a round trip.
    study = feeder(storage=[battery()], steps=prices(1, 1.08, 1, 1.3))
    yield Case("storage, efficiencies", study, ("battery discharge high",))
    unit = battery(kwh=400, soc=(0.2, 1), in_feeder=True, idle_kw=2)
    yield Case("storage of the feeder", feeder(storage=[unit], steps=day), ("battery kwh high",))
    unit = battery(kwh=200, charge_efficiency=0.85, discharge_efficiency=0.8)
    study = feeder(storage=[unit], steps=prices(-1, -1.2, -0.9, 1), loss_weight=1.3)
    yield Case("storage, negative prices", study, ("battery kwh high",), tempts_waste=True)
    cars = [Flexible("cars", "b4", (1,), False, 170, 100, (1, 3.5)), Flexible("pump", "b3", ABC, False, 90, 60, (0, 2))]
    study = feeder(flexible=cars, steps=prices(0.3, 1, 0.8, 0.5))
    yield Case("flexible loads", study, ("cars charge high", "pump charge high"))


def limit_cases() -> Iterator[Case]:
    dear, lateral = generator(1.3, kw=(0, 800)), generator(1.3, name="engine", bus="b4", phases=(1,), kw=(0, 300))
    for name, key, limit, units in [
        ("line current", "current", 0.7, [dear]),
        ("line loss", "line_loss_kw", 6, [dear]),
        ("neutral current", "neutral_amps", 50, [lateral]),
        ("unbalance", "unbalance_percent", 0.3, [replace(lateral, cost=Cost(0.5))]),
        ("power factor at the source", "source_power_factor", 0.8, [generator(0.5, kw=(0, 900), kvar=(0, 0))]),
    ]:
        yield Case(name, feeder(generators=units, limits={key: limit}), (f"{key} high",))
    study = feeder(regulated=True, generators=[dear])
    # A load beside the winding would hide its current.
    study.loads = [load for load in study.loads if load.bus != "b1"]
    study.regulators[0].amps = 130
    yield Case("transformer current", study, ("transformer current high",))
    units, bank = [generator(0.5, kvar=(0, 0))], Capacitor("bank", "b3", ABC, False, 150)
    study = feeder(generators=units, capacitors=[bank], limits={"capacitor_power_factor": 0.85})
    yield Case("power factor at a capacitor", study, ("capacitor_power_factor high",))


def with_zip(study: Study) -> Study:
    models = [(0.4, 0.3, 0.3) * 2, "commercial", "residential", (1, 0, 0, 0.2, 0.5, 0.3)]
    return replace(study, loads=[replace(load, zip=model) for load, model in zip(study.loads, models, strict=True)])


def voltage_cases() -> Iterator[Case]:
    day = [Step(0.4), Step(1)]
    ganged, apart = (Svc("svc", "b3", ABC, False, (-300, 450), ganged) for ganged in (True, False))
    yield Case("SVC, ganged", feeder(svcs=[ganged], steps=day), ("svc kvar high",))
    yield Case("SVC, per phase", feeder(svcs=[apart], steps=day), ("svc_1 kvar high",))
    plants = [Inverter("pv", "b3", ABC, False, 300, 700)]
    study = with_zip(feeder(inverters=plants, voltage=(0.975, 1.05)))
    yield Case("ZIP loads", study, ("voltage low",))
    study = feeder(inverters=plants, steps=[Step(0.4), Step(0.5), Step(1)], source_weight=0, loss_weight=1)
    yield Case("peak voltage", replace(study, peak_weight=40), inside=("pv kvar",))
    study = with_zip(feeder(regulated=True, inverters=plants, steps=day, voltage=(0.95, 1.05), peak_weight=100))
    ratios = (1 - 5 * TAP_STEP, 1 - 2 * TAP_STEP)
    yield Case("peak voltage, discrete taps", replace(study, discrete_taps=True, ratios=ratios))


def named_cases() -> Iterator[Case]:
    for cases in (generator_cases, matpower_cases, price_cases, storage_cases, limit_cases, voltage_cases):
        yield from cases()


def add_devices(random: np.random.Generator, study: Study) -> None:
    places = [("b3", ABC, False), ("b2", ABC, True), ("b4", (1,), False), ("b3", (2,), False)]
    study.inverters = [Inverter("pv", *pick(random, places), uniform(random, 100, 300), 330)]
    cost = Cost(uniform(random, 0.6, 1.5), pick(random, [0, 5e-4]))
    study.generators = [Generator("diesel", *pick(random, places), (0, 350), (-100, 150), cost)]
    if random.random() < 0.6:
        efficiencies = uniform(random, 0.85, 1), uniform(random, 0.85, 1)
        ratings = 120, uniform(random, 120, 180), uniform(random, 100, 500), (0.1, 0.9), 0.5, uniform(random, 0.3, 0.6)
        study.storage = [Storage("battery", *pick(random, places), *ratings, *efficiencies)]
    if random.random() < 0.5:
        study.flexible = [Flexible("cars", *pick(random, places), uniform(random, 20, 60), 70, (0.25, 1.5))]
    if random.random() < 0.4:
        study.svcs = [Svc("svc", "b2", ABC, False, (-150, 240), pick(random, [True, False]))]


def tighten(random: np.random.Generator, study: Study) -> None:
    """Sets some limits, those of the lines a little under what the study reaches without them."""
    keys = random.choice(list(LOOSE), random.integers(3), replace=False).tolist()
    free = Program(replace(study, limits={key: LOOSE[key] for key in keys}, discrete_taps=False)).optimise()
    for key in keys:
        past = free.excess[f"{key} high"]
        share = past + 1 if key == "line_loss_kw" else sqrt(2 * past + 1)
        study.limits[key] = round(LOOSE[key] * share * uniform(random, 0.95, 1), 4)
    if random.random() < 0.3:
        study.limits["unbalance_percent"] = uniform(random, 0.5, 0.9)
    if random.random() < 0.3:
        study.limits["source_power_factor"] = pick(random, [0.8, 0.9])


def random_case(seed: int) -> Case:
    """Every third has discrete taps, and every fourth has two scenarios."""
    random = np.random.default_rng(seed)
    study = feeder(regulated=seed % 3 == 0, minutes=pick(random, [30, 60]), curtail=pick(random, [True, False]))
    study.steps = [Step(uniform(random, 0.5, 1), uniform(random, 0, 1), uniform(random, 0.3, 2)) for _ in range(3)]
    if random.random() < 0.2:
        study.steps[1].price = pick(random, [0, -0.2])
    add_devices(random, study)
    study.voltage, study.loss_weight = pick(random, [(0.9, 1.1), (0.95, 1.05)]), pick(random, [0, 0.5])
    study.curtailment_weight, study.peak_weight = pick(random, [0, 0.1]), pick(random, [0, 0, 30])
    study = with_zip(study) if random.random() < 0.4 else study
    tighten(random, study)
    if study.regulators:
        study.discrete_taps, study.ratios = True, (1 + TAP_STEP, 1 + 2 * TAP_STEP)
        study.tap_change = pick(random, [0, 0.02])
    if seed % 4 == 1:
        study.scenarios, study.sigma = 2, 0.05
    return Case(f"random {seed}", study)
