"""Compares one scenario's results with Ipopt and OpenDSS."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from exact.circuit import parts_of
from exact.program import RESIDUAL, Point, Program, cheapest

from . import opendss
from .cases import Case
from .results import Results

# Shares of the cost of the losses.
NEAR_OPTIMAL = 1e-3
ROUNDING = 1e-6
REPLAY_TOLERANCE = 1e-4
# In per unit.
LIMIT_TOLERANCE = 1e-5
OVERREACH = 1e-8
FLOW_TOLERANCE = 1e-6
REACHED = 1e-3
# A price may differ by this share of the dearest price of its step.
PRICE_TOLERANCE = 2e-3
PRICE_STEP_KW = 0.05
PRICE_DATASETS = {False: "marginal_price", True: "marginal_price_reactive"}


class Comparison:
    def __init__(self, case: Case, results: Results, program: Path) -> None:
        self.case, self.results, self.program = case, results, program
        self.study = results.as_drawn(case.study)
        self.exact = Program(self.study)
        self.ipopt = self.exact.optimise()
        self.dispatches = [results.dispatch(self.study, step) for step in range(len(self.study.steps))]
        self.figures: dict[str, float] = {}
        self.failures = list(self.check())

    def check(self) -> Iterator[str]:
        if not self.results.is_feasible():
            if self.ipopt.holds(RESIDUAL):
                yield f"{self.results.status}, where Ipopt has a dispatch"
            elif not self.case.name.startswith("random"):
                yield "neither program has a dispatch"
            return
        replayed = self.exact.replay(*self.dispatches)
        yield from self.check_dispatch(replayed)
        yield from self.check_optimum(replayed)
        yield from self.check_binding(replayed)
        yield from self.check_storage()
        yield from self.check_svcs()
        yield from self.check_prices()
        if not self.study.slack:
            yield from self.check_in_opendss()

    def record(self, name: str, value: float, most: float) -> Iterator[str]:
        self.figures[name] = max(value, self.figures.get(name, -np.inf))
        if not value <= most:
            yield f"{name} is {value:.2e}, more than {most:.0e}"

    def check_dispatch(self, replayed: Point) -> Iterator[str]:
        if not replayed.holds(LIMIT_TOLERANCE, OVERREACH):
            passed = {label: f"{past:.1e}" for label, past in replayed.excess.items() if past > OVERREACH}
            yield f"the dispatch does not hold in Ipopt's model: {replayed}, {passed}"
        error = abs(replayed.objective - self.results.figures["objective"]) / replayed.loss_cost
        yield from self.record("objective's error", error, REPLAY_TOLERANCE)

    def check_optimum(self, replayed: Point) -> Iterator[str]:
        objective, bound = (self.results.figures[name] for name in ("objective", "lower_bound"))
        if not self.ipopt.holds(RESIDUAL) or objective < self.ipopt.objective - NEAR_OPTIMAL * self.ipopt.loss_cost:
            # Ipopt is a local method, so it gets a second start.
            self.ipopt = cheapest([self.ipopt, self.exact.polish(replayed)])
        if not self.ipopt.holds(RESIDUAL):
            yield "Ipopt finds no dispatch, even next to Voltcone's"
            return
        losses = self.ipopt.loss_cost
        yield from self.record("distance from Ipopt", abs(objective - self.ipopt.objective) / losses, NEAR_OPTIMAL)
        if np.isfinite(bound):
            yield from self.record("bound above Ipopt", (bound - self.ipopt.objective) / losses, ROUNDING)

    def check_binding(self, replayed: Point) -> Iterator[str]:
        for label in self.case.binds:
            if min(replayed.excess[label], self.ipopt.excess[label]) < -REACHED:
                yield f"{label} does not bind"
        for label in self.case.inside:
            if label not in self.unsaturated():
                yield f"{label} is at an end of its range at every step"
        if self.case.reaches:
            name, kw = self.case.reaches
            if np.abs(self.results.by_name("device_kw")[name] + kw).max() > 1000 * REACHED:
                yield f"{name} is not at the kink of its cost"
        if self.case.tempts_waste and not self.exact.wastes_energy(self.exact.solve({})):
            yield "charging and discharging at once would not pay"

    def unsaturated(self) -> set[str]:
        """The controls that lie well inside their ranges at some step."""
        low, high = self.exact.variables.low + REACHED, self.exact.variables.high - REACHED
        return {
            name
            for circuit, dispatch in zip(self.exact.steps, self.dispatches, strict=True)
            for name, index in circuit.controls.items()
            if low[index] < dispatch[name] < high[index]
        }

    def check_storage(self) -> Iterator[str]:
        """The reported energy must be that of a unit which only charges or only discharges in a step."""
        for unit in self.study.storage:
            drawn = self.results.by_name("device_kw")[unit.name] - unit.idle_kw
            gains = np.where(drawn > 0, drawn * unit.charge_efficiency, drawn / unit.discharge_efficiency)
            kwh = unit.initial_soc * unit.kwh + np.cumsum(gains) * self.exact.hours
            error = np.abs(self.results.by_name("storage_kwh")[unit.name] - kwh).max() / unit.kwh
            yield from self.record("stored energy's error", error, FLOW_TOLERANCE)

    def check_svcs(self) -> Iterator[str]:
        """The reported reference and slope must give the dispatched vars at the voltage that results."""
        voltages = self.results.by_label("voltage_pu")
        for svc in self.study.svcs:
            parts = parts_of(svc, not svc.ganged)
            for name, legs in parts:
                reference, slope, kvar = (
                    self.results.by_name(f"svc_{key}")[name] for key in ("reference", "slope", "kvar")
                )
                voltage = np.mean([voltages[f"{bus}.{phase}"] for (bus, phase), _ in legs], axis=0)
                if not np.isin(slope, svc.slopes).all():
                    yield f"{name} has a slope that the study does not offer"
                supplied = -self.results.by_name("device_kvar")[name]
                rating = np.abs(svc.kvar).max() / len(parts)
                error = np.abs([(reference - voltage) / slope * rating - supplied, kvar - supplied]).max() / rating
                yield from self.record("SVC's error", error, FLOW_TOLERANCE)

    def check_prices(self) -> Iterator[str]:
        """At two nodes of the last step, each price must lie between the optimum's two one-sided differences."""
        step = len(self.study.steps) - 1
        if not self.ipopt.holds(RESIDUAL) or not self.has_ipopts_taps():
            return
        dearest = np.abs(self.results.figures["marginal_price"][step]).max()
        for node in [("b2", 1)] if self.study.slack else [("b2", 1), ("b3", 2)]:
            # A MATPOWER bus takes its load on all phases at once.
            nodes = [(node[0], phase) for phase in (1, 2, 3)] if self.study.slack else [node]
            label = str(int(node[0][1:]) + 1) if self.study.slack else f"{node[0]}.{node[1]}"
            if self.study.capacitors and node[0] in {bank.bus for bank in self.study.capacitors}:
                continue  # Load there would itself count in the bank's power factor.
            for reactive, dataset in PRICE_DATASETS.items():
                ends = self.exact.price_range(self.ipopt, step, nodes, reactive, PRICE_STEP_KW)
                price = self.results.by_label(dataset)[label][step]
                error = max(min(ends) - price, price - max(ends), 0) / dearest if np.isfinite(price) else np.nan
                for failure in self.record("price's error", error, PRICE_TOLERANCE):
                    yield f"{failure}: {dataset} at {label} is {price:.5f}, not {ends[0]:.5f} to {ends[1]:.5f}"

    def has_ipopts_taps(self) -> bool:
        """Prices are those at the chosen taps, and two schedules may cost almost the same."""
        return not self.exact.taps or np.allclose(self.ipopt.x[self.exact.taps], self.results.figures["tap"][:, 0])

    def check_in_opendss(self) -> Iterator[str]:
        figures, excess = self.results.figures, {}
        for step in range(len(self.study.steps)):
            solution = opendss.replay(self.program, self.results, self.results.path.with_suffix(".dss"), step)
            if not solution.converged:
                yield f"OpenDSS does not converge at step {step}"
            error = abs(solution.source_kva.real - figures["source_kw"][step]) / figures["losses_kw"][step]
            yield from self.record("source power's error in OpenDSS", error, REPLAY_TOLERANCE)
            voltages = self.results.by_label("voltage_pu")
            error = max(abs(abs(solution.voltages[node]) - values[step]) for node, values in voltages.items())
            yield from self.record("voltage's error in OpenDSS", error, FLOW_TOLERANCE)
            for label, past in opendss.excesses(self.study, solution):
                excess[label] = max(past, excess.get(label, -np.inf))
        yield from self.record("violation in OpenDSS", max(0, *excess.values()), LIMIT_TOLERANCE)
        for label in self.case.binds:
            if excess.get(label, 0) < -REACHED:
                yield f"{label} does not bind in OpenDSS"
