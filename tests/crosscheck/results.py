#!/usr/bin/env python3
"""Checks results files against other programs: h5py and xarray open them, the CSV tables equal what those read, and
OpenDSS replays their exports.

    tests/crosscheck/results.py [--program build/voltcone] [FEEDER.dss ...]

Each feeder (by default those of data/, and one with every kind of device) is solved and run as a power flow over
random days. By default there are also the stored file of version 1, a file of every other kind, and a feeder of awkward
names. Needs opendssdirect.py, h5py, h5netcdf and xarray.
"""

import argparse
import csv
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import opendssdirect as dss
import xarray as xr

Cases = list[tuple[int, int]]

DATA = Path(__file__).resolve().parents[2] / "data"
FIXTURE = Path(__file__).resolve().parents[1] / "fixtures/version1"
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

# Each name is a bus, and with it a line, a load, a PV system, a capacitor and a regulator.
AWKWARD_NAMES = ["a b", "a!b", "a//b", "a=b", "a,b", "=1+2", "+1", "-1", "a;b", "1e3", "a[1]", "a(1)", "a{1}", "a'b",
                 'a"b', "'a", "a\"b'c", "a/*b", "x@y", "a|b", "ñü", "a\"')]}b"]  # fmt: skip


def run(program: Path, *words: object) -> None:
    done = subprocess.run([program, *map(str, words)], capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        raise AssertionError(f"exit status {done.returncode}: {done.stderr}")


def open_results(path: Path) -> xr.Dataset:
    """Every dataset has units, and every axis a dimension scale that xarray takes for its coordinate."""
    with h5py.File(path) as file, xr.open_dataset(path, engine="h5netcdf", decode_timedelta=False) as results:
        assert file.attrs["format_version"] == 1
        assert set(results.dims) <= set(results.coords)
        assert results["source_kw"].dims == ("scenario", "step")
        if "per_node = false" not in file.attrs["study"]:
            assert results["voltage_pu"].dims == ("scenario", "step", "node")
        for name, dataset in file.items():
            assert "units" in dataset.attrs, name
            if not dataset.is_scale:
                assert tuple(axis.keys()[0] for axis in dataset.dims) == results[name].dims, name
        return results.load()


def read_table(path: Path) -> dict[str, list[str]]:
    """By column. No cell starts like a formula, and the apostrophe that sees to that is taken off."""
    with path.open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file, strict=True)
    assert len(set(header)) == len(header), path
    assert all(len(row) == len(header) for row in rows), path
    assert not any(cell.startswith(("=", "+", "@")) for row in rows for cell in row), path
    return {name: [row[k].removeprefix("'") for row in rows] for k, name in enumerate(header)}


def check_column(cells: list[str], values: np.ndarray, dataset: xr.DataArray, results: xr.Dataset) -> None:
    name, description = str(dataset.name), dataset.attrs.get("long_name", "")
    named = [word for word in ("bus", "node", "limit", "device", "topology") if word in description.split(",")[0]]
    labels = named[0].replace("topology", "topology_name") if description.startswith("index of") else None
    if "flag_meanings" in dataset.attrs:
        assert cells == [dataset.attrs["flag_meanings"].split()[code] for code in values], name
    elif labels in results.coords:
        assert cells == ["" if index < 0 else results[labels].values[index] for index in values], name
    elif values.dtype.kind in "OU":
        assert cells == list(values), name
    else:
        np.testing.assert_array_equal(np.array([cell or "nan" for cell in cells], dtype=values.dtype), values, name)


def check_tables(program: Path, path: Path, whole: xr.Dataset, scratch: Path, **only: int) -> None:
    """Every dataset is a column of some table, with the same labels and every digit."""
    folder = scratch / "tables"
    shutil.rmtree(folder, ignore_errors=True)
    run(program, "export", path, "--csv", folder, *(f"--{key}={value}" for key, value in only.items()))
    columns = read_table(folder / "columns.csv")
    tables = {name: read_table(folder / f"{name}.csv") for name in set(columns["table"])}
    results = whole.sel({key: [value] for key, value in only.items()})
    assert {name for name, dataset in results.items() if dataset.size > 0} <= set(columns["dataset"])
    for table, cells in tables.items():
        names = [name for owner, name in zip(columns["table"], columns["dataset"], strict=True) if owner == table]
        datasets = [results[name] for name in names]
        grid = max(datasets, key=lambda dataset: dataset.ndim)
        kept = grid.values.ravel() != 0 if table == "conflicts" else slice(None)
        for (heading, column), dataset in zip(cells.items(), datasets, strict=True):
            units = dataset.attrs["units"].lower().replace("/", "_per_").replace("degree", "deg")
            assert heading.startswith(str(dataset.name)), heading
            assert units in ("1", "operating_limit_units") or heading.endswith((units, f"{units}s")), heading
            values = dataset.variable.set_dims(dict(grid.sizes)).transpose(*grid.dims).values
            check_column(column, values.ravel()[kept], dataset, results)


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


