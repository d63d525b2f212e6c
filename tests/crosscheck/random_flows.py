"""Compares `voltcone flow` with OpenDSS on seeded random feeders that mix every kind of element and control."""

import argparse
import cmath
import csv
import math
import random
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import opendss_flow
import opendssdirect as dss

TOLERANCE = 1e-6
HEAD = """New Circuit.random basekv=12.47 pu={pu:.3f} angle={angle} bus1=n0 mvasc3=300 mvasc1=280
New WireData.w rac=0.19 runits=km gmrac=0.74 gmrunits=cm diam=1.83 radunits=cm
New LineGeometry.g nconds=4 nphases=3 reduce=yes units=m cond=1 wire=w x=-1.2 h=8.5 cond=2 wire=w x=-0.4 h=8.5
~ cond=3 wire=w x=0.9 h=8.5 cond=4 wire=w x=0 h=7.3
New XYCurve.vv npts=6 xarray=[0.5 0.93 0.98 1.01 1.06 1.5] yarray=[1 1 0 0 -1 -1]
New XYCurve.vw npts=4 xarray=[0.5 1.01 1.1 1.5] yarray=[1 1 0.1 0.1]"""


@dataclass
class Bus:
    name: str
    phases: list[int]
    kv: float  # Line to line; twice the line-to-neutral voltage on a split phase.
    grounded: bool = True
    split: bool = False

    def at(self, phases: list[int]) -> str:
        return ".".join([self.name, *map(str, phases)])

    @property
    def kv_to_ground(self) -> float:
        return self.kv / (2 if self.split else math.sqrt(3))

    @property
    def size_kw(self) -> float:
        return 8 if self.split else 30 * self.kv**0.6


