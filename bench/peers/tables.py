"""The figures of speed.py as Markdown, and the targets that they are held to."""

import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from .cases import CaseId
from .measure import COST_TOLERANCE, Trial
from .opendss import Flow
from .voltcone import OPTIMAL, Solved

TITLES = {"scs-cold": "SCS cold", "scs-warm": "SCS warm", "clarabel": "Clarabel", "ipopt": "Ipopt"}
PEERS = tuple(TITLES)
DAYS, IEEE_8500 = "123-batch", "8500"  # The rows that have targets.
WARM_SCS_ON_DAYS, IPOPT_ON_DAYS, FLOWS_ON_DAYS, SCS_ON_8500, SPREAD = 200, 20, 8, 300, 4
ABSENT = "–"


@dataclass
class Figures:
    title: str
    solved: Solved
    admm: Solved | None = None
    flows: list[Flow] = field(default_factory=list)
    trials: dict[str, Trial | None] = field(default_factory=dict)  # None where there was no warm start.
    samples: dict[str, list[CaseId]] = field(default_factory=dict)
    largest_lead: float = 0

    @property
    def flow_seconds(self) -> float:
        return statistics.mean(flow.seconds for flow in self.flows)


def rounded(value: float) -> str:
    """To three figures."""
    value = float(f"{value:.3g}")
    return f"{value:,.0f}" if value >= 100 else f"{value:g}"


def print_table(heads: list[str], lines: Iterable[list[str]]) -> None:
    print(f"| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
    for line in lines:
        print(f"| {' | '.join(line)} |")
    print()


def peer_time(row: Figures, name: str) -> str:
    if not (trial := row.trials.get(name)):
        return "no start" if name in row.trials else ABSENT
    sign = "" if trial.is_accurate else "≥ "
    return f"{sign}{rounded(1e3 * trial.seconds)} ({sign}{rounded(trial.seconds / row.solved.seconds)}×)"


def times(row: Figures) -> list[str]:
    ours = [rounded(1e3 * solved.seconds) if solved else ABSENT for solved in (row.solved, row.admm)]
    flow = [ABSENT] * 2
    if row.flows:
        flow = [rounded(1e3 * row.flow_seconds), rounded(row.solved.seconds / row.flow_seconds)]
    return [row.title, f"{row.solved.data['step_status'].size:,}", *ours, *(peer_time(row, p) for p in PEERS), *flow]


def spread(solved: Solved | None, dataset: str) -> tuple[float, float] | None:
    """The median and the 99th percentile."""
    if solved is None or dataset not in solved.data:
        return None
    median, high = np.percentile(solved.data[dataset], [50, 99], method="inverted_cdf")
    return float(median), float(high)


def own_details(row: Figures) -> list[str]:
    def shares(solved: Solved | None) -> str:
        if solved is None:
            return ABSENT
        cases = (solved.data["step_status"] == OPTIMAL, solved.proved_gaps() <= COST_TOLERANCE)
        return ", ".join(f"{np.floor(1000 * np.mean(each)) / 10:g}%" for each in cases)

    counts = (spread(row.solved, "newton_steps"), spread(row.admm, "iterations"))
    newton, admm = (f"{count[0]:g}, {count[1]:g}" if count else ABSENT for count in counts)
    binding = f"{np.mean(row.solved.data['limits_reached'] > 0):.0%}"
    return [row.title, binding, shares(row.solved), f"{row.largest_lead:.0e}", newton, shares(row.admm), admm]


def peer_details(row: Figures) -> Iterator[list[str]]:
    for name in PEERS:
        if trial := row.trials.get(name):
            binding = sum(row.solved.data["limits_reached"][case] > 0 for case in row.samples[name])
            remarks = ["stopped by the time limit"] if trial.was_stopped else []
            if evaluation := statistics.mean(answer.evaluation_seconds for answer in trial.answers):
                remarks.append(f"{evaluation / trial.seconds:.0%} in CasADi's functions")
            iterations = f"{statistics.median(answer.iterations for answer in trial.answers):,.0f}"
            counts = map(str, (trial.size, binding, trial.good))
            median = rounded(1e3 * statistics.median(answer.seconds for answer in trial.answers))
            yield [row.title, TITLES[name], *counts, f"{trial.tolerance:.0e}", iterations, median, "; ".join(remarks)]


def print_tables(rows: list[Figures]) -> None:
    print("Mean CPU milliseconds a case, and in brackets a peer's time over Voltcone's:\n")
    heads = ["", "cases", "Voltcone", "ADMM alone", *TITLES.values(), "OpenDSS flow", "Voltcone in flows"]
    print_table(heads, map(times, rows))
    proved = f"optimal, proved to {COST_TOLERANCE:.0e}"
    heads = ["", "a limit binds", proved, "a peer's largest lead", "Newton steps: median, p99"]
    print_table([*heads, f"ADMM alone: {proved}", "its iterations: median, p99"], map(own_details, rows))
    heads = ["", "peer", "cases", "a limit binds", "as good", "tolerance", "median iterations", "median ms", ""]
    print_table(heads, (line for row in rows for line in peer_details(row)))


def ratio_target(row: Figures, name: str, least: int) -> Iterator[list[str]]:
    if trial := row.trials.get(name):
        ratio = trial.seconds / row.solved.seconds
        verdict = "met" if ratio >= least else "missed" if trial.is_accurate else "undecided"
        measured = f"{'' if trial.is_accurate else 'at least '}{rounded(ratio)}"
        yield [f"{row.title}: {least} times {TITLES[name]}", measured, verdict]


def day_targets(row: Figures) -> Iterator[list[str]]:
    yield from ratio_target(row, "scs-warm", WARM_SCS_ON_DAYS)
    yield from ratio_target(row, "ipopt", IPOPT_ON_DAYS)
    if row.flows:
        proved = np.mean(row.solved.data["step_status"] == OPTIMAL)
        flows = row.solved.seconds / proved / row.flow_seconds
        verdict = "met" if flows <= FLOWS_ON_DAYS else "missed"
        yield [f"{row.title}: a proved optimum in at most {FLOWS_ON_DAYS} OpenDSS flows", rounded(flows), verdict]
    for what, counts in {
        "Newton steps": spread(row.solved, "newton_steps"),
        "iterations of ADMM alone": spread(row.admm, "iterations"),
    }.items():
        if counts:
            median, high = counts
            claim = f"{row.title}: p99 of {what} at most {SPREAD} times the median"
            yield [claim, f"{high:g} and {median:g}", "met" if high <= SPREAD * median else "missed"]


def print_targets(rows: dict[str, Figures]) -> bool:
    """Whether all that were measured are met."""
    lines = list(day_targets(rows[DAYS])) if DAYS in rows else []
    if IEEE_8500 in rows:
        lines += ratio_target(rows[IEEE_8500], "scs-cold", SCS_ON_8500)
    if lines:
        print_table(["target", "measured", ""], lines)
    return all(line[-1] == "met" for line in lines)
