#!/usr/bin/env python3
"""OpenDSS solves generated feeders, radial and meshed, and agrees with Voltcone on them.

Each is compared under its own controls at three load levels. A solve, with one tie opened, is then replayed.
"""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import opendssdirect as dss

PROGRAM = Path("build/voltcone").resolve()
VOLTAGE_TOLERANCE = 1e-6
POWER_TOLERANCE = 1e-4  # As a share of the losses.
FEEDERS = [
    "--buses 100 --seed 1",
    "--buses 400 --seed 2 --regulators 5 --pv 60 --ties 8",
    "--buses 3000 --seed 3 --regulators 15 --capacitors 13 --pv 10",
    "--buses 1500 --seed 4 --regulators 8 --capacitors 8 --pv 5 --ties 10",
]


def run(*words: object) -> str:
    return subprocess.run([PROGRAM, *map(str, words)], capture_output=True, text=True, check=True).stdout


def solve_in_opendss(*files: Path) -> dict[str, float]:
    for command in (*(f'redirect "{file}"' for file in files), "set tolerance=1e-10", "solve"):
        dss.Text.Command(command)
    assert dss.Solution.Converged()
    return dict(zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusMagPu(), strict=True))


def flow_error(folder: Path, load: float) -> float:
    """The largest difference in voltage, once the controls of each program have settled."""
    feeder, table = folder / "level.dss", folder / "voltages.csv"
    feeder.write_text(f"redirect master.dss\nset loadmult={load}\n")
    theirs = solve_in_opendss(feeder)
    assert all(0.95 < voltage < 1.05 for voltage in theirs.values())
    run("flow", feeder, "--csv", table, "--force")
    ours = {row["node"]: float(row["vmag_pu"]) for row in csv.DictReader(table.read_text().splitlines())}
    assert ours.keys() == theirs.keys()
    return max(abs(ours[node] - theirs[node]) for node in ours)


def replay_error(folder: Path, keys: list[str]) -> float:
    """The difference in source power, as a share of the losses."""
    results, script = folder / "out.h5", folder / "dispatch.dss"
    summary = json.loads(run("solve", folder / "study.toml", "-o", results, "--json", *keys))
    run("export", results, "--dss", script)
    solve_in_opendss(folder / "master.dss", script)
    return float(abs(-dss.Circuit.TotalPower()[0] - summary["source_kwh"]) / summary["losses_kwh"])


def check(options: str) -> bool:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run("generate", *options.split(), "-o", folder)
        voltage = max(flow_error(folder, load) for load in (0.4, 1, 1.1))
        assert dss.Circuit.NumBuses() == int(options.split()[1])
        power = replay_error(folder, ["--set=switches.open=tie1"] if "--ties" in options else [])
    passed = voltage <= VOLTAGE_TOLERANCE and power <= POWER_TOLERANCE
    print(f"{options:70} voltage {voltage:.0e} pu, source {power:.0e} of the losses  {'ok' if passed else 'FAIL'}")
    return passed


if __name__ == "__main__":
    verdicts = [check(options) for options in FEEDERS]
    sys.exit(0 if all(verdicts) else 1)
