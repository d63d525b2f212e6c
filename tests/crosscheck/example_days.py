"""Asserts what data/README.md says of the example days of economic dispatch and of storage."""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from dispatching import opendss
from dispatching.results import Results, solve

DATA = Path(__file__).resolve().parents[2] / "data"
GENERATOR_COST = 0.03
GENERATOR_KW = 3 * (300 + 500)
POWER_FACTOR = 0.8
VEHICLES = {"vehicles_a": 2, "vehicles_b": 4, "vehicles_c": 4}
KW_TOLERANCE = 0.05

Claims = Iterator[tuple[str, bool]]


def cheapest_first(prices: np.ndarray, hours: list[int], kwh: float, kw: float) -> np.ndarray:
    drawn = np.zeros(len(prices))
    for hour in sorted(hours, key=lambda hour: prices[hour]):
        drawn[hour] = min(kw, kwh - drawn.sum())
    return drawn


def source_power_factors(program: Path, results: Results, feeder: Path) -> np.ndarray:
    """The lowest of any phase at each hour, in OpenDSS."""
    factors = []
    for hour in range(24):
        opendss.replay(program, results, feeder, hour)
        kva = opendss.source_powers()
        factors.append(np.min(kva.real / np.abs(kva)))
    return np.array(factors)


def dispatch_day(program: Path, output: Path) -> Claims:
    study = DATA / "studies" / "ieee13_dispatch.toml"
    results = solve(program, study, output)
    yield f"the result is {results.status}, with a gap of {results.figures['gap']:.1e}", results.status == "optimal"

    prices = np.genfromtxt(DATA / "profiles" / "market_24.csv", delimiter=",", names=True)["price"]
    drawn = results.by_name("device_kw")
    night = cheapest_first(prices, [*range(18, 24), *range(6)], 11, 4)
    error = max(np.abs(drawn[name] - count * night).max() for name, count in VEHICLES.items())
    yield f"the vehicles charge in the cheapest hours, {np.flatnonzero(night)}, to {error:.0e} kW", error < KW_TOLERANCE

    generated, dear = -sum(kw for name, kw in drawn.items() if name.startswith("dg")), prices > GENERATOR_COST
    running = generated > KW_TOLERANCE
    yield f"the generators run just when the price is above their cost: {np.flatnonzero(running)}", all(running == dear)

    factors = source_power_factors(program, results, DATA / "ieee13" / "master.dss")
    yield f"the power factor in OpenDSS is at least {factors.min():.5f}", factors.min() > POWER_FACTOR - 1e-4
    held_back = dear & (generated < GENERATOR_KW - 1)
    binds = held_back.any() and all(factors[held_back] < POWER_FACTOR + 1e-3)
    yield f"it binds in each of the {held_back.sum()} dear hours in which a generator has room", binds
    free = solve(program, study, output, "limits.source_power_factor=0")
    lowest = source_power_factors(program, free, DATA / "ieee13" / "master.dss").min()
    yield f"without the limit it falls to {lowest:.2f}", lowest < POWER_FACTOR - 0.05


def deviation(results: Results) -> float:
    """The term that the study weighs, in squared pu times hours."""
    return (results.figures["objective"] - results.figures["losses_kw"].sum()) / 10000


def storage_day(program: Path, output: Path) -> Claims:
    study = DATA / "studies" / "ieee13_storage.toml"
    results = solve(program, study, output)
    yield f"the result is {results.status}, with a gap of {results.figures['gap']:.1e}", results.is_feasible()

    drawn = results.by_name("device_kw")
    soc = 0.8 + np.cumsum(drawn["battery"]) / 3000
    within = soc.min() > 0.4 - 1e-6 and soc.max() < 0.9 + 1e-6 and abs(soc[-1] - 0.8) < 1e-4
    yield f"the battery stays from {soc.min():.1%} to {soc.max():.1%}, and ends at {soc[-1]:.1%}", within
    noon, evening = drawn["battery"][10:15].sum(), -drawn["battery"][17:21].sum()
    yield f"it takes {noon:.0f} kWh around noon and gives {evening:.0f} kWh in the evening", min(noon, evening) > 0
    needs = {"pumps": 1200, "cooling": 2400}
    met = all(abs(drawn[name].sum() - kwh) < KW_TOLERANCE for name, kwh in needs.items())
    deferred = all(drawn[name][17:21].max() < KW_TOLERANCE for name in needs)
    yield "the deferrable loads get their energy, and none of it at the evening peak", met and deferred

    # A cap equal to its mean leaves a load no choice.
    steady, no_battery = [f"flexible.{index}.kw={kwh / 24}" for index, kwh in enumerate(needs.values())], ["storage=[]"]
    variants = {"the battery": steady, "the loads": no_battery, "neither": steady + no_battery}
    found = {"both": deviation(results)}
    for name, keys in variants.items():
        variant = solve(program, study, output, *keys)
        found[name] = deviation(variant) if variant.is_feasible() else np.nan
    alone = np.array([found["the battery"], found["the loads"]])
    figures = ", ".join(f"{name} {value:.4f}" for name, value in found.items())
    yield (
        f"the voltage deviation is least with both: {figures}",
        all((found["both"] < alone) & (alone < found["neither"])),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    program = parser.parse_args().program.resolve()
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        for day in (dispatch_day, storage_day):
            for claim, holds in day(program, Path(scratch) / "day.h5"):
                print(f"{'ok    ' if holds else 'FAILED'} {day.__name__}: {claim}", flush=True)
                failures += not holds
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
