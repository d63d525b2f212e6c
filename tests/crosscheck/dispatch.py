"""Checks each dispatched device, operating limit and cost on a small study in which it binds.

Each optimum is compared with Ipopt's on the exact problem, each step is replayed in OpenDSS, and marginal prices are
compared with finite differences of Ipopt's optimum. Seeded random studies then combine the devices and limits.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from dispatching.cases import Case, named_cases, random_case
from dispatching.comparison import Comparison
from dispatching.results import Results, RunFailed, solve
from exact.text import write

COLUMNS = ["distance from Ipopt", "bound above Ipopt", "price's error", "violation in OpenDSS"]


def compare(program: Path, case: Case, study: Path) -> Iterator[Comparison]:
    write(case.study, study)
    output = solve(program, study, study.with_suffix(".h5")).path
    for scenario in range(case.study.scenarios):
        yield Comparison(case, Results(output, scenario), program)


def row(*cells: str) -> str:
    return "| " + " | ".join(cells) + " |"


def examine(program: Path, keep: Path | None, case: Case) -> tuple[list[str], list[str]]:
    """A row of the table for each scenario, and the failures."""
    name = "".join(letter if letter.isalnum() else "_" for letter in case.name) + ".toml"
    rows, failures = [], []
    with tempfile.TemporaryDirectory() as scratch:
        try:
            for each in compare(program, case, Path(scratch) / name):
                figures = (f"{each.figures[column]:.0e}" if column in each.figures else "" for column in COLUMNS)
                rows.append(row(case.name, each.results.status, *figures))
                failures += each.failures
        except RunFailed as error:
            failures.append(str(error))
    if failures and keep:
        keep.mkdir(parents=True, exist_ok=True)
        write(case.study, keep / name)
    return rows, [f"FAILED {case.name}: {failure}" for failure in failures]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    parser.add_argument("--count", type=int, default=5, help="the number of random studies")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first")
    parser.add_argument("--only", default="", help="run the studies whose name has this text")
    parser.add_argument("--keep", type=Path, help="a folder for the studies that fail")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    cases = [case for case in named_cases() if options.only in case.name]
    cases += [random_case(seed) for seed in seeds if options.only in f"random {seed}"]
    print(row("study", "status", *COLUMNS) + "\n" + "|---" * (2 + len(COLUMNS)) + "|", flush=True)
    failed = 0
    with ProcessPoolExecutor() as pool:
        for rows, failures in pool.map(partial(examine, options.program.resolve(), options.keep), cases):
            print("\n".join(rows + failures), flush=True)
            failed += bool(failures)
    print(f"\n{failed} of {len(cases)} studies failed")
    return 1 if failed or not cases else 0


if __name__ == "__main__":
    sys.exit(main())
