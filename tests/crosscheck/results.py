#!/usr/bin/env python3
"""Checks results files against other programs: h5py and xarray open them, and OpenDSS replays their exports.

    tests/crosscheck/results.py [--program build/voltcone] [FEEDER.dss ...]

Each feeder (by default those of data/, and one with every kind of device) is solved and run as a power flow over
random days. Needs opendssdirect.py, h5py, h5netcdf and xarray.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import opendssdirect as dss
import xarray as xr

DATA = Path(__file__).resolve().parents[2] / "data"
POWER_TOLERANCE = 1e-4  # As a share of the losses.
VOLTAGE_TOLERANCE = 1e-6
CASES = [(0, 0), (1, 12), (2, 9), (2, 19)]
RANDOM_DAYS = ["horizon.steps=24", "scenarios.count=3", "scenarios.load_sigma=0.2", "scenarios.solar_sigma=0.3"]
PROFILES = f"horizon.profiles={DATA / 'profiles/cloudy_24.csv'}"
ADDED_PV = """pv=[{bus='684', kw=90, kva=100}, {bus='692.3.1', kw=80, kva=50, connection='delta'},
    {bus='home', kw=8, kva=9}, {bus='633', kw=300, kva=310}]"""

# What an export has to undo or get past: multipliers, shapes, curves, thresholds and controls.
EVERY_DEVICE = f"""
redirect "{DATA / "ieee13/pv.dss"}"
new loadshape.day npts=4 interval=6 mult=[0.4 1 0.7 0.5] qmult=[0.3 0.9 1 0.2]
new xycurve.efficiency npts=3 xarray=[0.1 0.5 1] yarray=[0.86 0.95 0.97]
new xycurve.heat npts=2 xarray=[0 100] yarray=[1.2 0.6]
new xycurve.voltvar npts=4 xarray=[0.5 0.97 1.03 1.5] yarray=[1 1 -1 -1]
new pvsystem.curved bus1=671 kv=4.16 kva=200 pmpp=220 %pmpp=80 pf=0.9 temperature=45 daily=day
~ effcurve=efficiency p-tcurve=heat %cutin=20 %cutout=15 kvarmax=90 %pminnovars=10 %pminkvarmax=40
new invcontrol.curve derlist=[pvsystem.pv675] mode=voltvar vvc_curve1=voltvar
new generator.plain bus1=680 kv=4.16 kw=150 pf=0.95 daily=day
new generator.holding bus1=633 kv=4.16 kw=100 model=3 vpu=1.02 maxkvar=80 minkvar=-80
new storage.battery bus1=675 kv=4.16 kwrated=100 kva=110 kwhrated=300 %stored=60 state=discharging
new load.fixed bus1=680 kv=4.16 kva=60 pf=0.9 status=fixed
new load.exponential bus1=680 kv=4.16 kw=40 kvar=20 model=4 daily=day
new load.fixed_vars bus1=680 kv=4.16 kw=40 kvar=20 model=6 daily=day
new "load.two words" bus1=680 kv=4.16 kw=90 kvar=20
new transformer.service phases=1 windings=3 buses=[680.1 home.1.0 home.0.2] kvs=[2.4 0.12 0.12] kvas=[25 25 25]
new load.home phases=2 bus1=home.1.2 kv=0.208 kw=9 pf=0.95 daily=day
new capacitor.switched bus1=680 kv=4.16 kvar=300
new capcontrol.switched capacitor=switched element=line.632_633 type=current ctratio=1 on=40 off=35
set voltagebases=[115 4.16 0.48 0.208]
calcvoltagebases
set loadmult=0.6 genmult=0.8 maxcontroliter=200
solve
set loadmult=0.9
"""


def run(program: Path, *words: object) -> None:
    done = subprocess.run([program, *map(str, words)], capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        raise AssertionError(f"exit status {done.returncode}: {done.stderr}")


def check_names(path: Path) -> None:
    """Every dataset has units, and every axis a dimension scale that xarray takes for its coordinate."""
    with h5py.File(path) as file, xr.open_dataset(path, engine="h5netcdf") as results:
        assert file.attrs["format_version"] == 1
        assert set(results.dims) <= set(results.coords)
        assert results["voltage_pu"].dims == ("scenario", "step", "node")
        for name, dataset in file.items():
            assert "units" in dataset.attrs, name
            if not dataset.is_scale:
                assert tuple(axis.keys()[0] for axis in dataset.dims) == results[name].dims, name
        results.load()


def replay(feeder: Path, script: Path, case: xr.Dataset) -> tuple[float, float]:
    """How far OpenDSS lies from the stored case: in source power as a share of the losses, and in voltage."""
    for command in ("clear", "set defaultbasefrequency=60", f'redirect "{feeder}"', f'redirect "{script}"'):
        dss.Text.Command(command)
    dss.Text.Command("set tolerance=1e-10 maxiterations=1000")
    dss.Text.Command("solve")
    power = abs(-dss.Circuit.TotalPower()[0] - float(case["source_kw"])) / float(case["losses_kw"])
    theirs = dict(zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusMagPu(), strict=True))
    grounded = case["bus_grounded"].values[case["node_bus"].values] == 1
    errors = np.array([theirs[node] for node in case["node"].values]) - case["voltage_pu"].values
    return power, float(np.abs(errors[grounded]).max())


def check(program: Path, command: str, feeder: Path, keys: list[str], scratch: Path) -> bool:
    output, script = scratch / "out.h5", scratch / "case.dss"
    run(program, command, feeder, "-o", output, "--force", *(f"--set={key}" for key in RANDOM_DAYS + keys))
    check_names(output)
    errors = []
    with xr.open_dataset(output, engine="h5netcdf") as results:
        for scenario, step in CASES:
            run(program, "export", output, "--dss", script, "--force", "--scenario", scenario, "--step", step)
            errors.append(replay(feeder, script, results.sel(scenario=scenario, step=step)))
    power, voltage = np.max(errors, axis=0)
    passed = bool(power <= POWER_TOLERANCE and voltage <= VOLTAGE_TOLERANCE)
    label = f"{feeder.parent.name}/{feeder.name}" if feeder.parent != scratch else feeder.name
    follows = "profiles" if PROFILES in keys else "shapes"
    verdict = "ok" if passed else "FAIL"
    print(f"{label:28} {command:5} {follows:8} source {power:.0e} of the losses, voltage {voltage:.0e} pu  {verdict}")
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("feeders", nargs="*", type=Path)
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    options = parser.parse_args()
    program = options.program.resolve()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        studies = [(feeder.resolve(), [PROFILES]) for feeder in options.feeders or sorted(DATA.glob("*/pv.dss"))]
        if not options.feeders:
            mixed = scratch / "every_device.dss"
            mixed.write_text(EVERY_DEVICE)
            studies += [(mixed, [PROFILES, ADDED_PV, "controls.inverters=var+curtail"]), (mixed, [ADDED_PV])]
        passed = [check(program, command, *study, scratch) for study in studies for command in ("solve", "flow")]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
