"""The operating limits of one step. Each row is, to first order, the share by which its limit is passed."""

from math import inf, sqrt

import casadi as ca
import numpy as np

from .circuit import BASE_KVA, PHASES, Circuit, phasor, power, squares, times


def cap(step: Circuit, label: str, share: ca.SX) -> None:
    step.nlp.constrain("limit", share, -inf, 0, label)


def cap_currents(step: Circuit, label: str, currents: ca.SX, amps: float) -> None:
    cap(step, label, (squares(currents) * (step.base_amps / amps) ** 2 - 1) / 2)


def add_line_limits(step: Circuit) -> None:
    limits = step.study.limits
    for line, series in zip(step.study.lines, step.series_currents[0][1:], strict=False):
        for current in (series + step.charging(line, line.start), series - step.charging(line, line.end)):
            if "current" in limits:
                cap_currents(step, "current", current, limits["current"] * line.normamps)
            if "neutral_amps" in limits:
                cap_currents(step, "neutral_amps", ca.sum1(current), limits["neutral_amps"])
        if "line_loss_kw" in limits:
            lost = ca.dot(times(line.ohms / step.base_ohms, series), series)
            cap(step, "line_loss_kw", lost * BASE_KVA / limits["line_loss_kw"] - 1)


def add_transformer_limits(step: Circuit) -> None:
    study = step.study
    for side in step.series_currents:
        for unit, current in zip(study.regulators, side[1 + len(study.lines) :], strict=True):
            # OpenDSS rates a transformer at 110% of its kVA.
            normamps = 1.1 * unit.kva / BASE_KVA * step.base_amps
            if amps := unit.amps or study.limits.get("current", 0) * normamps:
                cap_currents(step, "transformer current", current, amps)


def add_unbalance_limits(step: Circuit, percent: float) -> None:
    turns = np.array([[phasor(phase) for phase in PHASES]]) / 3
    for bus in sorted({bus for bus, _ in step.nodes}):
        if all((bus, phase) in step.nodes for phase in PHASES):
            voltages = step.voltages([(bus, phase) for phase in PHASES])
            positive, negative = (squares(times(weights, voltages)) for weights in (turns.conj(), turns))
            cap(step, "unbalance_percent", (negative * (100 / percent) ** 2 - positive) / 2)


def add_power_factor(step: Circuit, key: str, powers: ca.SX) -> None:
    if cosine := step.study.limits.get(key):
        for sign in (1, -1):
            cap(step, key, sign * cosine * powers[:, 1] - sqrt(1 - cosine**2) * powers[:, 0])


def add_slack_limits(step: Circuit) -> None:
    slack, supplied = step.study.slack, BASE_KVA * ca.sum1(step.source_power)
    size = sum(abs(load.kva) for load in step.study.loads)
    step.nlp.constrain("limit", supplied[0] / size, *np.array(slack.kw) / size, "slack kw")
    step.nlp.constrain("limit", supplied[1] / size, *np.array(slack.kvar) / size, "slack kvar")


def add_operating_limits(step: Circuit) -> None:
    study = step.study
    add_line_limits(step)
    add_transformer_limits(step)
    if "unbalance_percent" in study.limits:
        add_unbalance_limits(step, study.limits["unbalance_percent"])
    add_power_factor(step, "source_power_factor", step.source_power)
    for bank in study.capacitors:
        at = [step.nodes[bank.bus, phase] for phase in bank.phases]
        add_power_factor(step, "capacitor_power_factor", power(step.voltage[at, :], step.into_shunts[at, :]))
    if study.slack:
        add_slack_limits(step)
