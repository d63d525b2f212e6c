"""Solves the studies of data/connections for every connection of loads and regulators, and replays them in OpenDSS.

This is the experiment of Table 5.3 of Alsaleh's thesis (2020). A study passes if its dispatch holds the limits in
OpenDSS, its regulators have the ratio matrices of Table 5.2 there, and lambda2 / lambda1 ends under 1e-6.
"""

import argparse
import fnmatch
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import h5py
import numpy as np
import opendssdirect as dss

PARTS = Path(__file__).resolve().parent.parent / "data" / "connections"
STATUSES = ["optimal", "feasible", "infeasible", "undecided"]
OBJECTIVES = ["source_power", "voltage_band", "band_and_losses"]
SITES = {"ieee13": [("650", "rg60")], "ieee37": [("799", "799r")], "ieee123": [("150", "150r"), ("160", "160r")]}
BANKS = ["head", "bus160"]
UNITS = {"wye": ["a", "b", "c"], "closed_delta": ["ab", "bc", "ca"], "open_delta": ["ab", "cb"]}
MIXED = ["closed_delta", "open_delta"]
VOLTAGE_TOLERANCE = 1e-5
RANK_TOLERANCE = 1e-6
POWER_TOLERANCE = 1e-3  # As a share of the losses.
MATRIX_TOLERANCE = 5e-4  # The ratio matrices leave out the drop in windings and jumpers.
COLUMNS = ["study", "status", "violation", "objective", "bound", "gap", "λ2/λ1 before", "after", "rounds", "ratios"]


@dataclass
class Study:
    objective: str
    feeder: str
    loads: str
    connection: str
    type: str

    def name(self) -> str:
        return "-".join([self.objective, self.feeder, self.loads, self.connection, self.type])

    def connections(self) -> list[str]:
        return MIXED if self.connection == "mixed" else [self.connection] * len(SITES[self.feeder])

    def script(self) -> str:
        parts = [self.feeder, *([f"{self.feeder}_wye_loads"] if self.loads == "wye" else []), f"type_{self.type}"]
        parts += [f"{bank}_{connection}" for bank, connection in zip(BANKS, self.connections(), strict=False)]
        return "".join(f'redirect "{PARTS / part}.dss"\n' for part in parts) + "calcvoltagebases\n"


def studies() -> Iterator[Study]:
    for objective, feeder, loads in product(OBJECTIVES, SITES, ["wye", "delta"]):
        for connection, kind in product([*UNITS, *(["mixed"] if len(SITES[feeder]) > 1 else [])], "ab"):
            yield Study(objective, feeder, loads, connection, kind)


def replay(feeder: Path, dispatch: Path) -> dict[str, complex]:
    """OpenDSS's node voltages in volts."""
    dss.Commands([f'redirect "{feeder}"', f'redirect "{dispatch}"', "set tolerance=1e-9 maxiterations=1000", "solve"])
    if not dss.Solution.Converged():
        raise RuntimeError(f"OpenDSS does not converge on {dispatch}")
    return dict(zip(dss.Circuit.AllNodeNames(), np.array(dss.Circuit.AllBusVolts()).view(complex), strict=True))


def violation(results: h5py.File, volts: dict[str, complex]) -> float:
    bases = 1000 * results["bus_base_kv"][:][results["node_bus"][:]]
    # Ground, which is node -1, goes last.
    nodes = np.append(np.array([volts[name] for name in results["node"].asstr()[:]]) / bases, 0)
    v = np.abs(nodes[results["limit_from"][:]] - nodes[results["limit_to"][:]]) / results["limit_base"][:]
    return float(np.max([v - results["limit_high"][:], results["limit_low"][:] - v], initial=0))


