"""OpenDSS's plain power flow of Voltcone's dispatches: the yardstick.

Only `Solve` is timed, with the controls off. It starts from the solution before, and keeps its factor of Y.
"""

import subprocess
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import opendssdirect as dss

from .cases import BASE_KVA, Array, CaseId, Cases
from .voltcone import Solved

VERSION = dss.Basic.Version().split(" revision")[0]
TOLERANCE = 1e-8
AGREEMENT = 1e-5  # Of the source's power.
INWARD = 1 - 1e-12  # OpenDSS cuts an inverter's kW if its kVA is passed by any amount.
LEAST_FLOWS = 20


@dataclass
class Flow:
    seconds: float
    iterations: int


def load_feeder(cases: Cases, results: Path) -> None:
    """With the taps and capacitors where the study holds them."""
    path, script = cases.study.path, results.with_suffix(".dss")
    export = [str(word) for word in (cases.build / "voltcone", "export", results, "--dss", script, "--force")]
    subprocess.run(export, check=True, capture_output=True)
    feeder = path.parent / tomllib.loads(path.read_text())["feeder"]
    dss.Text.Commands(["clear", f'redirect "{feeder}"', f'redirect "{script}"'])
    dss.Text.Commands([f"set tolerance={TOLERANCE} maxiterations=1000", "solve"])


def set_devices(cases: Cases, case: CaseId, dispatch: Array) -> None:
    """Through the API, since an `Edit` command would make OpenDSS build Y again."""
    power = BASE_KVA * np.array(cases.exact(case)["power"])
    power[cases.network["inverters"]] = BASE_KVA * INWARD * dispatch
    for device, (kw, kvar) in zip(cases.network["devices"], power, strict=True):
        kind, name = device.split(".", 1)
        if kind == "load":
            dss.Loads.Name(name)
            dss.Loads.kW(kw)
            dss.Loads.kvar(kvar)
        elif kind == "pvsystem":
            dss.PVsystems.Name(name)
            dss.PVsystems.Irradiance(1)
            dss.PVsystems.Pmpp(kw)
            dss.PVsystems.kvar(kvar)
        else:
            raise SystemExit(f"the yardstick cannot set {device}")


def time_flow(source_kw: float) -> Flow:
    if dss.YMatrix.SystemYChanged():
        raise SystemExit("OpenDSS would build Y again")
    start = time.process_time()
    dss.Solution.Solve()
    seconds = time.process_time() - start
    supplied = -dss.Circuit.TotalPower()[0]
    if not dss.Solution.Converged() or abs(supplied / source_kw - 1) > AGREEMENT:
        raise SystemExit(f"the flows differ: {source_kw} kW against OpenDSS's {supplied}")
    return Flow(seconds, dss.Solution.Iterations())


def time_flows(cases: Cases, sample: list[CaseId], solved: Solved, results: Path) -> list[Flow]:
    """Each follows the same step of the scenario before; a lone case follows its own flow with no dispatch."""
    load_feeder(cases, results)
    scenarios = solved.summary["scenarios"]
    flows = []
    for case in sample * -(-LEAST_FLOWS // len(sample)):
        before = CaseId((case.scenario - 1) % scenarios, case.step)
        set_devices(
            cases, before, solved.dispatch(before) if before != case else np.array(cases.exact(case)["dispatch"])
        )
        dss.Solution.Solve()
        set_devices(cases, case, solved.dispatch(case))
        flows.append(time_flow(solved.data["source_kw"][case]))
    return flows
