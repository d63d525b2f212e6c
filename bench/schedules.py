"""Prints the figures of docs/schedules.md: what move costs buy, and how good and how quick the fast method is."""

import argparse
import json
import resource
import subprocess
import tempfile
from pathlib import Path

DATA = Path(__file__).resolve().parent.parent / "data"
DISCRETE = ("controls.taps=discrete", "controls.capacitors=discrete")
LOSSES = ("objective.source=0", "objective.losses=1")
LONG_RUNS = (("solver.method=benders",), ("solver.method=descent", "solver.start=present"))
# On a laptop, in Alsaleh's thesis (2020).
THESIS_SECONDS = {"case33": "-", "ieee37": "188", "ieee123": "267"}


def solve(program: Path, study: Path, *keys: str) -> dict:
    """The summary, with the CPU seconds of the run as "cpu"."""
    command = [str(program), "solve", str(study), "--json", "--quiet"]
    for key in keys:
        command += ["--set", key]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, check=False, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode not in (0, 3):
        raise SystemExit(done.stderr)
    return {**json.loads(done.stdout), "cpu": after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime}


def outcome(result: dict) -> str:
    gap = "none" if result["gap"] is None else f"{result['gap']:.2%}"
    return f"{result['status']} | {gap} | {result['seconds']:.1f} | {result['cpu']:.1f}"


def header(*columns: str) -> None:
    columns += ("status", "proved gap", "seconds", "CPU seconds")
    print("\n| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")


def days(program: Path) -> None:
    header("study", "tap moves if free", "at a cost", "more energy", "thesis, seconds")
    for name, thesis in THESIS_SECONDS.items():
        study = DATA / "studies" / f"{name}_schedule.toml"
        free = solve(program, study, "objective.tap_change=0", "objective.capacitor_change=0")
        paid = solve(program, study)
        more = paid["source_kwh"] / free["source_kwh"] - 1
        print(f"| {name} | {free['tap_changes']} | {paid['tap_changes']} | {more:.3%} | {thesis} | {outcome(paid)} |")


def generated(program: Path, long_seconds: float) -> None:
    header("ties", "load", "losses, kW", "above the best")
    for ties in (0, 6):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            options = f"--buses 3000 --seed 1 --regulators 15 --capacitors 13 --pv 10 --ties {ties}".split()
            subprocess.run([str(program), "generate", *options, "-o", name], check=True, capture_output=True)
            for load in (0.4, 0.7, 1.0):
                (folder / "load.csv").write_text(f"load\n{load}\n")
                keys = (*DISCRETE, *LOSSES, f"horizon.profiles={folder / 'load.csv'}")
                fast = solve(program, folder / "study.toml", *keys)
                limit = f"solver.time_limit={long_seconds}"
                runs = [fast, *(solve(program, folder / "study.toml", *keys, *run, limit) for run in LONG_RUNS)]
                held = [run["losses_kwh"] for run in runs if run["status"] in ("optimal", "feasible")]
                above = f"{fast['losses_kwh'] / min(held) - 1:.3%}" if held else "-"
                print(f"| {ties} | {load} | {fast['losses_kwh']:.2f} | {above} | {outcome(fast)} |", flush=True)


def large_day(program: Path, feeder: Path) -> None:
    header("feeder", "tap moves", "capacitor moves")
    profiles = f"horizon.profiles={DATA / 'profiles' / 'cloudy_24.csv'}"
    result = solve(program, feeder, *DISCRETE, profiles, "objective.tap_change=0.5", "objective.capacitor_change=0.5")
    print(f"| {feeder.parent.name} | {result['tap_changes']} | {result['capacitor_changes']} | {outcome(result)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    parser.add_argument("--only", choices=["days", "generated", "large"])
    parser.add_argument("--long-seconds", type=float, default=120, help="the time limit of each long run")
    parser.add_argument("--large", type=Path, help="a feeder to schedule over 24 steps, such as IEEE 8500")
    options = parser.parse_args()
    if options.only in (None, "days"):
        days(options.program)
    if options.only in (None, "generated"):
        generated(options.program, options.long_seconds)
    if options.only in (None, "large") and options.large:
        large_day(options.program, options.large)


if __name__ == "__main__":
    main()
