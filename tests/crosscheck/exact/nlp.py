"""Collects the variables and constraints of a nonlinear program."""

from dataclasses import dataclass
from math import inf

import casadi as ca
import numpy as np


@dataclass
class Bounded:
    values: ca.SX
    low: float
    high: float
    kind: str  # "circuit", "auxiliary", "limit" or "control".
    label: str  # What it limits. Its two ends are then called "LABEL low" and "LABEL high".


class Stack:
    """Some bounded vectors as one."""

    def __init__(self, parts: list[Bounded]) -> None:
        sizes = [part.values.numel() for part in parts]
        self.values = ca.vertcat(*(part.values for part in parts))
        self.low, self.high, self.kinds, self.labels = (
            np.repeat([getattr(part, field) for part in parts], sizes) for field in ("low", "high", "kind", "label")
        )

    def worst(self, values: np.ndarray, *kinds: str) -> float:
        excess = np.maximum(values - self.high, self.low - values)
        return float(excess[np.isin(self.kinds, kinds)].max(initial=0))

    def excess(self, values: np.ndarray) -> dict[str, float]:
        """How far each labelled end is passed where it is tightest. An equality counts for neither end."""
        ranged = (self.labels != "") & (self.low < self.high)
        return {
            f"{label} {end}": float(past[ranged & (self.labels == label)].max())
            for label in set(self.labels[ranged])
            for end, past in (("low", self.low - values), ("high", values - self.high))
        }


class Nlp:
    def __init__(self) -> None:
        self.variables: list[Bounded] = []
        self.start: list[float] = []
        self.rows: list[Bounded] = []

    def variable(self, low: float, high: float, start: float, label: str = "") -> ca.SX:
        self.variables.append(Bounded(ca.SX.sym("x"), float(low), float(high), "control", label))
        self.start.append(start)
        return self.variables[-1].values

    def complex_variable(self, start: np.ndarray) -> ca.SX:
        parts = [[self.variable(-inf, inf, value) for value in part] for part in (start.real, start.imag)]
        return ca.horzcat(*(ca.vertcat(*part) for part in parts))

    def constrain(self, kind: str, values: ca.SX, low: float, high: float, label: str = "") -> None:
        self.rows.append(Bounded(ca.SX(values), float(low), float(high), kind, label))

    def largest(self, values: list[ca.SX], start: float) -> ca.SX:
        """Equals the largest of the values once it is minimised."""
        top = self.variable(-inf, inf, start)
        self.constrain("auxiliary", ca.vertcat(*values) - top, -inf, 0)
        return top
