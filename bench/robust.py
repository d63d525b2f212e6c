"""Prints the figures of docs/robust.md: the time of a robust schedule, and how it fares on fresh draws."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

DATA = Path(__file__).resolve().parent.parent / "data"
FORECAST = (
    "robust.enabled=false",
    "scenarios.corners=false",
    "scenarios.load_interval=0",
    "scenarios.solar_interval=0",
)
FRESH = ("robust.enabled=false", "scenarios.corners=false", "scenarios.distribution=uniform", "scenarios.seed=7")


def run(program: Path, arguments: list[object], keys: tuple[str, ...]) -> dict:
    command = [program, *arguments, "--json", "--quiet", *(f"--set={key}" for key in keys)]
    done = subprocess.run(list(map(str, command)), check=False, capture_output=True, text=True)
    if done.returncode not in (0, 3):
        raise SystemExit(done.stderr)
    summary: dict = json.loads(done.stdout)
    return summary


def cells(summary: dict) -> str:
    gap = "none" if summary["gap"] is None else f"{summary['gap']:.2%}"
    return f"{summary['status']} | {summary['objective']:.1f} | {gap} | {summary['seconds']:.1f}"


def intervals(program: Path, draws: int) -> bool:
    """Every schedule is judged by the study's own limits, whatever margin it was made with."""
    study = DATA / "studies" / "ieee123_robust.toml"
    print(f"| schedule | status | objective | gap | seconds | days past a limit, of {draws:,} | worst, pu |")
    print("|---" * 7 + "|")
    schedules = {
        "for the forecast": FORECAST,
        "for the corners": (),
        "for the corners, above 0.954 pu": ("limits.voltage=[0.954,1.05]",),
    }
    violating = []
    with tempfile.TemporaryDirectory() as scratch:
        results = Path(scratch) / "results.h5"
        for name, keys in schedules.items():
            found = run(program, ["solve", study, "-o", results, "--force"], keys)
            fresh = run(program, ["flow", study, "--schedule", results], (*FRESH, f"scenarios.count={draws}"))
            violating.append(fresh["validation"]["violations"])
            print(f"| {name} | {cells(found)} | {violating[-1]:,} | {fresh['max_violation_pu']:.4f} |", flush=True)
    return violating[0] > 0 and violating[-1] == 0


def topologies(program: Path) -> bool:
    print("\n| loads in three topologies | status | objective | gap | seconds |\n" + "|---" * 5 + "|")
    met = True
    for name, kind in {"constant power": "industrial", "residential ZIP": "residential"}.items():
        study = DATA / "studies" / "ieee123_topologies.toml"
        found = run(program, ["solve", study], (f"load=[{{name='*', type='{kind}'}}]",))
        print(f"| {name} | {cells(found)} |", flush=True)
        met = met and found["status"] in ("optimal", "feasible")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    parser.add_argument("--draws", type=int, default=10_000)
    options = parser.parse_args()
    met = [intervals(options.program, options.draws), topologies(options.program)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
