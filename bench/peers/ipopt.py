"""Ipopt on the exact, nonconvex problem, in rectangular node voltages V, source currents I and inverter vars Q.

    minimise   Re(V_s^H I)
    nodes      Y V - I + D'J = 0
    source     V_s + Z I = E
    legs       U = D V,  J = conj(S / U),  S = P0 f(|U|) + j Q0 g(|U|)
    limits     low^2 <= |V_from - V_to|^2 <= high^2,  and a range for each Q

The problem is built once, with the devices' powers as parameters and exact sparse derivatives. Complex vectors are
matrices of two columns. tests/crosscheck/exact/ has a model that shares nothing with Voltcone; this one takes its
network, so that both solve the very same problem on any feeder.
"""

import time
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import casadi as ca
import numpy as np
import scipy.sparse as sp

from .cases import Array, CaseId, Cases, Json, fixed_outputs
from .measure import Answer

VERSION = f"Ipopt with MUMPS from CasADi {version('casadi')}"
GROUND = -1
# The fastest that were found on IEEE 123. The model is in per unit already, and scaling it again costs iterations.
SETTINGS: Json = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 100,
    "nlp_scaling_method": "none",
    "fast_step_computation": "yes",
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "mumps_pivot_order": 0,
    "mumps_mem_percent": 50,
    "warm_start_init_point": "yes",
}
FROM_FLOW: Json = {"mu_init": 1e-5}
FROM_OPTIMUM: Json = {"mu_init": 1e-8, "warm_start_mult_bound_push": 1e-5}


def times(matrix: Any, vector: ca.SX) -> ca.SX:
    def part(values: Any) -> ca.DM:
        return ca.sparsify(ca.DM(sp.csc_matrix(values, copy=True)))

    return part(matrix.real) @ vector + part(matrix.imag) @ ca.horzcat(-vector[:, 1], vector[:, 0])


def matrix_of(entries: list[list[float]], size: int) -> Any:
    rows, columns, real, imaginary = np.array(entries).T
    return sp.csc_matrix((real + 1j * imaginary, (rows.astype(int), columns.astype(int))), (size, size))


def selection(indices: Any, size: int) -> Any:
    """A row for each index; that of ground is empty."""
    indices = np.array(indices, int)
    rows = np.flatnonzero(indices != GROUND)
    return sp.csc_matrix((np.ones(len(rows)), (rows, indices[rows])), (len(indices), size))


def across(pairs: list[list[float]], size: int) -> Any:
    return selection([pair[0] for pair in pairs], size) - selection([pair[1] for pair in pairs], size)


def curve(shape: float | list[float], square: ca.SX) -> ca.SX:
    if isinstance(shape, list):
        return shape[0] + shape[1] * ca.sqrt(square) + shape[2] * square
    return square ** (shape / 2)


def response(pieces: list[Json], square: ca.SX, low: float, high: float) -> ca.SX:
    """The factors f and g. Pieces that lie outside the leg's limits are left out."""
    ends = [piece["up_to"] or np.inf for piece in pieces]
    first, last = np.searchsorted(ends, low, "right"), np.searchsorted(ends, high)
    factors: Any = None
    for k in range(last, min(first, last) - 1, -1):
        own = ca.horzcat(curve(pieces[k]["real"], square), curve(pieces[k]["reactive"], square))
        factors = own if factors is None else ca.if_else(square <= ends[k] ** 2, own, factors)
    return factors


def leg_currents(network: Json, u: ca.SX, power: ca.SX) -> ca.SX:
    ranges = {frozenset(limit[:2]): (limit[2], limit[3] or np.inf) for limit in network["limits"]}
    devices = [leg[2] for leg in network["legs"]]
    square = ca.sum2(u * u)
    factors = []
    for own, (*nodes, _, kind, rated) in zip(ca.vertsplit(square), network["legs"], strict=True):
        low, high = ranges[frozenset(nodes)]
        factors.append(response(network["responses"][kind], own / rated**2, low / rated, high / rated))
    shared = power[devices, :] * ca.vertcat(*factors) / ca.repmat(np.bincount(devices)[devices] * square, 1, 2)
    p, q = shared[:, 0], shared[:, 1]
    return ca.horzcat(p * u[:, 0] + q * u[:, 1], p * u[:, 1] - q * u[:, 0])


