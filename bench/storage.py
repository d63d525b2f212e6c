"""Times a 96-step day on IEEE 123 with and without storage, and longer horizons made of such days."""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

from schedules import DATA, solve

STUDY = DATA / "studies" / "ieee123_storage.toml"
MOST_RATIO = 5


def timed(program: Path, days: int, repeats: int) -> list[dict]:
    """The summaries without and with storage. The runs alternate, and "cpu" is the median of each kind."""
    header, *rows = (DATA / "profiles" / "clear_96.csv").read_text().splitlines()
    with tempfile.TemporaryDirectory() as scratch:
        profiles = Path(scratch) / "days.csv"
        profiles.write_text("\n".join([header, *rows * days, ""]))
        keys = (f"horizon.profiles={profiles}", f"horizon.steps={len(rows) * days}")
        pairs = [(solve(program, STUDY, *keys, "storage=[]"), solve(program, STUDY, *keys)) for _ in range(repeats)]
    return [
        runs[0] | {clock: statistics.median(run[clock] for run in runs) for clock in ("cpu", "seconds")}
        for runs in zip(*pairs, strict=True)
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    parser.add_argument("--days", type=int, nargs="*", default=[2, 4, 8], help="the horizons after the first day")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    columns = ["steps", "CPU seconds without", "with", "ratio", "ratio of elapsed times", "CPU ms a step with"]
    columns += ["cost saved", "status", "gap"]
    print("| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")
    met = True
    for days in [1, *options.days]:
        plain, stored = timed(options.program, days, options.repeats)
        ratio, elapsed = (stored[clock] / plain[clock] for clock in ("cpu", "seconds"))
        gap = "none" if stored["gap"] is None else f"{stored['gap']:.1e}"
        print(
            f"| {stored['steps']} | {plain['cpu']:.2f} | {stored['cpu']:.2f} | {ratio:.1f} | {elapsed:.1f}"
            f" | {1000 * stored['cpu'] / stored['steps']:.1f} | {1 - stored['objective'] / plain['objective']:.1%}"
            f" | {stored['status']} | {gap} |",
            flush=True,
        )
        met = met and stored["status"] in ("optimal", "feasible") and (days > 1 or ratio <= MOST_RATIO)
    print(
        f"\nA day with storage within {MOST_RATIO} times the CPU time, and every limit held: {'yes' if met else 'NO'}"
    )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