class RandomFeeder:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.lines = [HEAD.format(pu=self.random.uniform(0.97, 1.05), angle=self.random.choice([0, 30, -75]))]
        self.buses = [Bus("n0", [1, 2, 3], 12.47)]
        self.inverters: dict[str, float] = {}  # Pmpp over kVA.
        for _ in range(self.random.randint(3, 25)):
            self.grow()
        for bus in self.buses[1:]:
            for _ in range(self.random.randint(0, 3)):
                self.random.choice([self.load] * 5 + [self.pv, self.generator, self.storage, self.capacitor])(bus)
        self.inverter_control()
        self.lines.append(f"Set LoadMult={self.number(0.3, 1.5)} VoltageBases=[12.47 4.16 0.48 0.208]\nCalcV")

    def number(self, low: float, high: float) -> str:
        return f"{self.random.uniform(low, high):.4g}"

    def maybe(self, text: str, chance: float = 0.3) -> str:
        return f" {text}" if self.random.random() < chance else ""

    def new(self, kind: str, properties: str) -> str:
        name = f"e{len(self.lines)}"
        self.lines.append(f"New {kind}.{name} {properties}")
        return name

    def grow(self) -> None:
        parent, name = self.random.choice(self.buses), f"n{len(self.buses)}"
        ways = [self.line] * 4
        if parent.kv > 1 and parent.grounded:
            ways += [self.service, self.regulator]
        if parent.kv > 1 and len(parent.phases) == 3:
            ways += [self.transformer] * 2
        self.buses.append(self.random.choice(ways)(parent, name))

    def line(self, parent: Bus, name: str) -> Bus:
        whole = not parent.grounded or parent.split or self.random.random() < 0.7
        phases = self.random.sample(parent.phases, len(parent.phases) if whole else min(2, len(parent.phases)))
        bus = Bus(name, sorted(phases), parent.kv, parent.grounded, parent.split)
        ends = f"bus1={parent.at(phases)} bus2={bus.at(phases)} phases={len(phases)}"
        length = f"length={self.number(0.01 * parent.kv, 0.2 * parent.kv)} units=km"
        data = "geometry=g" if len(phases) == 3 and self.random.random() < 0.5 else "r1=0.3 x1=0.4 r0=0.6 x0=1.2 c1=12"
        line = self.new("Line", f"{ends} {data} {length}")
        if self.random.random() < 0.2:
            self.new(*self.random.choice([("Line", f"{ends} {data} {length}"), ("Reactor", f"{ends} r=1 x=2")]))
            if self.random.random() < 0.7:
                conductor = self.random.randint(0, len(phases))
                self.lines.append(f"Open Line.{line} {self.random.randint(1, 2)} {conductor}")
        elif parent.kv > 10 and parent.grounded and len(phases) == 3 and self.random.random() < 0.3:
            bank = self.new("Capacitor", f"bus1={name} kv=12.47 kvar=150")
            rule = self.random.choice(["kvar on=120 off=-120", "voltage on=119 off=123", "current on=0.2 off=0.1"])
            self.new(
                "CapControl", f"capacitor={bank} element=line.{line} terminal={self.random.randint(1, 2)} type={rule}"
            )
        return bus

    def transformer(self, parent: Bus, name: str) -> Bus:
        high = self.random.choice(["wye", "delta"]) if parent.grounded else "delta"
        low, kv = self.random.choice(["wye", "wye", "delta"]), self.random.choice([4.16, 0.48])
        self.new(
            "Transformer",
            f"buses=[{parent.name} {name}] conns=[{high} {low}] kvs=[{parent.kv} {kv}] kvas=[2000 2000]"
            f" xhl={self.number(2, 7)} %loadloss={self.number(0.3, 1.5)} taps=[{self.number(0.97, 1.03)} 1]"
            + self.maybe("leadlag=lead")
            + self.maybe("%imag=1.2 %noloadloss=0.3"),
        )
        return Bus(name, [1, 2, 3], kv, low == "wye")

    def service(self, parent: Bus, name: str) -> Bus:
        self.new(
            "Transformer",
            f"phases=1 windings=3 buses=[{parent.at([self.random.choice(parent.phases)])} {name}.1.0 {name}.0.2]"
            f" kvs=[{parent.kv_to_ground:.3f} 0.12 0.12] kvas=[75 75 75] xhl=2 xht=2 xlt=1.4"
            " %rs=[0.6 1.2 1.2] %imag=0.5",
        )
        return Bus(name, [1, 2], 0.24, split=True)

    def regulator(self, parent: Bus, name: str) -> Bus:
        ganged = len(parent.phases) == 3 and self.random.random() < 0.5
        kv = parent.kv if ganged else parent.kv_to_ground
        for phases in [parent.phases] if ganged else [[phase] for phase in parent.phases]:
            nodes = ".".join(map(str, phases))
            unit = self.new(
                "Transformer",
                f"phases={len(phases)} buses=[{parent.name}.{nodes} {name}.{nodes}] kvs=[{kv:.4f} {kv:.4f}]"
                " kvas=[3000 3000] xhl=0.1",
            )
            self.new(
                "RegControl",
                f"transformer={unit} winding=2 vreg={self.number(117, 126)} band={self.number(1.5, 3)}"
                f" ptratio={parent.kv_to_ground / 0.12:.3f} delay={self.random.choice([15, 30, 45])}"
                + self.maybe("ctprim=100 r=2 x=4")
                + self.maybe("maxtapchange=1")
                + self.maybe("inversetime=yes", 0.1)
                + self.maybe(f"ptphase={self.random.choice(['max', 'min', '2'])}", 0.5 * ganged),
            )
        return Bus(name, parent.phases, parent.kv)

    def connection(self, bus: Bus) -> str:
        """Ratings stray from the bus's voltage, so that devices also work outside vminpu and vmaxpu."""
        stray = self.random.choice([1, 1, 1, 0.88, 1.15])
        choices = [(bus.at([self.random.choice(bus.phases)]), 1, "wye", bus.kv_to_ground)] if bus.grounded else []
        if len(bus.phases) > 1:
            pair = bus.at(self.random.sample(bus.phases, 2))
            choices.append((pair, 1, self.random.choice(["wye", "delta"]), bus.kv))
        if len(bus.phases) > 1 and bus.grounded:
            choices.append((bus.at(bus.phases), len(bus.phases), "wye", bus.kv_to_ground * math.sqrt(3)))
        if len(bus.phases) == 3:
            choices.append((bus.name, 3, "delta", bus.kv))
        nodes, phases, kind, kv = self.random.choice(choices)
        return f"bus1={nodes} phases={phases} conn={kind} kv={kv * stray:.4f}"

    def load(self, bus: Bus) -> None:
        self.new(
            "Load",
            f"{self.connection(bus)} kw={self.number(0, bus.size_kw)} pf={self.random.choice([0.85, 0.95, 1, -0.9])}"
            f" model={self.random.randint(1, 8)} zipv=[0.2 0.5 0.3 0.9 -0.3 0.4 0.55] vminpu={self.number(0.85, 0.95)}"
            + self.maybe("cvrwatts=0.7 cvrvars=3.1")
            + self.maybe("status=fixed", 0.1),
        )
        if "model=6" in self.lines[-1] or "model=7" in self.lines[-1]:
            self.lines[-1] += " vlowpu=0"  # Under it, OpenDSS lets LoadMult scale their kvar and Voltcone does not.

    def pv(self, bus: Bus) -> None:
        kva = bus.size_kw
        reactive = self.random.choice(["pf=1", "pf=0.9", "pf=-0.95", f"kvar={self.number(-kva, kva)}"])
        loading = self.random.uniform(0.1, 1.2)
        name = self.new(
            "PVSystem",
            f"{self.connection(bus)} kva={kva:.4g} pmpp={loading * kva:.4g} {reactive}"
            + self.maybe(f"kvarmax={0.4 * kva:.4g} kvarmaxabs={0.4 * kva:.4g}")
            + self.maybe(self.random.choice(["wattpriority=yes", "pfpriority=yes", "limitcurrent=yes", "model=2"])),
        )
        if "pfpriority" not in self.lines[-1]:
            self.inverters[f"pvsystem.{name}"] = loading

    def generator(self, bus: Bus) -> None:
        model = self.random.choice([1, 2, 4, 5, 7])
        self.new("Generator", f"{self.connection(bus)} kw={self.number(0, bus.size_kw)} pf=0.95 model={model}")

    def storage(self, bus: Bus) -> None:
        state = self.random.choice(["idling", "charging", "discharging"])
        self.new("Storage", f"{self.connection(bus)} kwrated={bus.size_kw:.4g} %stored=60 %discharge=70 state={state}")

    def capacitor(self, bus: Bus) -> None:
        if not bus.split and len(bus.phases) == 3:
            kind = self.random.choice(["wye", "delta"]) if bus.grounded else "delta"
            self.new("Capacitor", f"bus1={bus.name} conn={kind} kv={bus.kv} kvar={self.number(0, bus.size_kw)}")

    def inverter_control(self) -> None:
        mode = self.random.choice(["mode=voltvar", "mode=voltwatt", "combimode=vv_vw"])
        reference = self.maybe("refreactivepower=varmax", 0.5)
        # Near its rating, an inverter on the vars available has many resting points, and OpenDSS's path picks one.
        names = [
            name for name, loading in self.inverters.items() if loading < 0.85 or reference or mode == "mode=voltwatt"
        ]
        if names and self.random.random() < 0.4:
            self.new(
                "InvControl",
                f"derlist=[{' '.join(names)}] {mode} vvc_curve1=vv voltwatt_curve=vw"
                " deltaq_factor=0.3 deltap_factor=0.3 voltagechangetolerance=1e-8 varchangetolerance=1e-8"
                " activepchangetolerance=1e-8" + reference,
            )


