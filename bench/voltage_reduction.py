"""Repeats Tables V and VII of Zhang, Dehghanpour and Wang on IEEE 34 and IEEE 123, and checks their trends.

Each reduction is against the feeder under its own controls, with the same ZIP loads.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

STUDIES = Path(__file__).resolve().parent.parent / "data" / "studies"
ZIP_SETS: dict[str, list[float]] = {"ZIP1": [0.4, 0.3, 0.3], "ZIP2": [1, 0, 0], "ZIP3": [0, 0, 1]}
WEIGHTS = [1, 0.75, 0.5, 0.25, 0]
STATUSES = ["optimal", "feasible", "infeasible", "undecided"]
# A step against a trend counts as level if it is below this share of the baseline, the default solver.gap.
LEVEL = 1e-3


@dataclass
class Curve:
    """By weight. The reductions are shares of the baseline."""

    statuses: list[str]
    gaps: np.ndarray
    peak: np.ndarray  # The mean, over the nodes with a device, of each one's highest voltage.
    losses: np.ndarray
    load: np.ndarray
    total: np.ndarray


def read_curve(results: h5py.File) -> Curve:
    def reduction(of: np.ndarray, baseline: np.ndarray) -> np.ndarray:
        return 1 - of.sum(axis=1) / baseline.sum(axis=1)

    # No PV is curtailed, so the baseline has the same.
    solar = results["inverter_kw"][:].sum(axis=2)
    supplied, base_supplied = (results[name][:] + solar for name in ("source_kw", "baseline_source_kw"))
    lost, base_lost = results["losses_kw"][:], results["baseline_losses_kw"][:]
    served = results["limit_from"][:][results["limit_key"].asstr()[:] == "limits.voltage"]
    return Curve(
        [STATUSES[code] for code in results["status"]],
        results["gap"][:],
        results["voltage_pu"][:].max(axis=1)[:, served].mean(axis=1),
        reduction(lost, base_lost),
        reduction(supplied - lost, base_supplied - base_lost),
        reduction(supplied, base_supplied),
    )


def sweep(program: Path, feeder: str, coefficients: list[float]) -> Curve:
    keys = [f"--set=load.0.zip={coefficients * 2}", f"--set=objective.sweep={WEIGHTS}"]
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch) / "sweep.h5"
        command = [str(program), "solve", str(STUDIES / f"{feeder}_voltage_reduction.toml"), "-o", str(output), *keys]
        done = subprocess.run([*command, "--quiet"], check=False, capture_output=True, text=True)
        if done.returncode not in (0, 3):
            raise SystemExit(done.stderr)
        with h5py.File(output) as results:
            return read_curve(results)


def rises(values: np.ndarray) -> bool:
    return bool(np.all(np.maximum.accumulate(values) - values < LEVEL) and values[-1] > values[0])


def trends(curves: dict[str, Curve]) -> Iterator[tuple[str, bool]]:
    """From the weight 1 to the weight 0."""
    for name, curve in curves.items():
        yield f"{name}: every weight holds the limits", set(curve.statuses) <= set(STATUSES[:2])
        yield f"{name}: the peak voltage rises", rises(curve.peak)
        yield f"{name}: the loss reduction rises", rises(curve.losses)
        if name == "ZIP3":
            yield f"{name}: the load does not change", bool(np.abs(curve.load).max() < 5e-5)
            yield f"{name}: the total reduction rises", rises(curve.total)
        else:
            yield f"{name}: the load reduction falls", rises(-curve.load)
            yield f"{name}: the total reduction falls", rises(-curve.total)
    savings = [curves[name].total[0] for name in ("ZIP3", "ZIP1", "ZIP2")]
    yield "at the weight 1, ZIP2 saves the most and ZIP3 the least", savings == sorted(savings)


def print_table(feeder: str, curves: dict[str, Curve]) -> None:
    reductions = [f"{name} reduction" for name in ("loss", "load", "total")]
    columns = [feeder, "weight", "mean peak, pu", *reductions, "status", "gap"]
    print("\n| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")
    for name, curve in curves.items():
        for k, weight in enumerate(WEIGHTS):
            shares = " | ".join(f"{values[k]:z.2%}" for values in (curve.losses, curve.load, curve.total))
            print(f"| {name} | {weight} | {curve.peak[k]:.4f} | {shares} | {curve.statuses[k]} | {curve.gaps[k]:.1e} |")
    print()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    parser.add_argument("--feeders", nargs="+", choices=["ieee34", "ieee123"], default=["ieee34", "ieee123"])
    options = parser.parse_args()
    failures = 0
    for feeder in options.feeders:
        curves = {name: sweep(options.program, feeder, coefficients) for name, coefficients in ZIP_SETS.items()}
        print_table(feeder, curves)
        for trend, holds in trends(curves):
            print(f"{'ok    ' if holds else 'FAILED'} {trend}", flush=True)
            failures += not holds
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
