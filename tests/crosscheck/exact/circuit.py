"""One step of the exact, nonconvex problem, in rectangular node voltages V and branch currents I.

    branches   (F V) / t1 - (T V) / t2 + E = Z I            lines, regulators and the source
    nodes      F'(I / t1) - T'(I / t2) + Y V + D'J = 0
    legs       U = D V,  J = conj(S / U)                    S = S0 (z |U|^2 + i |U| + p) for a load, else -(P + jQ)

Complex vectors are matrices of two columns. Everything is in per unit of BASE_KVA on one phase, and costs are per hour.
"""

from math import acos, inf, pi, sqrt, tan

import casadi as ca
import numpy as np
from scipy.linalg import block_diag

from .nlp import Nlp
from .study import FREQUENCY, SOURCE_BUS, Cost, Device, Inverter, Line, Node, Pair, Range, Study

BASE_KVA = 1000
GROUND: Node = ("", 0)
PHASES = (1, 2, 3)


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


def squares(vector: ca.SX) -> ca.SX:
    return ca.sum2(vector * vector)


def power(voltage: ca.SX, current: ca.SX) -> ca.SX:
    return ca.horzcat(ca.sum2(voltage * current), voltage[:, 1] * current[:, 0] - voltage[:, 0] * current[:, 1])


def parts_of(device: Device, split: bool) -> list[tuple[str, list[Pair]]]:
    """The name and legs of each part that is dispatched alone."""
    if split and len(device.legs()) > 1:
        return [(f"{device.name}_{index + 1}", [leg]) for index, leg in enumerate(device.legs())]
    return [(device.name, device.legs())]


