"""Joins source files into large translation units, for clang-tidy and the sanitizer build.

Most of the cost of a file lies in the headers and templates that it shares with its neighbours. Files whose private
names clash cannot be joined; the compiler finds them, so authors need not keep such names apart.

Writes BUILD/groups.cmake, from a build that is configured file by file.
"""

import argparse
import re
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from units import ROOT, Unit, including, key_of, read_units, remembered, run

# A target's files are joined in alphabetical order, and a new unit starts at each of these. As they are fixed, a new
# file changes its own unit only, and the others stay cached. Add one where a unit takes minutes to compile, or between
# files whose names clash: finding those, and their extra unit, costs a minute or two.
CUTS = (
    "apps/report",
    "model/dss/classes/loads",
    "model/formulation",
    "model/study",
    "solver/controls",
    "solver/flow",
    "solver/results",
    "solver/robust",
    "tests/solver/f",
)


def first_groups(build: Path) -> list[tuple[str, list[Unit]]]:
    """With their names. Generated files are left out, and the kernels, which are compiled per instruction set."""
    groups = defaultdict(list)
    for source in sorted(read_units(build), key=lambda source: str(source.path)):
        if not source.target.startswith("voltcone_kernels") and not source.path.is_relative_to(build):
            path = str(source.path.relative_to(ROOT))
            top_folder = path.partition("/")[0]
            cut = max((cut for cut in CUTS if top_folder <= cut <= path), default="start")
            groups[source.target, source.flags, cut].append(source)
    named = [(cut.replace("/", "_"), group) for (_, _, cut), group in groups.items()]
    return sorted(named, key=lambda pair: len(pair[1]), reverse=True)


def misfits(group: list[Unit]) -> list[Unit]:
    """The files that do not compile after those before them."""
    if len(group) < 2:
        return []
    first, files = group[0], [source.path for source in group]

    def compile_together() -> str | None:
        command = [first.compiler, *first.flags, "-fsyntax-only", "-w", "-ferror-limit=0", "-xc++", "-"]
        done = run(command, including(files))
        if done.returncode == 0:
            return ""
        blamed = set(re.findall(r"^(.+?):\d+:\d+: (?:fatal )?error", done.stderr, re.MULTILINE))
        return " ".join(str(index) for index, file in enumerate(files) if index > 0 and str(file) in blamed) or None

    answer = remembered(lambda: key_of(first, files, "misfits"), compile_together)
    return group[len(group) // 2 :] if answer is None else [group[int(index)] for index in answer.split()]


def split_until_compatible(group: list[Unit]) -> list[list[Unit]]:
    kept = group
    while rejected := misfits(kept):
        kept = [source for source in kept if source not in rejected]
    rest = [source for source in group if source not in kept]
    return [kept, *split_until_compatible(rest)] if rest else [kept]


def write_groups(build: Path, jobs: int) -> None:
    named = first_groups(build)
    with ThreadPoolExecutor(jobs) as pool:
        splits = list(pool.map(split_until_compatible, (group for _, group in named)))
    lines = []
    for (name, _), split in zip(named, splits, strict=True):
        for number, group in enumerate(split):
            paths = " ".join(f'"{source.path}"' for source in group)
            if len(group) > 1:
                lines.append(f"voltcone_unity_group({group[0].target} {name}_{number} {paths})\n")
            if number > 0:
                print("Apart, as names clash:", *(source.path.relative_to(ROOT) for source in group))
    (build / "groups.cmake").write_text("".join(lines))
    print(f"{sum(len(group) for _, group in named)} files in {sum(map(len, splits))} translation units")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("build", type=Path)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    write_groups(options.build.resolve(), options.jobs)


if __name__ == "__main__":
    main()
