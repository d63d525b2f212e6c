"""Times a peer at equal accuracy: finds the loosest tolerance at which its dispatches are as good as Voltcone's."""

import statistics
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from .cases import Array, CaseId, Cases
from .voltcone import Solved

VOLTAGE_TOLERANCE = 1e-5
COST_TOLERANCE = 1e-4  # Of the cost of the losses.
FORGIVEN_SHARE = 0.1  # Of a peer's cases, which may fall short.


@dataclass
class Answer:
    dispatch: Array
    seconds: float
    iterations: int
    stopped: bool = False  # By the time limit.
    evaluation_seconds: float = 0  # The part of `seconds` that went to the model's functions.


class Peer(Protocol):
    """Its tolerance is 10^-digits."""

    digits: range
    usual_digits: int

    def answers(self, tolerance: float, time_limit: float) -> Iterator[Answer]:
        """One for each case of its sample, each within `time_limit`."""


@dataclass
class Trial:
    """A pass over the sample at one tolerance."""

    tolerance: float
    answers: list[Answer]
    good: int
    size: int

    @property
    def seconds(self) -> float:
        return statistics.mean(answer.seconds for answer in self.answers)

    @property
    def is_accurate(self) -> bool:
        return self.size - self.good <= FORGIVEN_SHARE * self.size

    @property
    def was_stopped(self) -> bool:
        return any(answer.stopped for answer in self.answers)


class Judge:
    """Runs every dispatch, Voltcone's too, through the same AC power flow."""

    def __init__(self, cases: Cases, solved: Solved) -> None:
        self.cases, self.solved = cases, solved
        self.largest_lead = 0.0  # Of any peer over Voltcone, as a share of the cost of the losses.

    def is_as_good(self, case: CaseId, dispatch: Array) -> bool:
        ours, theirs = (self.cases.verdict(case, each) for each in (self.solved.dispatch(case), dispatch))
        if ours["violation"] > VOLTAGE_TOLERANCE:
            raise SystemExit(f"Voltcone's own dispatch breaks a limit in {case}")
        if theirs["violation"] > VOLTAGE_TOLERANCE:
            return False
        excess = (theirs["objective"] - ours["objective"]) / ours["loss_cost"]
        self.largest_lead = max(self.largest_lead, -excess)
        return excess <= COST_TOLERANCE


def try_digits(peer: Peer, digits: int, sample: list[CaseId], judge: Judge, time_limit: float) -> Trial:
    """Ends early if only a tighter tolerance can serve."""
    trial = Trial(10.0**-digits, [], 0, len(sample))
    for case, answer in zip(sample, peer.answers(trial.tolerance, time_limit), strict=True):
        trial.answers.append(answer)
        trial.good += judge.is_as_good(case, answer.dispatch)
        has_failed = len(trial.answers) - trial.good > FORGIVEN_SHARE * trial.size
        if has_failed and not trial.was_stopped and digits + 1 in peer.digits:
            break
    print(
        f"    {trial.tolerance:.0e}: {trial.good} of {len(trial.answers)} as good, {1e3 * trial.seconds:.1f} ms each",
        file=sys.stderr,
        flush=True,
    )
    return trial


def measure(peer: Peer, sample: list[CaseId], judge: Judge, time_limit: float) -> Trial:
    """The fastest accurate trial. Failing that it is the tightest, whose time is then only a lower limit.

    A looser tolerance ends the same iteration sooner, so it is tried only after a success, and a tighter one only if
    time was left.
    """
    trials = [try_digits(peer, peer.usual_digits, sample, judge, time_limit)]
    if trials[0].is_accurate:
        for digits in reversed(range(peer.digits.start, peer.usual_digits)):
            trial = try_digits(peer, digits, sample, judge, time_limit)
            if not trial.is_accurate:
                break
            trials.append(trial)
        return min(trials, key=lambda trial: trial.seconds)
    for digits in range(peer.usual_digits + 1, peer.digits.stop):
        if trials[-1].is_accurate or trials[-1].was_stopped:
            break
        trials.append(try_digits(peer, digits, sample, judge, time_limit))
    return trials[-1]
