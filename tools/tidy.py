"""Runs clang-tidy on the translation units of BUILD that cover the files named on standard input.

A unit that was clean, and in which nothing has changed since, is not read again.
"""

import argparse
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from units import ROOT, Unit, identity, key_of, read_units, remembered, run

TIDY = "clang-tidy-16"
CONFIG = ROOT / ".clang-tidy"


def members(unit: Unit) -> list[Path]:
    if unit.path.parent.name != "Unity":
        return [unit.path]
    return [Path(name) for name in re.findall(r'#include "(.+)"', unit.path.read_text())]


def covering(units: list[Unit], files: set[Path]) -> list[Unit]:
    """Each file once, though a kernel is compiled for each instruction set, and the largest units first."""
    chosen, left = [], set(files)
    for unit in units:
        if left.intersection(members(unit)):
            chosen.append(unit)
            left.difference_update(members(unit))
    for file in sorted(left):  # This build does not compile it, so it borrows the fullest flags of its neighbours.
        top_folder = ROOT / file.relative_to(ROOT).parts[0]
        neighbours = [unit for unit in units if members(unit)[0].is_relative_to(top_folder)]
        chosen.append(replace(max(neighbours or units, key=lambda unit: len(unit.flags)), path=file))
    return sorted(chosen, key=lambda unit: sum(file.stat().st_size for file in members(unit)), reverse=True)


def lint(unit: Unit) -> str:
    """Returns "clean", "unchanged" or "failed"."""
    options = [f"--config-file={CONFIG}", "--quiet", "--extra-arg=-w"]
    question = f"{identity(TIDY)} {options} {unit.path.name} {CONFIG.read_text()}"
    as_tidy_reads_it = replace(unit, flags=(*unit.flags, "-D__clang_analyzer__"))
    outcome = "unchanged"

    def find() -> str | None:
        nonlocal outcome
        done = run([TIDY, *options, str(unit.path), "--", *unit.flags])
        outcome = "clean" if done.returncode == 0 else "failed"
        if outcome == "failed":
            print(done.stdout + done.stderr, flush=True)
        return "" if outcome == "clean" else None

    remembered(lambda: key_of(as_tidy_reads_it, members(unit), question), find)
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("build", type=Path)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    files = {Path(line).resolve() for line in sys.stdin.read().splitlines()}
    with ThreadPoolExecutor(options.jobs) as pool:
        outcomes = list(pool.map(lint, covering(read_units(options.build), files)))
    counts = ", ".join(f"{outcomes.count(word)} {word}" for word in ("clean", "unchanged", "failed"))
    print(f"{len(files)} files in {len(outcomes)} translation units: {counts}")
    return int("failed" in outcomes or not outcomes)


if __name__ == "__main__":
    sys.exit(main())
