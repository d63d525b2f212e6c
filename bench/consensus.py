"""Prints the figures of docs/consensus.md: the bus-level ADMM beside the default method, over a day."""

import argparse
from pathlib import Path

from schedules import DATA, solve

FEEDERS = ("ieee13", "ieee34", "ieee123")
COLUMNS = ("feeder", "status", "more energy", "median iterations", "CPU seconds", "default's")


def compare(program: Path, feeder: str) -> str:
    study = DATA / "studies" / "consensus.toml"
    keys = (f"feeder={DATA / feeder / 'pv.dss'}", "solver.tap_boxes=1")
    agreed = solve(program, study, *keys)
    central = solve(program, study, *keys, "solver.method=auto")
    more = agreed["source_kwh"] / central["source_kwh"] - 1
    figures = f"{more:.3%} | {agreed['iterations_median']:.0f} | {agreed['cpu']:.1f} | {central['cpu']:.1f}"
    return f"| {feeder} | {agreed['status']} | {figures} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    parser.add_argument("--only", choices=FEEDERS)
    options = parser.parse_args()
    print("| " + " | ".join(COLUMNS) + " |\n" + "|---" * len(COLUMNS) + "|")
    for feeder in [options.only] if options.only else FEEDERS:
        print(compare(options.program, feeder), flush=True)


if __name__ == "__main__":
    main()
