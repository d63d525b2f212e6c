"""The exact, nonconvex problem of a study, in rectangular node voltages V and branch currents I, for Ipopt.

    branches   (F V) / t1 - (T V) / t2 + E = Z I            lines, regulators and the source
    nodes      F'(I / t1) - T'(I / t2) + Y V + D'J = 0
    legs       U = D V,  J = conj(S / U)                    S = S0 |U / rated|^k for a load, -(P + jQ) for an inverter

Complex vectors are matrices of two columns. Everything is in per unit of BASE_KVA on one phase.
"""

from dataclasses import dataclass
from math import acos, inf, pi, sqrt, tan

import casadi as ca
import numpy as np
from scipy.linalg import block_diag

from .study import FREQUENCY, SOURCE_BUS, Node, Pair, Study

BASE_KVA = 1000
GROUND: Node = ("", 0)
RESIDUAL = 1e-9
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


@dataclass
class Point:
    objective: float
    loss_cost: float
    is_flow: bool  # Whether the circuit's equations hold.
    violation: float  # Of the voltage limits, in per unit.
    overreach: float  # Of the inverters' and the regulators' ranges, in per unit.

    def holds(self, tolerance: float) -> bool:
        return self.is_flow and self.violation <= tolerance and self.overreach <= RESIDUAL


def sparse(matrix: np.ndarray) -> ca.DM:
    return ca.sparsify(ca.DM(matrix))


def times(matrix: np.ndarray, vector: ca.SX) -> ca.SX:
    return sparse(matrix.real) @ vector + sparse(matrix.imag) @ ca.horzcat(-vector[:, 1], vector[:, 0])


def scaled(vector: ca.SX, factors: ca.SX) -> ca.SX:
    return vector * ca.repmat(factors, 1, 2)


def columns(values: np.ndarray) -> np.ndarray:
    return np.column_stack([values.real, values.imag])


def phasor(phase: int) -> complex:
    return np.exp(-2j * pi * (phase - 1) / 3)


def rated(leg: Pair) -> float:
    return sqrt(3) if leg[1][1] else 1


