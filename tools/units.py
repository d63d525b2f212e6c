"""Translation units, and a cache of what tools have found in them.

An answer is kept under a hash of all that it depends on: the tool, its arguments and settings, and the name and bytes
of every file that the preprocessor now reads for the unit. The clone's own path is left out, so other clones share it.
"""

import hashlib
import json
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "voltcone"


@dataclass(frozen=True)
class Unit:
    path: Path
    target: str
    compiler: str
    flags: tuple[str, ...]


def read_units(build: Path) -> list[Unit]:
    units = []
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        output = words.index("-o")
        target = re.sub(r".*CMakeFiles/([^/]+)\.dir/.*", r"\1", words[output + 1])
        units.append(Unit(Path(entry["file"]), target, words[0], tuple(words[1:output])))
    return units


def run(command: list[str], text: str = "") -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, input=text, capture_output=True, text=True, errors="replace", check=False)


def including(paths: list[Path]) -> str:
    return "".join(f'#include "{path}"\n' for path in paths)


def identity(tool: str) -> str:
    """Changes when the tool is replaced."""
    path = Path(shutil.which(tool) or tool).resolve()
    return f"{path} {path.stat().st_size} {path.stat().st_mtime_ns}"


def key_of(unit: Unit, files: list[Path], question: str) -> str | None:
    """Of a question about the files, read as one with the unit's flags. None if they cannot be preprocessed."""
    listed = run([unit.compiler, *unit.flags, "-w", "-M", "-xc++", "-"], including(files))
    if listed.returncode != 0:
        return None
    names = [re.sub(r"\\(.)", r"\1", word) for word in re.findall(r"(?:\\.|[^\s\\])+", listed.stdout)[1:]]
    parts = [question, identity(unit.compiler), unit.flags, list(map(str, files)), names]
    digest = hashlib.sha256(json.dumps(parts, ensure_ascii=False).replace(str(ROOT), "").encode())
    for name in names:
        digest.update(hashlib.sha256(Path(name).read_bytes()).digest())
    return digest.hexdigest()


def remembered(key: Callable[[], str | None], find: Callable[[], str | None]) -> str | None:
    """What `find` returns, or has returned under the same key. None is never kept."""
    before = key()
    if before and (CACHE / before).is_file():
        return (CACHE / before).read_text()
    answer = find()
    if before and answer is not None and key() == before:  # Unless a file was edited meanwhile.
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=CACHE, delete=False) as draft:
            draft.write(answer)
        os.replace(draft.name, CACHE / before)
    return answer
