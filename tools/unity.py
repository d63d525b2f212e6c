"""Joins source files into large translation units, for clang-tidy and the sanitizer build.

Most of the cost of a file lies in the headers and templates that it shares with its neighbours. Files whose private
names clash cannot be joined; the compiler finds them, so authors need not keep such names apart.

    unity.py group BUILD    writes BUILD/groups.cmake, from a build that is configured file by file
    unity.py units BUILD    lists the translation units that cover the files named on standard input
"""

import argparse
import json
import math
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

# Larger units save little more, and leave one core idle at the end.
MOST_FILES = 24


@dataclass(frozen=True)
class Source:
    path: Path
    target: str
    compiler: tuple[str, ...]


def read_sources(build: Path) -> list[Source]:
    sources = []
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        output = words.index("-o")
        target = re.sub(r".*CMakeFiles/([^/]+)\.dir/.*", r"\1", words[output + 1])
        sources.append(Source(Path(entry["file"]), target, tuple(words[:output])))
    return sources


def first_groups(sources: list[Source]) -> list[list[Source]]:
    """Even shares of each target's files, less the kernels, which are compiled once per instruction set."""
    by_target = defaultdict(list)
    for source in sorted(sources, key=lambda source: source.path):
        if not source.target.startswith("voltcone_kernels"):
            by_target[source.target, source.compiler].append(source)
    groups = []
    for members in by_target.values():
        size = math.ceil(len(members) / math.ceil(len(members) / MOST_FILES))
        groups += [members[start : start + size] for start in range(0, len(members), size)]
    return sorted(groups, key=len, reverse=True)


def misfits(group: list[Source]) -> list[Source]:
    """The files that do not compile after those before them."""
    if len(group) < 2:
        return []
    unit = "".join(f'#include "{source.path}"\n' for source in group)
    command = [*group[0].compiler, "-fsyntax-only", "-w", "-ferror-limit=0", "-xc++", "-"]
    done = subprocess.run(command, input=unit, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode == 0:
        return []
    blamed = set(re.findall(r"^(.+?):\d+:\d+: (?:fatal )?error", done.stderr, re.MULTILINE))
    return [source for source in group[1:] if str(source.path) in blamed] or group[len(group) // 2 :]


def split_until_compatible(group: list[Source]) -> list[list[Source]]:
    kept = group
    while rejected := misfits(kept):
        kept = [source for source in kept if source not in rejected]
    rest = [source for source in group if source not in kept]
    return [kept, *split_until_compatible(rest)] if rest else [kept]


def write_groups(build: Path, jobs: int) -> None:
    with ThreadPoolExecutor(jobs) as pool:
        splits = pool.map(split_until_compatible, first_groups(read_sources(build)))
        groups = [group for split in splits for group in split]
    lines: list[str] = []
    for group in groups:
        if len(group) > 1:
            paths = " ".join(f'"{source.path}"' for source in group)
            lines.append(f"voltcone_unity_group({group[0].target} {len(lines)} {paths})\n")
    (build / "groups.cmake").write_text("".join(lines))
    print(f"{sum(map(len, groups))} files in {len(groups)} translation units")


def write_units(build: Path, files: list[Path]) -> None:
    """Also leaves one compile command per file, or clang-tidy would read each kernel once per instruction set."""
    database = build / "compile_commands.json"
    entries = {entry["file"]: entry for entry in reversed(json.loads(database.read_text()))}
    database.write_text(json.dumps(list(entries.values())))
    alone = {file.resolve() for file in files}
    units = {}
    for unit in (Path(file) for file in entries if Path(file).parent.name == "Unity"):
        members = {Path(name).resolve() for name in re.findall(r'#include "(.+)"', unit.read_text())}
        if members & alone:
            units[unit] = len(members)
            alone -= members
    print(*sorted(units, key=units.__getitem__, reverse=True), *sorted(alone), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("action", choices=["group", "units"])
    parser.add_argument("build", type=Path)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    if options.action == "group":
        write_groups(options.build, options.jobs)
    else:
        write_units(options.build, [Path(line) for line in sys.stdin.read().splitlines()])


if __name__ == "__main__":
    main()