class Circuit:
    def __init__(self, nlp: Nlp, study: Study, step: int) -> None:
        self.nlp, self.study, self.index, self.step = nlp, study, step, study.steps[step]
        self.base_ohms = 1000 * study.kv**2 / 3 / BASE_KVA
        self.base_amps = BASE_KVA * sqrt(3) / study.kv
        ends = [node for line in study.lines for node in line.start + line.end]
        ends += [node for unit in study.regulators for winding in unit.windings for node in winding]
        self.nodes = {node: index for index, node in enumerate(sorted({node for node in ends if node[1]}))}
        self.controls: dict[str, int] = {}  # The variable behind each figure of a dispatch.
        self.symbols: dict[str, ca.SX] = {}
        self.drawn: list[tuple[Pair, ca.SX]] = []  # The power of each leg.
        self.served: list[ca.SX] = []  # The magnitudes under limits.voltage.
        self.cost = 0

        self.voltage = nlp.complex_variable(np.array([study.source_pu * phasor(phase) for _, phase in self.nodes]))
        self.extra_load = ca.SX.sym("extra", len(self.nodes), 2)  # A parameter, for finite differences.
        into_branches = self.add_branches()
        self.add_loads()
        for pv in study.inverters:
            self.add_inverter(pv)
        self.add_generators()
        self.add_stores()
        self.add_svcs()
        into_devices, consumed = self.device_currents()
        self.into_shunts = into_devices + self.capacitor_currents()
        nlp.constrain("circuit", ca.vec(into_branches + self.into_shunts), 0, 0)
        self.add_voltages()
        self.add_energy_costs(consumed)

    def control(self, low: float, high: float, start: float, *names: str) -> ca.SX:
        self.controls |= dict.fromkeys(names, len(self.nlp.variables))
        self.symbols[names[0]] = self.nlp.variable(low, high, start, names[0])
        return self.symbols[names[0]]

    def power_control(self, name: str, limits: Range) -> ca.SX:
        low, high = np.array(limits) / BASE_KVA
        return self.control(low, high, np.clip(0, low, high), name)

    def voltages(self, nodes: list[Node]) -> ca.SX:
        return self.voltage[[self.nodes[node] for node in nodes], :]

    def across(self, pairs: list[Pair]) -> np.ndarray:
        """The matrix that gives the voltage across each pair, in per unit of its rated voltage."""
        matrix = np.zeros((len(pairs), len(self.nodes)))
        for row, pair in enumerate(pairs):
            for node, sign in zip(pair, (1, -1), strict=True):
                if node[1]:
                    matrix[row, self.nodes[node]] = sign / rated(pair)
        return matrix

    def charging(self, line: Line, end: list[Node]) -> ca.SX:
        return times(1j * pi * FREQUENCY * 1e-9 * line.nanofarads * self.base_ohms, self.voltages(end))

    def capacitor_currents(self) -> ca.SX:
        admittance = np.zeros((len(self.nodes), len(self.nodes)), complex)
        for bank in self.study.capacitors:
            legs = self.across(bank.legs())
            admittance += 1j * bank.kvar / len(legs) / BASE_KVA * legs.T @ legs
        return times(admittance, self.voltage)

    def add_ratios(self) -> list:
        study = self.study
        names = [f"{unit.name}.{unit.tapped}" for unit in study.regulators]
        if not study.continuous_taps and not study.discrete_taps:
            return [unit.ratio for unit in study.regulators]
        if study.ganged or study.discrete_taps:
            return [self.control(*study.ratios, 1, *names)] * len(names)
        return [self.control(*study.ratios, 1, name) for name in names]

    def add_branches(self) -> ca.SX:
        """Returns the current that the branches take from each node."""
        study = self.study
        sides = [[(GROUND, GROUND)] * 3, [((SOURCE_BUS, phase), GROUND) for phase in PHASES]]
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
        emf[:3] = [study.source_pu * phasor(phase) for phase in PHASES]
        current = self.nlp.complex_variable(0 * emf)
        mismatch, taken = columns(emf) - times(block_diag(*blocks), current), 0
        offsets = np.cumsum([0, *map(len, blocks)]).tolist()
        self.series_currents = []  # By side: of the source, each line and each regulator, away from the source.
        for side, tap, sign in zip(sides, taps, (1, -1), strict=True):
            incidence, gain = sparse(sign * self.across(side)), 1 / ca.SX(ca.vertcat(*tap))
            mismatch += scaled(incidence @ self.voltage, gain)
            taken += incidence.T @ scaled(current, gain)
            self.series_currents.append(ca.vertsplit(scaled(current, gain), offsets))
        self.nlp.constrain("circuit", ca.vec(mismatch), 0, 0)
        for line in study.lines:
            for end in (line.start, line.end):
                taken += sparse(self.across([(node, GROUND) for node in end])).T @ self.charging(line, end)
        self.source_power = power(self.voltages([node for node, _ in sides[1][:3]]), current[:3, :])  # By phase.
        return taken

    def add_loads(self) -> None:
        for load in self.study.loads:
            setting = load.kva * self.step.load * self.step.drawn.get(load.name, 1) / len(load.legs()) / BASE_KVA
            for leg in load.legs():
                square = squares(sparse(self.across([leg])) @ self.voltage)
                real, reactive = np.reshape(load.coefficients(), (2, 3)).tolist()
                p, q = (z * square + i * ca.sqrt(square) + constant for z, i, constant in (real, reactive))
                self.drawn.append((leg, ca.horzcat(setting.real * p, setting.imag * q)))
        self.drawn += [((node, GROUND), self.extra_load[index, :]) for node, index in self.nodes.items()]

    def supply(self, legs: list[Pair], real: ca.SX, reactive: ca.SX) -> None:
        self.drawn += [(leg, -ca.horzcat(real, reactive) / len(legs)) for leg in legs]

    def limit_output(self, name: str, real: ca.SX, reactive: ca.SX, kva: float, min_power_factor: float) -> None:
        if rating := kva / BASE_KVA:
            self.nlp.constrain("control", (real**2 + reactive**2) / (2 * rating), -inf, rating / 2, f"{name} kva")
        if min_power_factor:
            past = ca.vertcat(reactive, -reactive) - tan(acos(min_power_factor)) * real
            self.nlp.constrain("control", past, -inf, 0, f"{name} vars per watt")

    def add_inverter(self, pv: Inverter) -> None:
        parts = parts_of(pv, pv.independent_phases)
        kva = pv.kva / len(parts)
        kw = min(pv.kw * self.step.solar * self.step.drawn.get(pv.name, 1) / len(parts), kva)
        for name, legs in parts:
            if self.study.curtail:
                real = self.control(0, kw / BASE_KVA, kw / BASE_KVA / 2, f"{name} kw")
                reactive = self.power_control(f"{name} kvar", (-inf, inf))
                self.limit_output(name, real, reactive, kva, pv.min_power_factor)
                self.cost += self.study.curtailment_weight * (kw - BASE_KVA * real)
            else:
                # A range for Q alone: a circle that P fills would have no interior.
                reach = min(sqrt(kva**2 - kw**2), tan(acos(pv.min_power_factor)) * kw if pv.min_power_factor else inf)
                real = self.power_control(f"{name} kw", (kw, kw))
                reactive = self.power_control(f"{name} kvar", (-reach, reach))
            self.supply(legs, real, reactive)

    def cost_of(self, cost: Cost, kw: ca.SX) -> ca.SX:
        if not cost.points:
            return cost.constant + cost.linear * kw + cost.quadratic * kw**2
        segments = zip(cost.points, cost.points[1:], strict=False)
        return self.nlp.largest([y0 + (y1 - y0) / (x1 - x0) * (kw - x0) for (x0, y0), (x1, y1) in segments], 0)

    def add_generators(self) -> None:
        for unit in self.study.generators:
            real = self.power_control(f"{unit.name} kw", unit.kw)
            reactive = self.power_control(f"{unit.name} kvar", unit.kvar)
            self.limit_output(unit.name, real, reactive, unit.kva, unit.min_power_factor)
            self.supply(unit.legs(), real, reactive)
            self.cost += self.cost_of(unit.cost, BASE_KVA * real)

    def add_stores(self) -> None:
        for unit in self.study.storage:
            charge = self.power_control(f"{unit.name} charge", (0, unit.kw - unit.idle_kw))
            discharge = self.power_control(f"{unit.name} discharge", (0, unit.kw + unit.idle_kw))
            real = discharge - charge - unit.idle_kw / BASE_KVA
            reactive = self.power_control(f"{unit.name} kvar", (-inf, inf))
            self.limit_output(unit.name, real, reactive, unit.kva, 0)
            self.supply(unit.legs(), real, reactive)
        start, end = np.array([self.index, self.index + 1]) * self.study.minutes / 60
        for load in self.study.flexible:
            share = max(0, min(end, load.window[1]) - max(start, load.window[0])) / (end - start)
            self.supply(load.legs(), -self.power_control(f"{load.name} charge", (0, share * load.kw)), 0)

    def add_svcs(self) -> None:
        for svc in self.study.svcs:
            parts = parts_of(svc, not svc.ganged)
            for name, legs in parts:
                self.supply(legs, 0, self.power_control(f"{name} kvar", np.array(svc.kvar) / len(parts)))

    def device_currents(self) -> tuple[ca.SX, ca.SX]:
        """The current that the devices take from each node, and their net real power."""
        legs, powers = zip(*self.drawn, strict=True)
        incidence, drawn = sparse(self.across(legs)), ca.vertcat(*powers)
        u = incidence @ self.voltage
        p, q = drawn[:, 0] / squares(u), drawn[:, 1] / squares(u)
        current = ca.horzcat(p * u[:, 0] + q * u[:, 1], p * u[:, 1] - q * u[:, 0])
        return incidence.T @ current, ca.sum1(drawn[:, 0])

    def limit(self, pair: Pair, limits: Range) -> ca.SX:
        magnitude = ca.norm_2(sparse(self.across([pair])) @ self.voltage)
        self.nlp.constrain("limit", magnitude, *limits, "voltage")
        return magnitude

    def add_voltages(self) -> None:
        study, devices = self.study, self.study.devices()
        served = {device.bus for device in devices}
        for pair in sorted({tuple(sorted(leg)) for device in devices if device.delta for leg in device.legs()}):
            self.limit(pair, study.voltage_across)
        for node in self.nodes:
            if node[0] in served:
                self.served.append(v := self.limit((node, GROUND), study.voltage))
                self.cost += study.deviation_weight * (v - study.reference) ** 2
                if study.band_weight:
                    low, high = study.own_bands.get(node[0], study.band)
                    self.cost += study.band_weight * self.nlp.largest([0, v**2 - high**2, low**2 - v**2], 0.02) / 2
            elif node[0] != SOURCE_BUS:
                self.limit((node, GROUND), study.voltage_elsewhere)

    def add_energy_costs(self, consumed: ca.SX) -> None:
        study, supplied = self.study, ca.sum1(self.source_power)
        kw, lost_kw = BASE_KVA * supplied[0], BASE_KVA * (supplied[0] - consumed)
        cost = study.slack.cost if study.slack else Cost(self.step.price)
        self.cost += study.source_weight * self.cost_of(cost, kw) + study.loss_weight * lost_kw
        # The slope of a slack's cost at no output, which is its least, so that no tolerance is too wide.
        price = np.divide(*np.flip(np.subtract(cost.points[1], cost.points[0]))) if cost.points else cost.linear
        self.loss_cost = (study.source_weight * abs(price) + study.loss_weight) * lost_kw