def matrix_error(study: Study, ratios: dict[str, float], volts: dict[str, complex]) -> float:
    """How far OpenDSS is from V_load = A V_source for type A, and from V_source = A V_load for type B."""
    errors = []
    for bank, connection, buses in zip(BANKS, study.connections(), SITES[study.feeder], strict=False):
        matrix = np.eye(3)
        for unit in UNITS[connection]:
            own, *common = ("abc".index(phase) for phase in unit)
            matrix[own, own] = ratios[f"{bank}_{unit}.2"]
            matrix[own, common] = 1 - matrix[own, own]
        source, load = (np.array([volts[f"{bus}.{phase}"] for phase in (1, 2, 3)]) for bus in buses)
        mismatch = load - matrix @ source if study.type == "a" else source - matrix @ load
        errors.append(np.abs(mismatch / source).max())
    return float(max(errors))


def ratio_text(study: Study, ratios: dict[str, float]) -> str:
    banks = zip(BANKS, study.connections(), strict=False)
    return "; ".join(" ".join(f"{ratios[f'{bank}_{unit}.2']:.3f}" for unit in UNITS[kind]) for bank, kind in banks)


def run(program: Path, study: Study, folder: Path) -> tuple[list[str], dict[str, float], bool]:
    """Returns the study's row of the table, its differences from OpenDSS, and whether it passes."""
    feeder, output, dispatch = (folder / (study.name() + end) for end in (".dss", ".h5", "-dispatch.dss"))
    feeder.write_text(study.script())
    options = [f"--set=feeder={feeder}", "--set=solver.start=flow", "--force", "--quiet"]
    solved = subprocess.run([program, "solve", PARTS / f"{study.objective}.toml", "-o", output, *options])
    if solved.returncode not in (0, 3):
        return [study.name(), f"exit status {solved.returncode}"], {}, False
    subprocess.run([program, "export", output, "--dss", dispatch, "--force"], check=True)
    volts = replay(feeder, dispatch)
    with h5py.File(output) as results:

        def figure(name: str) -> float:
            return float(results[name][:].item())

        status, outside = STATUSES[results["status"][0]], violation(results, volts)
        ratios = dict(zip(results["tap_winding"].asstr()[:], results["tap"][0, 0], strict=True))
        power = abs(dss.Circuit.TotalPower()[0] + figure("source_kw")) / figure("losses_kw")
        matrix = matrix_error(study, ratios, volts)
        row = [study.name(), status, f"{outside:.0e}" if outside else "0"]
        row += [f"{figure(name):.2f}" for name in ("objective", "lower_bound")]
        row += [f"{figure(name):.1e}" for name in ("gap", "rank_ratio_before", "rank_ratio_after")]
        row += [f"{figure('convex_rounds'):.0f}", ratio_text(study, ratios)]
        feasible = status in STATUSES[:2] and outside <= VOLTAGE_TOLERANCE
        # A ratio of zero says nothing unless the relaxation was solved.
        exact = figure("iterations") > 0 and figure("rank_ratio_after") < RANK_TOLERANCE
    passed = feasible and exact and power <= POWER_TOLERANCE and matrix <= MATRIX_TOLERANCE
    return row, {"source power, as a share of the losses": power, "ratio matrices, in pu": matrix}, passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("patterns", nargs="*", default=["*"], help="the studies to run, such as 'source*ieee13-*'")
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    parser.add_argument("--keep", type=Path, help="a folder for each study's feeder, results and dispatch")
    options = parser.parse_args()
    chosen = [each for each in studies() if any(fnmatch.fnmatch(each.name(), name) for name in options.patterns)]
    if not chosen:
        parser.error("no study has such a name")
    dss.Basic.AllowChangeDir(False)
    print("| " + " | ".join(COLUMNS) + " |\n" + "|---" * len(COLUMNS) + "|")
    failed, worst = [], dict[str, float]()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        for study in chosen:
            row, differences, passed = run(options.program.resolve(), study, folder)
            print("| " + " | ".join(row) + " |", flush=True)
            worst |= {name: max(value, worst.get(name, 0)) for name, value in differences.items()}
            failed += [] if passed else [study.name()]
    print("", *(f"Largest difference from OpenDSS in the {name}: {x:.0e}" for name, x in worst.items()), sep="\n")
    print(f"{len(chosen) - len(failed)} of {len(chosen)} pass", *(f"FAIL {name}" for name in failed), sep="\n")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