class Model:
    def __init__(self, network: Json) -> None:
        self.inverters = network["inverters"]
        size, source_nodes = network["nodes"], network["source_nodes"]
        voltage, current = ca.SX.sym("V", size, 2), ca.SX.sym("I", len(source_nodes), 2)
        reactive, price = ca.SX.sym("Q", len(self.inverters)), ca.SX.sym("price")
        given = ca.SX.sym("S", len(network["devices"]), 2)
        power = ca.SX(given)
        power[self.inverters, 1] = -reactive

        legs, source = across(network["legs"], size), selection(source_nodes, size)
        taken = times(matrix_of(network["admittance"], size), voltage) - times(source.T, current)
        taken += times(legs.T, leg_currents(network, times(legs, voltage), power))
        impedance = np.linalg.inv((source @ matrix_of(network["source_admittance"], size) @ source.T).toarray())
        terminal = times(source, voltage)
        equations = ca.vertcat(ca.vec(taken), ca.vec(terminal + times(impedance, current) - np.array(network["emf"])))
        limited = times(across(network["limits"], size), voltage)
        self.problem = {
            "x": ca.vertcat(ca.vec(voltage), ca.vec(current), reactive),
            "p": ca.vertcat(ca.vec(given), price),
            "f": price * ca.dot(terminal, current),
            "g": ca.vertcat(equations, ca.sum2(limited * limited)),
        }
        squares = np.nan_to_num(np.array(network["limits"], float)[:, 2:] ** 2, nan=np.inf)
        self.row_bounds = np.vstack([np.zeros((equations.numel(), 2)), squares])
        self.derivatives: Json = {}

    def solver(self, tolerance: float, time_limit: float, settings: Json) -> Any:
        ends = dict.fromkeys(("tol", "constr_viol_tol", "compl_inf_tol"), tolerance) | {"max_cpu_time": time_limit}
        options: Json = {"print_time": False, "record_time": True, "calc_lam_p": False, "no_nlp_grad": True}
        options |= {"inputs_check": False, "ipopt": SETTINGS | ends | settings} | self.derivatives
        solver = ca.nlpsol("exact", "ipopt", self.problem, options)
        names = {"grad_f": "nlp_grad_f", "jac_g": "nlp_jac_g", "hess_lag": "nlp_hess_l"}
        self.derivatives = {option: solver.get_function(name) for option, name in names.items()}
        return solver

    def arguments(self, case: Json) -> Json:
        """They start Ipopt from the power flow of no dispatch, with the source's price at every node.

        Without those multipliers its first Hessian lacks the losses, and its first steps go far astray.
        """
        real, reactive = fixed_outputs(case)
        power = np.array(case["power"])
        power[self.inverters, 0] = -real
        flow = np.concatenate([np.ravel(case[name], "F") for name in ("voltage", "source_current")])
        bounds = np.vstack([np.tile([-np.inf, np.inf], (len(flow), 1)), reactive])
        values = {"x0": np.append(flow, np.array(case["dispatch"])[:, 1])}
        values["lam_g0"] = np.zeros(len(self.row_bounds))
        values["lam_g0"][: 2 * len(case["voltage"])] = case["source_cost"] * np.ravel(case["voltage"], "F")
        values["p"] = np.append(power.ravel("F"), case["source_cost"])
        values |= {"lbx": bounds[:, 0], "ubx": bounds[:, 1], "lbg": self.row_bounds[:, 0], "ubg": self.row_bounds[:, 1]}
        return {name: ca.DM(value) for name, value in values.items()}


def solve(solver: Any, arguments: Json, real: Array) -> Answer:
    start = time.process_time()
    solution = solver(**arguments)
    seconds, stats = time.process_time() - start, solver.stats()
    dispatch = np.column_stack([real, solution["x"].full().ravel()[-len(real) :]])
    evaluation = sum(value for key, value in stats.items() if key.startswith("t_proc_nlp_"))
    stopped = stats["return_status"] == "Maximum_CpuTime_Exceeded"
    return Answer(dispatch, min(seconds, stats["t_proc_total"]), stats["iter_count"], stopped, evaluation)


class Ipopt:
    """In a batch each case starts from the primal and dual optimum of its step's nominal case, which is not timed."""

    digits = range(1, 10)
    usual_digits = 5

    def __init__(self, cases: Cases, sample: list[CaseId], in_batch: bool, time_limit: float) -> None:
        self.model = Model(cases.network)
        data = [cases.exact(case) for case in sample]
        self.real = [fixed_outputs(case)[0] for case in data]
        self.arguments = [self.model.arguments(case) for case in data]
        self.settings = FROM_OPTIMUM if in_batch else FROM_FLOW
        solver = self.model.solver(1e-7, time_limit, FROM_FLOW)
        if not in_batch:
            solver(**self.arguments[0])  # The first solve of a process pays for loading the libraries.
        else:
            steps = {case.step for case in sample}
            optima = {step: solver(**self.model.arguments(cases.nominal.exact(CaseId(0, step)))) for step in steps}
            for case, arguments in zip(sample, self.arguments, strict=True):
                arguments |= {f"{name}0": optima[case.step][name] for name in ("x", "lam_x", "lam_g")}

    def answers(self, tolerance: float, time_limit: float) -> Iterator[Answer]:
        solver = self.model.solver(tolerance, time_limit, self.settings)
        for arguments, real in zip(self.arguments, self.real, strict=True):
            yield solve(solver, arguments, real)
