#!/usr/bin/env python3
"""Meshed networks get a dispatch that OpenDSS finds feasible, and a bound that no sampled feasible dispatch beats.

    tests/crosscheck/shared_meshed.py ../shared

OpenDSS cannot read case33bw, so it judges that dispatch on the same feeder in data/case33/master.dss.
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import opendssdirect as dss
from numpy.typing import NDArray

PROGRAM = Path("build/voltcone").resolve()
DATA = Path(__file__).resolve().parents[2] / "data"
LOW, HIGH, VOLTAGE_TOLERANCE = 0.95, 1.05, 1e-5
POWER_TOLERANCE = 2e-5  # As a share of the losses: how closely the two programs' power flows agree.
SAMPLES = 120


@dataclass
class Meshed:
    feeder: Path
    in_opendss: Path
    keys: list[str]
    pv: list[tuple[str, float, float]]  # Bus, kW and kVA.


def run(*words: object) -> str:
    return subprocess.run([PROGRAM, *map(str, words)], capture_output=True, text=True, check=True).stdout


def solve(case: Meshed, feeder: Path, results: Path) -> str:
    tables = ", ".join(f"{{bus='{bus}', kw={kw}, kva={kva}}}" for bus, kw, kva in case.pv)
    keys = [f"--set={key}" for key in (*case.keys, f"pv=[{tables}]")]
    return run("solve", feeder, "-o", results, "--force", "--json", *keys)


def served_nodes() -> NDArray[np.bool_]:
    buses = set()
    for elements in (dss.Loads, dss.PVsystems):
        buses |= {dss.CktElement.BusNames()[0].split(".")[0].lower() for _ in elements}
    return np.array([node.split(".")[0] in buses for node in dss.Circuit.AllNodeNames()])


def cost_if_feasible(names: list[str], kvar: NDArray[np.float64], served: NDArray[np.bool_]) -> float | None:
    for name, value in zip(names, kvar, strict=True):
        dss.Text.Command(f"edit {name} kvar={value}")
    dss.Solution.Solve()
    voltage = np.array(dss.Circuit.AllBusMagPu())[served]
    holds = voltage.min() >= LOW - VOLTAGE_TOLERANCE and voltage.max() <= HIGH + VOLTAGE_TOLERANCE
    return -float(dss.Circuit.TotalPower()[0]) if dss.Solution.Converged() and holds else None


def check(case: Meshed, folder: Path) -> bool:
    results, script = folder / "out.h5", folder / "case.dss"
    summary = json.loads(solve(case, case.feeder, results))
    with h5py.File(results) as file:
        names, best = list(file["inverter"].asstr()[:]), file["inverter_kvar"][0, 0]
    if case.in_opendss != case.feeder:
        solve(case, case.in_opendss, results)
    run("export", results, "--dss", script, "--force")
    for command in ("clear", f'redirect "{case.in_opendss}"', f'redirect "{script}"'):
        dss.Text.Command(command)
    dss.Text.Command("set tolerance=1e-10 maxiterations=1000")
    dss.Solution.Solve()

    served = served_nodes()
    reach = np.array([np.sqrt(kva**2 - kw**2) for _, kw, kva in case.pv]) * (1 - 1e-9)
    replayed = cost_if_feasible(names, np.clip(best, -reach, reach), served)
    random = np.random.default_rng(1)
    # From the whole range of the inverters down to the close neighbours of the dispatch.
    moves = np.geomspace(2, 0.01, SAMPLES)[:, None] * random.uniform(-reach, reach, (SAMPLES, len(reach)))
    costs = [cost_if_feasible(names, np.clip(best + move, -reach, reach), served) for move in moves]
    feasible = [cost for cost in costs if cost is not None]

    slack = POWER_TOLERANCE * summary["losses_kwh"]
    passed = (
        summary["status"] in ("optimal", "feasible")
        and replayed is not None
        and abs(replayed - summary["objective"]) <= slack
        and len(feasible) >= SAMPLES // 2
        and summary["lower_bound"] <= min(feasible) + slack
    )
    print(
        f"{case.feeder.name}: bound {summary['lower_bound']:.4f}, objective {summary['objective']:.4f}, "
        f"in OpenDSS {replayed}, best of {len(feasible)} feasible samples {min(feasible, default=np.nan):.4f}  "
        f"{'ok' if passed else 'FAIL'}"
    )
    return passed


def main() -> int:
    feeders = Path(sys.argv[1]).resolve() / "feeders"
    network = feeders / "opendss/ieee342/Master.dss"
    cases = [
        Meshed(network, network, [], [("s193", 500, 1500), ("s21", 200, 500), ("s100", 200, 500), ("s150", 100, 400)]),
        Meshed(
            feeders / "matpower/case33bw.m",
            DATA / "case33/master.dss",
            ["switches.close=*"],
            [("18", 400, 700), ("25", 400, 900), ("30", 600, 1400)],
        ),
    ]
    with tempfile.TemporaryDirectory() as folder:
        passed = [check(case, Path(folder)) for case in cases]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