def largest_error(feeder: RandomFeeder, got: dict[str, complex], wanted: dict[str, complex]) -> float:
    """On a bus with no ground only the differences between its nodes count."""
    largest = 0.0
    for bus in feeder.buses:
        errors = [got[bus.at([phase])] - wanted[bus.at([phase])] for phase in bus.phases]
        common = 0 if bus.grounded else sum(errors) / len(errors)
        largest = max(largest, *(abs(error - common) for error in errors))
    return largest


def compare(program: Path, seed: int, folder: Path) -> float | None:
    """The largest error, or nothing if OpenDSS finds no settled flow."""
    feeder, path, table = RandomFeeder(seed), folder / f"{seed}.dss", folder / f"{seed}.csv"
    path.write_text("\n".join(feeder.lines) + "\n")
    done = subprocess.run(
        [program, "flow", path, "--csv", table, "--force"], capture_output=True, text=True, timeout=60
    )
    try:
        opendss_flow.load(path)
        dss.Text.Command("set tolerance=1e-9 maxcontroliter=500")
        wanted = opendss_flow.solve()
    except dss.DSSException:
        return None
    if not wanted.converged or abs(wanted.voltages["n0.1"]) < 0.5:  # Its solver can fail with zeros.
        return None
    if done.returncode != 0:
        print(done.stderr.strip())
        return math.inf
    with table.open(newline="") as file:
        rows = list(csv.DictReader(file))
    got = {row["node"]: cmath.rect(float(row["vmag_pu"]), math.radians(float(row["vang_deg"]))) for row in rows}
    return largest_error(feeder, got, wanted.voltages)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the feeders")
    options = parser.parse_args()
    program = options.program.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)).resolve()
        outcomes = {seed: compare(program, seed, folder) for seed in range(options.count)}
    errors = {seed: error for seed, error in outcomes.items() if error is not None}
    failed = {seed: error for seed, error in errors.items() if not error <= TOLERANCE}
    for seed, error in failed.items():
        print(f"seed {seed}: off by {error:.1e} pu")
    print(
        f"{len(errors)} of {options.count} settle in OpenDSS;"
        f" {len(failed)} differ; largest {max(errors.values()):.1e} pu"
    )
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
