"""A small study on a grounded feeder, in engineering units."""

from dataclasses import dataclass, field

import numpy as np

Node = tuple[str, int]  # A bus and a phase; phase 0 is ground.
Pair = tuple[Node, Node]
Range = tuple[float, float]

SOURCE_BUS = "b0"
FREQUENCY = 60
TAP_STEP = 0.00625
# Z, I and P of the real power, then of the reactive, from Table I of Zhang, Dehghanpour and Wang. Its last commercial
# share, 4.49, is a misprint, since the three must add up to 1.
ZIP_TYPES = {
    "residential": (0.85, -1.12, 1.27, 10.96, -18.73, 8.77),
    "commercial": (0.43, -0.06, 0.63, 4.06, -6.65, 3.59),
    "industrial": (0, 0, 1, 0, 0, 1),
}


@dataclass
class Line:
    start: list[Node]
    end: list[Node]
    ohms: np.ndarray
    nanofarads: np.ndarray
    normamps: float = 4000


@dataclass
class Regulator:
    """A single-phase two-winding transformer of equal rated voltages, with a tap on one winding."""

    name: str
    windings: tuple[Pair, Pair]
    tapped: int  # 1 or 2.
    ratio: float
    kva: float
    percent_impedance: complex
    amps: float = 0  # A limit that the study sets; 0 for none.


@dataclass
class Device:
    name: str
    bus: str
    phases: tuple[int, ...]
    delta: bool

    def legs(self) -> list[Pair]:
        nodes = [(self.bus, phase) for phase in self.phases]
        if not self.delta:
            return [(node, (self.bus, 0)) for node in nodes]
        return [(nodes[0], nodes[1])] if len(nodes) == 2 else [(nodes[k], nodes[(k + 1) % 3]) for k in range(3)]


@dataclass
class Load(Device):
    kva: complex
    exponent: int
    zip: tuple[float, ...] | str = ()  # Six coefficients or a built-in type, which the study puts in the model's place.

    def coefficients(self) -> tuple[float, ...]:
        if isinstance(self.zip, str):
            return ZIP_TYPES[self.zip]
        return self.zip or tuple(float(self.exponent == power) for power in (2, 1, 0)) * 2


@dataclass
class Capacitor(Device):
    kvar: float


@dataclass
class Inverter(Device):
    kw: float
    kva: float
    min_power_factor: float = 0
    independent_phases: bool = False


@dataclass
class Cost:
    """Per hour, of a power in kW: a polynomial, or straight lines through points."""

    linear: float = 0
    quadratic: float = 0
    constant: float = 0
    points: tuple[tuple[float, float], ...] = ()


@dataclass
class Generator(Device):
    kw: Range
    kvar: Range
    cost: Cost
    kva: float = 0  # 0 for no limit.
    min_power_factor: float = 0
    in_feeder: bool = False  # Whether the feeder's file has it, or the study adds it.


@dataclass
class Storage(Device):
    kw: float
    kva: float
    kwh: float
    soc: Range = (0.1, 0.9)
    initial_soc: float = 0.5
    final_soc: float = 0.5
    charge_efficiency: float = 0.95
    discharge_efficiency: float = 0.9
    in_feeder: bool = False
    idle_kw: float = 0  # Drawn at all times, outside the efficiencies. Only a unit of the feeder has it.


@dataclass
class Flexible(Device):
    kwh: float
    kw: float
    window: Range  # In hours from the start.


@dataclass
class Svc(Device):
    kvar: Range
    ganged: bool
    slopes: tuple[float, ...] = (0.02, 0.04)


@dataclass
class Step:
    load: float = 1
    solar: float = 1
    price: float = 1
    drawn: dict[str, float] = field(default_factory=dict)  # A scenario's further factor, by device.


@dataclass
class Study:
    kv: float
    source_pu: float
    source_ohms: complex  # On each phase, with no coupling.
    lines: list[Line] = field(default_factory=list)
    regulators: list[Regulator] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    capacitors: list[Capacitor] = field(default_factory=list)
    inverters: list[Inverter] = field(default_factory=list)
    voltage: Range = (0.95, 1.05)
    voltage_elsewhere: Range = (0.9, 1.1)
    voltage_across: Range = (0.8, 1.2)
    curtail: bool = False
    continuous_taps: bool = False
    ganged: bool = False
    ratios: Range = (0.9, 1.1)
    source_weight: float = 1
    loss_weight: float = 0
    band_weight: float = 0
    band: Range = (0.97, 1.03)
    own_bands: dict[str, Range] = field(default_factory=dict)
    deviation_weight: float = 0
    reference: float = 1
    steps: list[Step] = field(default_factory=lambda: [Step()])
    minutes: float = 60
    generators: list[Generator] = field(default_factory=list)
    storage: list[Storage] = field(default_factory=list)
    flexible: list[Flexible] = field(default_factory=list)
    svcs: list[Svc] = field(default_factory=list)
    limits: dict[str, float] = field(default_factory=dict)  # The operating limits, by their keys in [limits].
    curtailment_weight: float = 0
    peak_weight: float = 0
    discrete_taps: bool = False  # They are then ganged.
    tap_change: float = 0
    scenarios: int = 1
    sigma: float = 0
    # With a slack generator, the feeder is balanced and is written as a MATPOWER case.
    slack: Generator | None = None

    def devices(self) -> list[Device]:
        return [*self.loads, *self.inverters, *self.generators, *self.storage, *self.flexible, *self.svcs]
