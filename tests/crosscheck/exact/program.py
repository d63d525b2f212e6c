"""The exact problem of a study over its horizon, for Ipopt.

    storage    E' = E + hours (charge_efficiency C - D / discharge_efficiency),  C D = 0
    flexible   the sum of hours C is the energy needed
    peak       every hour pays (1 + v^2) / 2 for the highest v of each served node

Ipopt cannot decide the direction of a storage unit or a discrete tap, so these are enumerated.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from math import inf

import casadi as ca
import numpy as np

from .circuit import BASE_KVA, Circuit
from .limits import add_operating_limits
from .nlp import Nlp, Stack
from .study import TAP_STEP, Node, Range, Study

RESIDUAL = 1e-9
IDLE = 1e-7  # A charge or discharge below this is none.
OPTIONS = {
    "print_time": False,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "tol": 1e-9,
        "constr_viol_tol": 1e-11,
        "bound_relax_factor": 0,
        "max_iter": 200,
    },
}

Pins = dict[int, float]  # Values at which some variables are held.


@dataclass
class Point:
    objective: float
    loss_cost: float
    is_flow: bool  # Whether the circuit's equations hold.
    violation: float  # Of the voltage and operating limits, in per unit.
    overreach: float  # Of the devices' ranges, in per unit.
    excess: dict[str, float] = field(repr=False)  # By the label of each end of a range.
    x: np.ndarray = field(repr=False)
    pins: Pins = field(repr=False)

    def holds(self, tolerance: float, overreach: float = RESIDUAL) -> bool:
        return self.is_flow and self.violation <= tolerance and self.overreach <= overreach


def cheapest(points: Iterator[Point]) -> Point:
    return min(points, key=lambda point: (not point.holds(RESIDUAL), point.objective))


class Program:
    def __init__(self, study: Study) -> None:
        self.study, self.nlp, self.hours = study, Nlp(), study.minutes / 60
        self.steps = [Circuit(self.nlp, study, step) for step in range(len(study.steps))]
        for step in self.steps:
            add_operating_limits(step)
        self.add_energy_balances()
        objective = self.hours * sum(step.cost for step in self.steps) + self.peak_cost()
        loss_cost = self.hours * sum(step.loss_cost for step in self.steps)

        self.variables, self.rows = Stack(self.nlp.variables), Stack(self.nlp.rows)
        x, g = self.variables.values, self.rows.values
        extra = ca.vertcat(*(ca.vec(step.extra_load.T) for step in self.steps))
        self.solver = ca.nlpsol("exact", "ipopt", {"x": x, "p": extra, "f": objective, "g": g}, OPTIONS)
        self.figures = ca.Function("figures", [x, extra], [objective, loss_cost, g])
        # The variables of each unit's charge and discharge at each step.
        self.directions = [
            (step.controls[f"{unit.name} charge"], step.controls[f"{unit.name} discharge"])
            for unit in study.storage
            for step in self.steps
        ]
        unit = study.regulators[0] if study.discrete_taps else None
        self.taps = [step.controls[f"{unit.name}.{unit.tapped}"] for step in self.steps] if unit else []

    def add_energy_balances(self) -> None:
        for unit in self.study.storage:
            size, stored = unit.kwh / BASE_KVA, unit.initial_soc * unit.kwh / BASE_KVA
            for step in self.steps:
                charge, discharge = (step.symbols[f"{unit.name} {way}"] for way in ("charge", "discharge"))
                stored += self.hours * (unit.charge_efficiency * charge - discharge / unit.discharge_efficiency)
                self.nlp.constrain("control", stored, *size * np.array(unit.soc), f"{unit.name} kwh")
            self.nlp.constrain("control", stored, size * unit.final_soc, inf, f"{unit.name} final kwh")
        for load in self.study.flexible:
            taken = self.hours * sum(step.symbols[f"{load.name} charge"] for step in self.steps)
            self.nlp.constrain("control", taken, load.kwh / BASE_KVA, load.kwh / BASE_KVA)

    def peak_cost(self) -> ca.SX:
        if not self.study.peak_weight:
            return 0
        by_node = zip(*(step.served for step in self.steps), strict=True)
        peaks = [self.nlp.largest([(1 + v**2) / 2 for v in magnitudes], 1.1) for magnitudes in by_node]
        return self.study.peak_weight * self.hours * len(self.steps) * sum(peaks)

    def solve(self, pins: Pins, start: np.ndarray | None = None, lifted: bool = False, extra: object = 0) -> Point:
        """Where Ipopt ends, by default from a flat start. If `lifted`, limits and ranges are only measured."""
        low, high = self.variables.low.copy(), self.variables.high.copy()
        low[list(pins)] = high[list(pins)] = list(pins.values())
        room = np.where(lifted & np.isin(self.rows.kinds, ["limit", "control"]), inf, 0)
        bounds = {"lbx": low, "ubx": high, "lbg": self.rows.low - room, "ubg": self.rows.high + room}
        x = self.solver(x0=self.nlp.start if start is None else start, p=extra, **bounds)["x"].full().ravel()
        objective, loss_cost, g = (value.full().ravel() for value in self.figures(x, extra))
        moves = np.abs(np.diff(x[self.taps])).sum() / TAP_STEP  # A ganged move counts once.
        return Point(
            float(objective[0] + self.study.tap_change * moves),
            float(loss_cost[0]),
            self.rows.worst(g, "circuit", "auxiliary") <= RESIDUAL,
            self.rows.worst(g, "limit"),
            max(self.rows.worst(g, "control"), self.variables.worst(x, "control")),
            self.rows.excess(g) | self.variables.excess(x),
            x,
            pins,
        )

    def wastes_energy(self, point: Point) -> bool:
        return any(min(point.x[charge], point.x[discharge]) > IDLE for charge, discharge in self.directions)

    def enumerate_directions(self, pins: Pins) -> Point:
        return cheapest(self.solve(pins | dict.fromkeys(shut, 0)) for shut in product(*self.directions))

    def optimise(self) -> Point:
        """The best of all tap schedules, and of all directions if a unit would else charge and discharge at once."""
        first, last = (round((ratio - 1) / TAP_STEP) for ratio in self.study.ratios)
        schedules = product(1 + TAP_STEP * np.arange(first, last + 1), repeat=len(self.taps))
        relaxed = [self.solve(dict(zip(self.taps, ratios, strict=True))) for ratios in schedules]
        best = None
        for point in sorted((each for each in relaxed if each.holds(RESIDUAL)), key=lambda each: each.objective):
            if best and best.holds(RESIDUAL) and point.objective >= best.objective:
                break
            point = self.enumerate_directions(point.pins) if self.wastes_energy(point) else point
            best = cheapest([best, point]) if best else point
        return best or relaxed[0]

    def polish(self, point: Point) -> Point:
        """The local optimum next to a point, with its taps and directions."""
        shut = [min(pair, key=lambda index: point.x[index]) for pair in self.directions]
        return self.solve({tap: point.x[tap] for tap in self.taps} | dict.fromkeys(shut, 0), point.x)

    def replay(self, *dispatches: dict[str, float]) -> Point:
        """The power flow of each step at given outputs, in per unit, and ratios."""
        pins = {
            index: dispatch[name]
            for step, dispatch in zip(self.steps, dispatches, strict=True)
            for name, index in step.controls.items()
        }
        return replace(self.solve(pins, lifted=True), pins={})

    def price_range(self, optimum: Point, step: int, nodes: list[Node], reactive: bool, kw: float) -> Range:
        """The change of the optimum per kWh or kvarh of load at the nodes, as `kw` is taken away and as it is added."""
        extra = np.zeros((len(self.steps), len(self.steps[step].nodes), 2))
        extra[step, [self.steps[step].nodes[node] for node in nodes], int(reactive)] = kw / len(nodes) / BASE_KVA
        less, more = (self.solve(optimum.pins, optimum.x, extra=sign * extra.ravel()) for sign in (-1, 1))
        changes = optimum.objective - less.objective, more.objective - optimum.objective
        return changes[0] / (kw * self.hours), changes[1] / (kw * self.hours)
