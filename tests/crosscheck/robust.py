"""Replays robust schedules in OpenDSS: every topology, and a corner with the SVC following its own droop."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from dispatching import opendss
from dispatching.results import Results, solve

DATA = Path(__file__).resolve().parents[2] / "data"
SVC_KVAR = 750
TOLERANCE = 1e-6
STEPS = (3, 12, 19)


def faults(program: Path, results: Results, first: Results, feeder: Path) -> list[str]:
    found = [] if results.is_feasible() else [f"it is {results.status}"]
    for name in ("tap", "capacitor", "svc_reference", "svc_slope"):
        if not np.array_equal(results.figures[name], first.figures[name]):
            found.append(f"{name} differs from that of scenario 0")
    stored = results.by_label("voltage_pu")
    for step in STEPS:
        voltages = opendss.replay(program, results, feeder, step).voltages
        error = max(abs(abs(voltages[node]) - values[step]) for node, values in stored.items() if node in voltages)
        if not error < TOLERANCE:
            found.append(f"step {step} is {error:.1e} pu from OpenDSS")
        kvar, reference, slope = (results.figures[f"svc_{name}"][step, 0] for name in ("kvar", "reference", "slope"))
        shortfall = reference - np.mean([abs(voltages[f"64.{phase}"]) for phase in (1, 2, 3)]) - slope * kvar / SVC_KVAR
        if abs(np.clip(kvar / SVC_KVAR + shortfall, -1, 1) - kvar / SVC_KVAR) > TOLERANCE:
            found.append(f"at step {step} the SVC is {shortfall:.1e} pu off its droop")
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    program = parser.parse_args().program.resolve()
    runs = [
        ("ieee123_topologies", "tied.dss", (), (0, 1, 2)),
        ("ieee123_topologies", "tied.dss", ("load=[{name='*', type='residential'}]",), (0, 1, 2)),
        ("ieee123_robust", "pv.dss", (), (0, 13, 31)),
    ]
    failed = False
    with tempfile.TemporaryDirectory() as scratch:
        for study, feeder, keys, scenarios in runs:
            first = solve(program, DATA / "studies" / f"{study}.toml", Path(scratch) / "results.h5", *keys)
            for scenario in scenarios:
                found = faults(program, Results(first.path, scenario), first, DATA / "ieee123" / feeder)
                print(study, *keys, f"scenario {scenario}:", "; ".join(found) or "agrees")
                failed = failed or bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
