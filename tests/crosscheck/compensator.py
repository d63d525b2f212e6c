"""Runs the compensator settings that Voltcone finds through a day in OpenDSS, under OpenDSS's own RegControl.

Every voltage must stay within its limits, wherever the taps start, at losses within 2% of those of the optimal tap
schedule. From the taps of the base load, OpenDSS must also choose the very taps that were reported.
"""

import argparse
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import opendss_flow
import opendssdirect as dss

DATA = Path(__file__).resolve().parents[2] / "data"
STUDY = DATA / "studies" / "ieee123_compensator.toml"
CASES = [  # The feeder, its inverters, and what is minimised.
    ("ieee123", "var", "losses"),
    ("ieee34", "var", "losses"),
    ("ieee123", "fixed", "source"),
    ("ieee13", "var", "source"),
    ("ieee13", "fixed", "losses"),
]
VOLTAGE_TOLERANCE = 1e-5
LOSS_TOLERANCE = 0.02
STEPS = 24


@dataclass
class Day:
    losses_kwh: float
    excess: float  # The farthest that a voltage lies past its limit.
    taps: np.ndarray  # By step and winding.


def run(program: Path, *words: object) -> None:
    subprocess.run([program, *map(str, words)], capture_output=True, check=True)


def exported(program: Path, results: Path, *options: object) -> list[str]:
    script = results.with_suffix(".dss")
    run(program, "export", results, "--dss", script, "--force", *options)
    return script.read_text().splitlines()


def commands(lines: list[str]) -> None:
    dss.Text.Commands("\n".join(lines))


def run_day(results: Path, steps: list[list[str]]) -> Day:
    """Solves the loaded circuit after each step's commands, so that its taps carry over."""
    with h5py.File(results) as file:
        limits = list(zip(file["limit"].asstr(), file["limit_low"], file["limit_high"], strict=True))
        windings = [name.rpartition(".")[0] for name in file["tap_winding"].asstr()]
    losses, excess, taps = 0.0, -np.inf, []
    for step in steps:
        commands(step)
        dss.Text.Command("solve")
        assert dss.Solution.Converged()
        voltages = dict(zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusMagPu(), strict=True))
        ratios = opendss_flow.regulated_taps()
        losses += dss.Circuit.Losses()[0] / 1000
        for node, low, high in limits:
            if node in voltages:
                excess = max(excess, low - voltages[node], voltages[node] - high)
        taps.append([ratios[name] for name in windings])
    return Day(losses, excess, np.array(taps))


def set_taps(ratio: float) -> None:
    commands([f"edit transformer.{name} wdg=2 tap={ratio}" for name in opendss_flow.regulated_taps()])


def solve(program: Path, results: Path, keys: list[str]) -> float:
    """Returns the day's losses."""
    run(program, "solve", STUDY, "-o", results, "--threads=1", *(f"--set={key}" for key in keys))
    with h5py.File(results) as file:
        return float(file["losses_kw"][0].sum())


def check(program: Path, name: str, inverters: str, objective: str) -> tuple[bool, str]:
    feeder = DATA / name / "pv.dss"
    keys = [f"feeder={feeder}", f"controls.inverters={inverters}"]
    keys += [f"objective.{term}={int(term == objective)}" for term in ("source", "losses")]
    with tempfile.TemporaryDirectory() as scratch:
        tuned = Path(scratch) / "tuned.h5"
        optimal = solve(program, Path(scratch) / "optimal.h5", [*keys, "controls.taps=discrete"])
        reported = solve(program, tuned, keys)
        scripts = [exported(program, tuned, "--step", step) for step in range(STEPS)]
        definitions = [line for line in scripts[0] if line.startswith("New")]
        opendss_flow.load(feeder, *definitions)
        replay = run_day(tuned, [[line for line in script if line not in definitions] for script in scripts])

        powers = [[line for line in script if line.startswith(("Edit load.", "Edit pvsystem."))] for script in scripts]
        settings = exported(program, tuned, "--regulators")
        days = []
        for start in (None, 1.0, 0.95, 1.05):
            opendss_flow.load(feeder, *definitions)
            dss.Text.Command("solve")
            commands(settings)
            if start:
                set_taps(start)
            days.append(run_day(tuned, powers))
        with h5py.File(tuned) as file:
            same_taps = np.allclose(days[0].taps, file["tap"][0], rtol=0, atol=1e-9)

    agrees = same_taps and all(abs(day.losses_kwh / reported - 1) < 1e-4 for day in (days[0], replay))
    above = [day.losses_kwh / optimal - 1 for day in days]
    excess = max(day.excess for day in days)
    passed = agrees and excess <= VOLTAGE_TOLERANCE and max(above) <= LOSS_TOLERANCE
    return passed, (
        f"{name}, {inverters} inverters, least {objective}: losses {above[0]:+.2%} of the optimal schedule's "
        f"{optimal:.1f} kWh ({max(above):+.2%} from the worst start), limits passed by "
        f"{max(excess, 0):.0e} pu, taps and losses {'as' if agrees else 'NOT as'} reported"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    program = parser.parse_args().program.resolve()
    failures = 0
    with ProcessPoolExecutor(2) as pool:
        for future in [pool.submit(check, program, *case) for case in CASES]:
            passed, claim = future.result()
            print(f"{'ok    ' if passed else 'FAILED'} {claim}", flush=True)
            failures += not passed
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
