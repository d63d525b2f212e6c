"""Checks each dispatched device, operating limit and cost on a small study in which it binds.

Each optimum is compared with Ipopt's on the exact problem, each step is replayed in OpenDSS, and marginal prices are
compared with finite differences of Ipopt's optimum. Seeded random studies then combine the devices and limits.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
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


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def failures_of(program: Path, case: Case, study: Path) -> Iterator[str]:
    try:
        for each in compare(program, case, study):
            figures = (f"{each.figures[name]:.0e}" if name in each.figures else "" for name in COLUMNS)
            print_row(case.name, each.results.status, *figures)
            yield from each.failures
    except RunFailed as error:
        yield str(error)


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
    print_row("study", "status", *COLUMNS)
    print("|---" * (2 + len(COLUMNS)) + "|")
    failed = []
    with tempfile.TemporaryDirectory() as scratch:
        for case in cases:
            name = "".join(letter if letter.isalnum() else "_" for letter in case.name) + ".toml"
            failures = list(failures_of(options.program.resolve(), case, Path(scratch) / name))
            failed += [f"{case.name}: {failure}" for failure in failures]
            if failures and options.keep:
                options.keep.mkdir(parents=True, exist_ok=True)
                write(case.study, options.keep / name)
    print("\n".join(["", *failed, f"{len(cases)} studies, {len(failed)} failures"]))
    return 1 if failed or not cases else 0


if __name__ == "__main__":
    sys.exit(main())
