"""Reads what ptxas -v prints, and fails if a kernel that runs in every iteration spills registers."""

import re
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass

# The drivers in kernels/ whose steps run in every sweep of a power flow or an adjoint, or every iteration of ADMM.
PER_ITERATION = (
    "sweep_flow",
    "sweep_adjoint",
    "drive_adjoint",
    "solve_in_place",
    "end_sweep",
    "project_small_blocks",
    "project_by_library",
    "iterate_admm",
    "solve_normal",
    "record_step",
    "mix_steps",
)


@dataclass
class Usage:
    registers: int = 0
    stack: int = 0
    spilled: int = 0


def usage_by_driver(log: str) -> dict[tuple[str, str], Usage]:
    """The worst of each driver's kernels, by architecture. A kernel's figures include the functions that it calls."""
    entries = re.findall(r"Compiling entry function '(\w+)' for '(\w+)'(.*?)(?=Compiling entry function|\Z)", log, re.S)
    mangled = "\n".join(name for name, _, _ in entries)
    names = subprocess.run(["c++filt"], input=mangled, capture_output=True, text=True, check=True).stdout.splitlines()
    worst: dict[tuple[str, str], Usage] = defaultdict(Usage)
    for name, (_, architecture, text) in zip(names, entries, strict=True):
        if driver := next((driver for driver in PER_ITERATION if driver in name), None):
            usage = worst[driver, architecture]
            usage.registers = max(usage.registers, *map(int, re.findall(r"Used (\d+) registers", text)))
            usage.stack = max(usage.stack, *map(int, re.findall(r"(\d+) bytes stack frame", text)))
            usage.spilled = max(usage.spilled, sum(map(int, re.findall(r"(\d+) bytes spill stores", text))))
    return worst


def main() -> int:
    worst = usage_by_driver(sys.stdin.read())
    for (driver, architecture), usage in sorted(worst.items()):
        print(
            f"{driver:22}{architecture}{usage.registers:5} registers"
            f"{usage.stack:7} bytes of stack{usage.spilled:5} spilled"
        )
    missing = set(PER_ITERATION) - {driver for driver, _ in worst}
    if missing:
        print(f"No kernel was found for: {', '.join(sorted(missing))}", file=sys.stderr)
    return int(bool(missing) or any(usage.spilled for usage in worst.values()))


if __name__ == "__main__":
    sys.exit(main())