class Program:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.base_ohms = 1000 * study.kv**2 / 3 / BASE_KVA
        ends = [node for line in study.lines for node in line.start + line.end]
        ends += [node for unit in study.regulators for winding in unit.windings for node in winding]
        self.nodes = {node: index for index, node in enumerate(sorted({node for node in ends if node[1]}))}
        self.variables: list[tuple[ca.SX, float, float, float]] = []  # With their ranges and starts.
        self.rows: dict[str, list] = {"circuit": [], "voltage": [], "control": [], "band": []}
        self.controls: dict[str, int] = {}  # The variable behind each figure of a dispatch.

        self.voltage = self.complex_variable(np.array([study.source_pu * phasor(phase) for _, phase in self.nodes]))
        into_branches, source_power = self.add_branches()
        into_devices, consumed = self.add_devices()
        self.constrain("circuit", ca.vec(into_branches + into_devices + times(self.shunts(), self.voltage)), 0, 0)
        losses = BASE_KVA * (source_power - consumed)
        objective = study.source_weight * BASE_KVA * source_power + study.loss_weight * losses + self.add_voltages()

        symbols, *numbers = zip(*self.variables, strict=True)
        self.low, self.high, self.start = map(np.array, numbers)
        rows = [(kind, *row) for kind, some in self.rows.items() for row in some]
        sizes = [row[1].numel() for row in rows]
        self.kinds, self.row_low, self.row_high = (np.repeat([row[k] for row in rows], sizes) for k in (0, 2, 3))
        x, g = ca.vertcat(*symbols), ca.vertcat(*(row[1] for row in rows))
        self.solver = ca.nlpsol("exact", "ipopt", {"x": x, "f": objective, "g": g}, OPTIONS)
        self.figures = ca.Function("figures", [x], [objective, (study.source_weight + study.loss_weight) * losses, g])

    def variable(self, low: float, high: float, start: float, *names: str) -> ca.SX:
        self.controls |= dict.fromkeys(names, len(self.variables))
        self.variables.append((ca.SX.sym("x"), low, high, start))
        return self.variables[-1][0]

    def complex_variable(self, start: np.ndarray) -> ca.SX:
        parts = [[self.variable(-inf, inf, value) for value in part] for part in (start.real, start.imag)]
        return ca.horzcat(*(ca.vertcat(*part) for part in parts))

    def constrain(self, kind: str, values: ca.SX, low: float, high: float) -> None:
        self.rows[kind].append((values, float(low), float(high)))

    def across(self, pairs: list[Pair]) -> np.ndarray:
        """The matrix that gives the voltage across each pair, in per unit of its rated voltage."""
        matrix = np.zeros((len(pairs), len(self.nodes)))
        for row, pair in enumerate(pairs):
            for node, sign in zip(pair, (1, -1), strict=True):
                if node[1]:
                    matrix[row, self.nodes[node]] = sign / rated(pair)
        return matrix

    def shunts(self) -> np.ndarray:
        admittance = np.zeros((len(self.nodes), len(self.nodes)), complex)
        for line in self.study.lines:
            for end in (line.start, line.end):
                at = [self.nodes[node] for node in end]
                admittance[np.ix_(at, at)] += 1j * pi * FREQUENCY * 1e-9 * line.nanofarads * self.base_ohms
        for bank in self.study.capacitors:
            legs = self.across(bank.legs())
            admittance += 1j * bank.kvar / len(legs) / BASE_KVA * legs.T @ legs
        return admittance

    def add_ratios(self) -> list:
        study = self.study
        names = [f"{unit.name}.{unit.tapped}" for unit in study.regulators]
        if not study.continuous_taps:
            return [unit.ratio for unit in study.regulators]
        if study.ganged:
            return [self.variable(*study.ratios, 1, *names)] * len(names)
        return [self.variable(*study.ratios, 1, name) for name in names]

    def add_branches(self) -> tuple[ca.SX, ca.SX]:
        """Returns the current that the branches take from each node, and the real power into the source's bus."""
        study = self.study
        sides = [[(GROUND, GROUND)] * 3, [((SOURCE_BUS, phase), GROUND) for phase in (1, 2, 3)]]
        blocks = [np.eye(3) * study.source_ohms / self.base_ohms]
        for line in study.lines:
            sides[0] += [(node, GROUND) for node in line.start]
            sides[1] += [(node, GROUND) for node in line.end]
            blocks.append(line.ohms / self.base_ohms)
        taps = [[1] * len(side) for side in sides]
        for unit, ratio in zip(study.regulators, self.add_ratios(), strict=True):
            for side in (0, 1):
                sides[side].append(unit.windings[side])
                taps[side].append(ratio if unit.tapped == side + 1 else 1)
            blocks.append(np.eye(1) * unit.percent_impedance / 100 * BASE_KVA / unit.kva)
        emf = np.zeros(len(sides[0]), complex)
        emf[:3] = [study.source_pu * phasor(phase) for phase in (1, 2, 3)]
        current = self.complex_variable(0 * emf)
        mismatch, taken = columns(emf) - times(block_diag(*blocks), current), 0
        for side, tap, sign in zip(sides, taps, (1, -1), strict=True):
            incidence, gain = sparse(sign * self.across(side)), 1 / ca.SX(ca.vertcat(*tap))
            mismatch += scaled(incidence @ self.voltage, gain)
            taken += incidence.T @ scaled(current, gain)
        self.constrain("circuit", ca.vec(mismatch), 0, 0)
        return taken, ca.dot(sparse(self.across(sides[1][:3])) @ self.voltage, current[:3, :])

    def add_output(self, name: str, kw: float, kva: float, min_power_factor: float) -> ca.SX:
        available, rating = min(kw, kva) / BASE_KVA, kva / BASE_KVA
        slope = tan(acos(min_power_factor)) if min_power_factor else None
        if not self.study.curtail:
            # A range for Q alone: a circle that P fills would have no interior.
            reach = min(sqrt(rating**2 - available**2), slope * available if slope else inf)
            real = self.variable(available, available, available, f"{name} kw")
            return ca.horzcat(real, self.variable(-reach, reach, 0, f"{name} kvar"))
        real = self.variable(0, available, available / 2, f"{name} kw")
        reactive = self.variable(-inf, inf, 0, f"{name} kvar")
        self.constrain("control", (real**2 + reactive**2) / (2 * rating), -inf, rating / 2)
        if slope:
            self.constrain("control", ca.vertcat(reactive, -reactive) - slope * real, -inf, 0)
        return ca.horzcat(real, reactive)

    def add_devices(self) -> tuple[ca.SX, ca.SX]:
        """Returns the current that loads and inverters take from each node, and their net real power."""
        legs, settings, exponents = [], [], []
        for load in self.study.loads:
            count = len(load.legs())
            legs += load.legs()
            settings += [ca.horzcat(load.kva.real, load.kva.imag) / count / BASE_KVA] * count
            exponents += [load.exponent] * count
        for pv in self.study.inverters:
            count = len(pv.legs())
            names = [f"{pv.name}_{leg + 1}" for leg in range(count)] if pv.independent_phases else [pv.name]
            for name in names:
                output = self.add_output(name, pv.kw / len(names), pv.kva / len(names), pv.min_power_factor)
                settings += [-output * len(names) / count] * (count // len(names))
            legs += pv.legs()
            exponents += [0] * count
        incidence = sparse(self.across(legs))
        u = incidence @ self.voltage
        square = ca.sum2(u * u)
        power = scaled(ca.SX(ca.vertcat(*settings)), square ** ca.DM(np.array(exponents) / 2))
        p, q = power[:, 0] / square, power[:, 1] / square
        current = ca.horzcat(p * u[:, 0] + q * u[:, 1], p * u[:, 1] - q * u[:, 0])
        return incidence.T @ current, ca.sum1(power[:, 0])

    def limit(self, pair: Pair, limits: tuple[float, float]) -> ca.SX:
        magnitude = ca.norm_2(sparse(self.across([pair])) @ self.voltage)
        self.constrain("voltage", magnitude, *limits)
        return magnitude

    def add_voltages(self) -> ca.SX:
        """Adds the limits, and returns the cost of the voltages."""
        study, cost = self.study, 0
        devices = study.loads + study.inverters
        served = {device.bus for device in devices}
        for pair in sorted({tuple(sorted(leg)) for device in devices if device.delta for leg in device.legs()}):
            self.limit(pair, study.voltage_across)
        for node in self.nodes:
            if node[0] in served:
                v = self.limit((node, GROUND), study.voltage)
                cost += study.deviation_weight * (v - study.reference) ** 2
                if study.band_weight:
                    low, high = study.own_bands.get(node[0], study.band)
                    outside = self.variable(0, inf, 0.01)
                    self.constrain("band", ca.vertcat(v**2 - high**2, low**2 - v**2) / 2 - outside, -inf, 0)
                    cost += study.band_weight * outside
            elif node[0] != SOURCE_BUS:
                self.limit((node, GROUND), study.voltage_elsewhere)
        return cost

    def point(self, result: dict) -> Point:
        x = result["x"].full().ravel()
        objective, loss_cost, g = (value.full().ravel() for value in self.figures(x))
        excess = np.maximum(g - self.row_high, self.row_low - g)
        worst = {kind: float(excess[self.kinds == kind].max(initial=0)) for kind in self.rows}
        overreach = max(worst["control"], np.max(x - self.high), np.max(self.low - x))
        is_flow = max(worst["circuit"], worst["band"]) <= RESIDUAL
        return Point(float(objective[0]), float(loss_cost[0]), is_flow, worst["voltage"], float(overreach))

    def optimise(self) -> Point:
        """Where Ipopt ends from a flat start."""
        return self.point(self.solver(x0=self.start, lbx=self.low, ubx=self.high, lbg=self.row_low, ubg=self.row_high))

    def replay(self, dispatch: dict[str, float]) -> Point:
        """The power flow at given outputs, in per unit, and ratios."""
        low, high = self.low.copy(), self.high.copy()
        for name, index in self.controls.items():
            low[index] = high[index] = dispatch[name]
        lifted = np.where(np.isin(self.kinds, ["voltage", "control"]), inf, 0)
        bounds = {"lbg": self.row_low - lifted, "ubg": self.row_high + lifted}
        return self.point(self.solver(x0=self.start, lbx=low, ubx=high, **bounds))
