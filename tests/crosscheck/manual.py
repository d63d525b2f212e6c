#!/usr/bin/env python3
"""Checks the manual: its links and anchors, the source files that it names, and the tutorial's commands.

    tests/crosscheck/manual.py [--program build/voltcone] [--update]

The tutorial's outputs must match in all but their figures, which differ a little between processors. With --update, the
figures of this run are written into the page.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "DEVELOPERS.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SOURCE = re.compile(r"`((?:api|apps|bench|cmake|data|kernels|model|solver|tests|tools)/[\w./*-]*)`(?: \((`[^)]*`)\))?")


def anchors_of(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_references(page: Path) -> Iterator[str]:
    """Names in brackets after a source file must occur in it."""
    prose = BLOCK.sub("", page.read_text())
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            yield f"the link {link} leads nowhere"
    for path, names in SOURCE.findall(" ".join(prose.split())):
        if not any(ROOT.glob(path)):
            yield f"there is no {path}"
        else:
            yield from (
                f"{path} has no {n}" for n in re.findall(r"`(\w+)`", names) if n not in (ROOT / path).read_text()
            )


def shape_of(line: str) -> list[str]:
    return re.sub(r"[-+]?\d[\d.]*(e[-+]\d+)?", "0", line).split()


def refreshed(shown: list[str], printed: list[str]) -> list[str]:
    """The shown lines as they were printed. `...` stands for any lines."""
    lines, rest = [], list(printed)
    for before, line in zip(["", *shown], shown, strict=False):
        while line != "..." and before == "..." and rest and shape_of(rest[0]) != shape_of(line):
            rest.pop(0)
        if line != "..." and not (rest and shape_of(rest[0]) == shape_of(line)):
            raise AssertionError(f"the tutorial shows\n{line}\nbut the output is\n" + "\n".join(printed))
        lines.append(line if line == "..." else rest.pop(0))
    assert not rest or shown[-1:] == ["..."], f"the tutorial leaves out {rest}"
    return lines


def run_tutorial(program: Path, scratch: Path) -> str:
    """Follows the page as a reader would, and returns it with the outputs of this run."""
    page, folder = TUTORIAL.read_text(), scratch / "tutorial"
    (scratch / "data").symlink_to(ROOT / "data")
    environment = os.environ | {"PATH": f"{program.parent}{os.pathsep}{os.environ['PATH']}"}

    def shell(commands: str, where: Path) -> list[str]:
        done = subprocess.run(["bash", "-ec", commands], cwd=where, env=environment, capture_output=True, text=True)
        assert done.returncode == 0 and not done.stderr, f"{commands}: status {done.returncode}: {done.stderr}"
        return done.stdout.splitlines()

    def follow(block: re.Match[str]) -> str:
        language, text = block.groups()
        if saved := re.search(r"Save this as `(.*)`:\s*\Z", page[: block.start()]):
            (folder / saved[1]).write_text(text)
        elif language == "sh":
            shell(text, scratch)
        elif language == "console":
            lines = []
            for part in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                command, *shown = part.splitlines()
                lines += [f"$ {command}", *refreshed(shown, shell(command, folder))]
            return "\n".join(["```console", *lines, "```"])
        return block[0]

    return BLOCK.sub(follow, page)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    parser.add_argument("--update", action="store_true")
    options = parser.parse_args()
    faults = [f"{page.relative_to(ROOT)}: {fault}" for page in PAGES for fault in broken_references(page)]
    print("\n".join(faults) or f"the links and file names of {len(PAGES)} pages  ok", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        page = run_tutorial(options.program.resolve(), Path(folder))
    if options.update:
        TUTORIAL.write_text(page)
    print("the tutorial  ok")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