def check_replays(program: Path, label: str, feeder: Path, path: Path, results: xr.Dataset, cases: Cases) -> bool:
    errors = []
    with tempfile.TemporaryDirectory() as folder:
        for scenario, step in cases:
            script = Path(folder) / f"{scenario}_{step}.dss"
            run(program, "export", path, "--dss", script, "--scenario", scenario, "--step", step)
            errors.append(replay(feeder, script, results.sel(scenario=scenario, step=step)))
    power, voltage = np.max(errors, axis=0)
    passed = bool(power <= POWER_TOLERANCE and voltage <= VOLTAGE_TOLERANCE)
    print(f"{label:43} source {power:.0e} of the losses, voltage {voltage:.0e} pu  {'ok' if passed else 'FAIL'}")
    return passed


def check(program: Path, command: str, feeder: Path, keys: list[str], scratch: Path) -> bool:
    output = scratch / "out.h5"
    run(program, command, feeder, "-o", output, "--force", *(f"--set={key}" for key in RANDOM_DAYS + keys))
    name = f"{feeder.parent.name}/{feeder.name}" if feeder.parent != scratch else feeder.name
    follows = "profiles" if PROFILES in keys else "shapes"
    return check_replays(program, f"{name:28} {command:5} {follows}", feeder, output, open_results(output), CASES)


def check_every_kind(program: Path, scratch: Path) -> bool:
    """Whatever wrote a file, it has names and units, and its tables equal it."""
    study, stored = FIXTURE / "study.toml", FIXTURE / "results.h5"
    fixed = ["controls.taps=fixed", "controls.capacitors=fixed"]
    devices = ["generator=[{bus='mill', kw=[0, 50], cost=0.1}]", "flexible=[{bus='school', kwh=30}]",
               "svc=[{bus='mill', kvar=[-90, 90]}]", "limits.current=2", "limits.unbalance_percent=2"]  # fmt: skip
    kinds = {
        "solve": (["solve", study], fixed + devices),
        "flow": (["flow", study], []),
        "diverged": (
            ["flow", DATA / "case33/case33.m"],
            ["scenarios.count=3", "horizon.steps=2", "scenarios.load_sigma=2"],
        ),
        "replay": (["flow", study, "--schedule", stored], ["scenarios.seed=2"]),
        "robust": (["solve", study], ["robust.enabled=true", "storage=[]"]),
        "shard": (["solve", study, "--shard=1/2"], [*fixed, "scenarios.count=4"]),
        "infeasible": (["solve", study], [*fixed, "storage=[]", "limits.voltage=1.04,1.05", "results.per_node=false"]),
        "compensator": (["solve", study], ["controls.taps=compensator", "controls.capacitors=fixed", "storage=[]"]),
        "topologies": (["flow", DATA / "studies/ieee123_topologies.toml"], ["horizon.steps=2", "scenarios.count=2"]),
    }
    files = {}
    for kind, (words, keys) in kinds.items():
        files[kind] = scratch / f"{kind}.h5"
        run(program, *words, "-o", files[kind], *(f"--set={key}" for key in keys))
    for kind, path in (files | {"version 1": stored}).items():
        results = open_results(path)
        check_tables(program, path, results, scratch)
        check_tables(program, path, results, scratch, **({"scenario": 2} if kind == "shard" else {"step": 1}))
        print(f"{kind:28} names, units and tables  ok")
    return check_replays(program, "version 1", FIXTURE / "master.dss", stored, results, [(0, 0), (1, 1), (2, 2)])


def check_awkward_names(program: Path, scratch: Path) -> bool:
    def word(text: str) -> str:
        return next((a + text + b for a, b in ('""', "''", "()", "[]", "{}") if b not in text), text)

    lines = ["new circuit.awkward basekv=4.16 bus1=head"]
    for name in AWKWARD_NAMES:
        bus, line, load, pv = word(name), *(word(f"{kind}.{name}") for kind in ("line", "load", "pvsystem"))
        lines += [
            f"new {word('transformer.' + name)} bus=head kv=4.16 kva=900 wdg=2 bus={word(name + 'r')} kv=4.16 kva=900",
            f"new {word('regcontrol.' + name)} transformer={bus} winding=2 vreg=122 ptratio=20",
            f"new {line} bus1={word(name + 'r')} bus2={bus}",
            f"new {load} bus1={bus} kv=4.16 kw=200 kvar=90",
            f"new {pv} bus1={bus} kv=4.16 kva=60 pmpp=50",
            f"new {word('capacitor.' + name)} bus1={bus} kv=4.16 kvar=30",
        ]
    feeder, output = scratch / "awkward.dss", scratch / "awkward.h5"
    feeder.write_text("\n".join([*lines, "set voltagebases=[4.16]", "calcvoltagebases\n"]), encoding="utf-8")
    added = "pv=[{bus='a!b', kw=9, kva=9}, {bus='a//b', kw=9, kva=9}, {bus='=1+2', kw=9, kva=9}]"
    run(
        program,
        "solve",
        feeder,
        "-o",
        output,
        "--set",
        added,
        "--set=switches.close=*",
        "--set=scenarios.load_sigma=0.3",
    )
    results = open_results(output)
    check_tables(program, output, results, scratch)
    return check_replays(program, "awkward names", feeder, output, results, [(0, 0)])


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
        if not options.feeders:
            passed += [check_every_kind(program, scratch), check_awkward_names(program, scratch)]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
