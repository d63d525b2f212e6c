"""Checks `voltcone flow` on the public feeders with their controls active, and on one minute of a load shape.

FOLDER holds feeders/ and, in reference/, a JSON file for each feeder that names its entry file.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import opendss_flow
import opendssdirect as dss

MINUTE = 566
TOLERANCE = 1e-6


def run_flow(program: Path, feeder: Path, scratch: Path, *settings: str) -> h5py.File:
    options = [word for setting in settings for word in ("--set", setting)]
    subprocess.run(
        [program, "flow", feeder, "--quiet", "--force", "-o", scratch / "out.h5", *options],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    return h5py.File(scratch / "out.h5")


def phasors(names: list[str], magnitudes: np.ndarray, degrees: np.ndarray) -> dict[str, complex]:
    return dict(zip(names, magnitudes * np.exp(1j * np.radians(degrees)), strict=True))


def check_minute(program: Path, folder: Path, scratch: Path) -> bool:
    reference = folder / "reference" / f"ieee_eulv_minute{MINUTE}.json"
    feeder = folder / "feeders" / json.loads(reference.read_text())["entry_file"]
    with run_flow(program, feeder, scratch, f"horizon.steps={MINUTE}", "horizon.minutes=1") as file:
        got = phasors(file["node"].asstr()[:], file["voltage_pu"][0, -1], file["voltage_angle"][0, -1])
    with reference.with_suffix(".csv").open(newline="") as table:
        rows = list(csv.DictReader(table))
    magnitudes, degrees = (np.array([float(row[key]) for row in rows]) for key in ("vmag_pu", "vang_deg"))
    error = max(abs(got[node] - v) for node, v in phasors([row["node"] for row in rows], magnitudes, degrees).items())
    print(f"{reference.stem:24} step {MINUTE - 1} of a horizon is off by {error:.1e} pu")
    return error <= TOLERANCE


def regulators_out_of_band() -> list[str]:
    """Judged from OpenDSS's voltages and currents, leaving out those that stand at their last tap."""
    names = []
    for control in dss.RegControls:
        name, winding = control.Name(), control.Winding()
        dss.Transformers.Name(control.Transformer())
        dss.Transformers.Wdg(winding)
        conductors = dss.CktElement.NumConductors()
        first = (winding - 1) * conductors
        volts = np.array(dss.CktElement.Voltages()).view(complex)
        amps = np.array(dss.CktElement.Currents()).view(complex)
        other = first + (1 if dss.Transformers.IsDelta() else conductors - 1)
        drop = complex(control.ForwardR(), control.ForwardX()) * -amps[first] / control.CTPrimary()
        miss = abs((volts[first] - volts[other]) / control.PTRatio() - drop) - control.ForwardVreg()
        limit = dss.Transformers.MaxTap() if miss < 0 else dss.Transformers.MinTap()
        if abs(miss) > control.ForwardBand() / 2 and abs(dss.Transformers.Tap() - limit) > 1e-9:
            names.append(name)
    return names


def check_controls(program: Path, folder: Path, path: Path, scratch: Path) -> bool:
    reference = json.loads(path.read_text())
    feeder = folder / "feeders" / reference["entry_file"]
    with run_flow(program, feeder, scratch) as file:
        windings = dict(zip(file["tap_winding"].asstr()[:], file["tap"][0, 0], strict=True))
        banks = dict(zip(file["capacitor_bank"].asstr()[:], file["capacitor"][0, 0], strict=True))
    opendss_flow.load(feeder)
    peer = opendss_flow.solve()
    is_frozen = dss.Solution.ControlMode() < 0
    same_taps = same_banks = 0
    for label, ratio in windings.items():
        transformer, winding = label.rsplit(".", 1)
        same_taps += abs(ratio - peer.taps[transformer]) < 1e-6
        dss.Text.Command(f"edit transformer.{transformer} wdg={winding} tap={ratio}")
    for bank, steps in banks.items():
        same_banks += steps == peer.steps_on[bank]
        dss.Capacitors.Name(bank)
        dss.CktElement.Close(1, 0)
        dss.Capacitors.States([int(step < steps) for step in range(dss.Capacitors.NumSteps())])
    dss.Text.Command("set controlmode=off")
    opendss_flow.solve()
    outside = [] if is_frozen else regulators_out_of_band()
    verdict = "the file turns its controls off" if is_frozen else f"out of band: {', '.join(outside) or 'none'}"
    print(f"{path.stem:24} as in OpenDSS: {same_taps}/{len(windings)} taps, {same_banks}/{len(banks)} banks; {verdict}")
    return not outside


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    options = parser.parse_args()
    program, folder = options.program.resolve(), options.folder.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        passed = [check_minute(program, folder, Path(scratch))]
        for path in sorted((folder / "reference").glob("*.json")):
            reference = json.loads(path.read_text())
            if reference.get("regulators") or reference.get("element_counts", {}).get("capcontrol"):
                passed.append(check_controls(program, folder, path, Path(scratch)))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
