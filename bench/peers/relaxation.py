"""Voltcone's relaxation in the standard form of SCS and Clarabel: minimise c'x with A x + s = b and s in cones."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .cases import Array, CaseId, Cases, Json, fixed_outputs


@dataclass
class Program:
    """The rows are equalities, inequalities and Hermitian blocks. The variables end with P and Q of each inverter."""

    A: Any
    b: Array
    c: Array
    equalities: int
    inequalities: int
    blocks: list[int]
    outputs: int

    def has_shape_of(self, other: "Program") -> bool:
        return (self.A.shape, self.equalities, self.blocks) == (other.A.shape, other.equalities, other.blocks)

    def has_matrix_of(self, other: "Program") -> bool:
        return self.has_shape_of(other) and (self.A != other.A).nnz == 0

    def dispatch(self, x: Array) -> Array:
        return np.reshape(x[-2 * self.outputs :], (-1, 2))


def hermitian_basis(size: int) -> Array:
    """In the order of SCS's complex PSD cone: the lower triangle by columns, with real and imaginary parts in turn."""
    basis = []
    for column in range(size):
        for row in range(column, size):
            for value in [1.0] if row == column else [2**-0.5, 1j * 2**-0.5]:
                element = np.zeros((size, size), complex)
                element[row, column], element[column, row] = value, np.conj(value)
                basis.append(element)
    return np.array(basis)


class Structure:
    """A matrix over the peers' variables: the blocks, the ranges that are not mere slacks, and the outputs."""

    def __init__(self, case: Json) -> None:
        self.matrix = case["matrix"]
        self.sizes = [block["size"] for block in self.matrix["blocks"]]
        rows, columns, values = np.array(self.matrix["entries"]).T
        shape = (len(case["rhs"]), len(case["cost"]))
        entries = sp.csc_matrix((values, (rows.astype(int), columns.astype(int))), shape)
        ranges = np.array(self.matrix["ranges"], int)
        on_ranges = entries[:, ranges]
        self.is_slack = (on_ranges.getnnz(axis=0) == 1) & (np.asarray(on_ranges.sum(axis=0)).ravel() == -1)
        self.is_slack &= np.array(case["cost"])[ranges] == 0
        self.slack_rows = on_ranges[:, self.is_slack].indices
        self.equal_rows = np.setdiff1d(np.arange(shape[0]), self.slack_rows)
        scalars = [*ranges[~self.is_slack], *(first + part for first in self.matrix["outputs"] for part in (0, 1))]
        self.to_columns = sp.hstack([self._moments(shape[1]), sp.identity(shape[1], format="csc")[:, scalars]]).tocsr()
        self.rows = (entries @ self.to_columns).tocsr()
        self.in_blocks = sum(size * size for size in self.sizes)
        self.first_output = self.to_columns.shape[1] - 2 * len(self.matrix["outputs"])

    def _moments(self, count: int) -> Any:
        bases = {size: hermitian_basis(size) for size in set(self.sizes)}
        triplets, offset = [], 0
        for block in self.matrix["blocks"]:
            probes = (np.array(block["probes"]) @ [1, 1j]).reshape(-1, block["size"])
            left, right, column = np.array(block["moments"]).T
            parts = np.einsum("mi,kij,mj->mk", probes[left], bases[block["size"]], probes[right].conj())
            for shift, part in enumerate((parts.real, parts.imag)):
                moment, element = np.nonzero(np.abs(part) > 1e-14)
                triplets.append((part[moment, element], column[moment] + shift, offset + element))
            offset += block["size"] ** 2
        values, rows, columns = (np.concatenate(part) for part in zip(*triplets, strict=True))
        return sp.csc_matrix((values, (rows, columns)), (count, offset))

    def pose(self, case: Json) -> Program:
        variables = sp.identity(self.to_columns.shape[1], format="csr")
        rhs = np.array(case["rhs"])
        real, reactive = fixed_outputs(case)
        ranges = np.array([case["low"], case["high"]], float).T  # Bounds that do not apply are NaN.
        slacks = ranges[self.is_slack] + rhs[self.slack_rows, None]
        low, high = np.vstack([slacks, ranges[~self.is_slack], reactive]).T
        kept = variables[self.in_blocks : self.first_output]
        bounded = sp.vstack([self.rows[self.slack_rows], kept, variables[self.first_output + 1 :: 2]]).tocsr()
        fixed = low == high
        fixed[-len(real) :] = False  # A full inverter would otherwise change the matrix between cases.
        below, above = np.isfinite(high) & ~fixed, np.isfinite(low) & ~fixed

        zero = [(self.rows[self.equal_rows], rhs[self.equal_rows]), (bounded[fixed], low[fixed])]
        zero.append((variables[self.first_output :: 2], real))
        positive = [(bounded[below], high[below]), (-bounded[above], -low[above])]
        parts = [*zero, *positive, (-variables[: self.in_blocks], np.zeros(self.in_blocks))]
        matrix = sp.vstack([rows for rows, _ in parts]).tocsc()
        matrix.eliminate_zeros()
        matrix.sort_indices()
        equalities, inequalities = (sum(len(b) for _, b in group) for group in (zero, positive))
        b, c = np.concatenate([b for _, b in parts]), self.to_columns.T @ case["cost"]
        return Program(matrix, b, c, equalities, inequalities, self.sizes, len(real))


def pose_all(cases: Cases, sample: list[CaseId]) -> list[Program]:
    programs = []
    structure = None
    for case in map(cases.relaxation, sample):
        if structure is None or case["matrix"] != structure.matrix:
            structure = Structure(case)
        programs.append(structure.pose(case))
    return programs
