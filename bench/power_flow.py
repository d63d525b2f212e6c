"""Times `voltcone flow` beside OpenDSS on one feeder, in CPU seconds on one core.

Voltcone's figures are for its whole process, reading included. OpenDSS runs inside this process, already loaded, and
for the batch only its `Solve` is timed: a daily run that starts each flow from the one before.
"""

import argparse
import random
import sys
import tempfile
import time
from pathlib import Path

import opendssdirect as dss
from peers.opendss import VERSION
from peers.voltcone import processor, time_command

TOLERANCE = 1e-10  # Voltcone's, on the change of a voltage in one iteration.
SHAPES = 64
REPEATS = 5


def time_opendss(*commands: str) -> float:
    start = time.process_time()
    for command in commands:
        dss.Text.Command(command)
    seconds = time.process_time() - start
    if commands[-1].startswith("solve") and not dss.Solution.Converged():
        raise SystemExit("OpenDSS did not converge")
    return seconds


def read_and_solve(feeder: Path, tolerance: float) -> float:
    dss.Text.Command("clear")
    return time_opendss(
        f'redirect "{feeder}"', f"set tolerance={tolerance} maxiterations=1000 maxcontroliter=100", "solve"
    )


def varied_loads(feeder: Path, steps: int) -> str:
    """The circuit in OpenDSS with its controls frozen. Each load follows a daily cycle with 10% of noise."""
    lines = [f'redirect "{feeder}"', "set controlmode=off"]
    for control in dss.RegControls:
        dss.Transformers.Name(control.Transformer())
        dss.Transformers.Wdg(control.TapWinding())
        lines.append(
            f"edit transformer.{control.Transformer()} wdg={control.TapWinding()} tap={dss.Transformers.Tap()}"
        )
    lines += [f"edit capacitor.{bank.Name()} states={list(bank.States())}" for bank in dss.Capacitors]
    noise = random.Random(1)
    for shape in range(SHAPES):
        values = ((1 - abs(step % 24 - 12) / 24) * noise.gauss(1, 0.1) for step in range(steps))
        lines.append(
            f"new loadshape.varied{shape} npts={steps} interval=1 mult=({' '.join(f'{v:.3f}' for v in values)})"
        )
    for name in dss.Loads.AllNames():
        lines.append(f"edit load.{name} status=variable daily=varied{noise.randrange(SHAPES)}")
    return "\n".join([*lines, "set mode=daily stepsize=1h controlmode=off", ""])


def compare_batch(program: Path, feeder: Path, steps: int) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        batch = Path(scratch) / "batch.dss"
        batch.write_text(varied_loads(feeder, steps))
        ours, summary = time_command(program, "flow", batch, "--set", f"horizon.steps={steps}")
        time_opendss("clear", f'redirect "{batch}"', f"set tolerance={TOLERANCE} maxiterations=1000")
    theirs = source_kwh = 0.0
    for _ in range(steps):
        theirs += time_opendss("solve number=1")
        source_kwh -= dss.Circuit.TotalPower()[0]
    if abs(summary["source_kwh"] / source_kwh - 1) > 1e-6:
        raise SystemExit(f"the flows differ: {summary['source_kwh']} kWh against OpenDSS's {source_kwh}")
    print(
        f"{steps} flows at {TOLERANCE:.0e}: Voltcone {steps / ours:.0f}/s,"
        f" OpenDSS {steps / theirs:.1f}/s, ratio {theirs / ours:.1f}"
    )
    return theirs / ours


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feeder", type=Path, help="such as the IEEE 8500-node feeder's Master.dss")
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    parser.add_argument("--steps", type=int, default=480)
    options = parser.parse_args()
    program, feeder = options.program.resolve(), options.feeder.resolve()

    ours, summary = min((time_command(program, "flow", feeder) for _ in range(REPEATS)), key=lambda run: run[0])
    print(f"{processor()}, {summary['backend']}; {VERSION}")
    loose, tight = (min(read_and_solve(feeder, tolerance) for _ in range(REPEATS)) for tolerance in (1e-4, TOLERANCE))
    print(
        f"read and solve, best of {REPEATS}: Voltcone {ours:.3f} s, OpenDSS {tight:.3f} s, ratio {tight / ours:.1f}"
        f" (OpenDSS at its default of 1e-4: {loose:.3f} s)"
    )
    ratio = compare_batch(program, feeder, options.steps)
    return 0 if ours <= tight and ratio >= 5 else 1


if __name__ == "__main__":
    sys.exit(main())
