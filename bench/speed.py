"""Times Voltcone beside SCS, Clarabel, Ipopt and OpenDSS, in CPU time on one core, and prints Markdown.

docs/benchmarks.md has the method. The exit status is 1 if a target of the chosen rows is not met.
"""

import argparse
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from peers import clarabel, ipopt, opendss, scs, voltcone
from peers.cases import CaseId, Cases, Study
from peers.measure import Judge, Peer, measure
from peers.relaxation import pose_all
from peers.tables import DAYS, IEEE_8500, PEERS, SCS_ON_8500, Figures, print_tables, print_targets

DRAWS = ("scenarios.load_sigma=0.1", "scenarios.solar_sigma=0.2")
GENERATED = "generated"
MARGIN = 1.15  # SCS's time on IEEE 8500, over that which decides the target.


@dataclass(frozen=True)
class Row:
    title: str
    case: str  # Its folder among the reference cases.
    scenarios: int = 1
    admm_scenarios: int = 1
    conic_sample: int = 1  # Cases for SCS and Clarabel,
    exact_sample: int = 1  # and for Ipopt and OpenDSS.


ROWS = {
    "13": Row("IEEE 13, alone", "ieee13_var"),
    "13-batch": Row("IEEE 13, batch", "ieee13_var", 10_000, 1000, 5, 50),
    "123": Row("IEEE 123, alone", "ieee123_var"),
    DAYS: Row("IEEE 123, random days", "ieee123_montecarlo", 1000, 50, 6, 96),
    "3000": Row("3,000 buses, alone", GENERATED),
    "3000-batch": Row("3,000 buses, batch", GENERATED, 256, 16, 1, 5),
    IEEE_8500: Row("IEEE 8500, alone", "ieee8500_var"),
    "8500-batch": Row("IEEE 8500, batch", "ieee8500_var", 64, 8, 1, 5),
}


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def study_of(row: Row, options: argparse.Namespace, scratch: Path) -> Study:
    folder = options.shared / "cases" / row.case
    if row.case == GENERATED:
        folder = scratch / GENERATED
        command = [options.build / "voltcone", "generate", "--buses", "3000", "--seed", "1", "-o", folder]
        subprocess.run(command, check=True, capture_output=True)
    study = Study(folder / "study.toml")
    if row.scenarios == 1:
        return study
    return study.changed(*DRAWS, f"scenarios.count={min(row.scenarios, options.scenarios or row.scenarios)}")


def sample_of(solved: voltcone.Solved, size: int) -> list[CaseId]:
    """Spread evenly over the steps and the scenarios. A case that has no dispatch within its limits is left out."""
    scenarios, steps = solved.data["step_status"].shape
    spread = (CaseId(k * scenarios // size, ((k + 1) * steps - 1) // size) for k in range(size))
    return [case for case in dict.fromkeys(spread) if solved.holds_limits(case)]


def make_peer(name: str, cases: Cases, sample: list[CaseId], in_batch: bool, time_limit: float) -> Peer | None:
    """None for a warm start that cannot be had in the time."""
    if name == "ipopt":
        return ipopt.Ipopt(cases, sample, in_batch, time_limit)
    programs = pose_all(cases, sample)
    if name == "clarabel":
        return clarabel.Clarabel(programs, in_batch)
    if name == "scs-cold":
        return scs.Scs(programs, in_batch)
    steps = sorted({case.step for case in sample})
    nominal = dict(zip(steps, pose_all(cases.nominal, [CaseId(0, step) for step in steps]), strict=True))
    optima = {step: start for step in steps if (start := clarabel.optimum(nominal[step], 2 * time_limit))}
    if all(c.step in optima and p.has_shape_of(nominal[c.step]) for c, p in zip(sample, programs, strict=True)):
        return scs.Scs(programs, in_batch, [optima[case.step] for case in sample])
    return None


def run_row(key: str, options: argparse.Namespace, scratch: Path) -> Figures:
    row, results = ROWS[key], scratch / "results.h5"
    study, in_batch = study_of(row, options, scratch), row.scenarios > 1
    solved = voltcone.solve(options.build, study, results)
    note(f"{row.title}: {1e3 * solved.seconds:.3f} ms a case")
    figures, cases = Figures(row.title, solved), Cases(options.build, study)
    judge = Judge(cases, solved)
    # The quick peers go first, so that they meet the machine in the state that Voltcone did.
    for name in (name for name in ("ipopt", "opendss", "admm", *PEERS[:-1]) if name in options.peers):
        sample = sample_of(solved, row.exact_sample if name in ("ipopt", "opendss") else row.conic_sample)
        if not sample or (name == "scs-warm" and not in_batch):
            continue
        note(f"  {name}")
        time_limit = options.time_limit
        if (key, name) == (IEEE_8500, "scs-cold"):
            time_limit = options.long_time_limit or max(time_limit, MARGIN * SCS_ON_8500 * solved.seconds)
        if name == "admm":
            count = min(row.admm_scenarios, solved.summary["scenarios"])
            figures.admm = voltcone.solve(options.build, study.changed("solver.start=flow", f"scenarios.count={count}"))
        elif name == "opendss":
            figures.flows = opendss.time_flows(cases, sample, solved, results)
        else:
            peer = make_peer(name, cases, sample, in_batch, time_limit)
            figures.trials[name] = measure(peer, sample, judge, time_limit) if peer else None
            figures.samples[name] = sample
    figures.largest_lead = judge.largest_lead
    return figures


def main() -> int:
    columns = ["admm", *PEERS, "opendss"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the reference folder, which holds cases/")
    parser.add_argument("--build", type=Path, default=Path("build"), help="the folder that `make bench` has filled")
    parser.add_argument("--rows", nargs="+", choices=list(ROWS), default=list(ROWS))
    parser.add_argument("--peers", nargs="*", choices=columns, default=columns)
    parser.add_argument("--scenarios", type=int, help="at most this many in a batch")
    parser.add_argument("--time-limit", type=float, default=15, help="seconds for a peer's solve of one case (15)")
    parser.add_argument(
        "--long-time-limit", type=float, help="those of SCS on IEEE 8500 alone (enough to decide its target)"
    )
    options = parser.parse_args()
    options.shared = options.shared.resolve()
    for needed in (options.shared / "cases", options.build / "bench" / "peer_cases"):
        if not needed.exists():
            parser.error(f"{needed} is missing; see docs/benchmarks.md")

    rows = {}
    for key in options.rows:
        with tempfile.TemporaryDirectory() as scratch:
            rows[key] = run_row(key, options, Path(scratch))
    backend = next(iter(rows.values())).solved.summary["backend"]
    versions = ", ".join(peer.VERSION for peer in (scs, clarabel, ipopt, opendss))
    print(f"{voltcone.processor()}, `{backend}`; {versions}.\n")
    print_tables(list(rows.values()))
    return 0 if print_targets(rows) else 1


if __name__ == "__main__":
    sys.exit(main())
