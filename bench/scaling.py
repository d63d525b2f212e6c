"""Prints how time and memory grow with the buses, the scenarios, and the threads or ranks, on generated feeders."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

BUSES = (300, 3_000, 30_000)
SCENARIOS = (100, 1_000, 10_000, 100_000)
DRAWS = ("scenarios.load_sigma=0.1", "scenarios.solar_sigma=0.1", "results.per_node=false")
# On this machine alone, whatever the account and the number of cores.
MPIRUN = "mpirun --allow-run-as-root --oversubscribe --mca btl self,vader --mca oob_tcp_if_include lo -n 2".split()


@dataclass
class Bench:
    build: Path
    folder: Path
    backend: str

    def study(self, buses: int) -> Path:
        feeder = self.folder / str(buses)
        if not feeder.exists():
            command = [self.build / "voltcone", "generate", "--buses", buses, "--seed", 1, "-o", feeder]
            subprocess.run(list(map(str, command)), check=True, capture_output=True)
        return feeder / "study.toml"

    def solve(self, buses: int, *keys: str, threads: int = 1, launcher: list[str] | None = None) -> dict:
        """The summary, with the peak memory of the process as "mb"."""
        command = [*(launcher or []), self.build / "voltcone", "solve", self.study(buses), "--json", "--quiet"]
        command += ["-o", self.folder / "out.h5", "--force", "--threads", threads, "--backend", self.backend]
        command += [f"--set={key}" for key in (*DRAWS, *keys)]
        with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE) as process:
            assert process.stdout is not None
            text = process.stdout.read()
            usage = os.wait4(process.pid, 0)[2]
        return {**json.loads(text), "mb": usage.ru_maxrss / 1024, "cpu": usage.ru_utime + usage.ru_stime}

    def iteration_seconds(self, buses: int) -> float:
        """Of ADMM, per lane."""
        kind = "cuda" if self.backend == "cuda" else "cpu"
        command = [self.build / "bench" / "conic_kernels", f"--benchmark_filter=iterate_shared/{kind}"]
        command += ["--benchmark_format=json", "--benchmark_min_time=0.3", self.study(buses)]
        done = subprocess.run(list(map(str, command)), check=True, capture_output=True)
        return 1 / float(json.loads(done.stdout)["benchmarks"][0]["items_per_second"])


def verdict(claim: str, met: bool) -> bool:
    print(f"\n{claim}: {'yes' if met else 'NO'}\n", flush=True)
    return met


def by_buses(bench: Bench) -> bool:
    print("| buses | µs a lane-iteration | per bus | iterations of ADMM | MB | status | default: CPU s | MB | status |")
    print("|---" * 9 + "|")
    rows = []
    for buses in BUSES:
        seconds = bench.iteration_seconds(buses)
        admm, default = (bench.solve(buses, "scenarios.count=8", f"solver.start={way}") for way in ("flow", "newton"))
        print(
            f"| {buses:,} | {1e6 * seconds:,.0f} | {1e6 * seconds / buses:.3f} | {admm['iterations_median']:.0f}"
            f" | {admm['mb']:,.0f} | {admm['status']}"
            f" | {default['cpu']:.2f} | {default['mb']:,.0f} | {default['status']} |",
            flush=True,
        )
        rows.append((seconds / buses, max(admm["mb"], default["mb"]) / buses, admm["iterations_median"]))
    time, memory, iterations = (last / first for first, last in zip(rows[0], rows[-1], strict=True))
    return all(
        [
            verdict(f"Time per iteration and bus grows {time:.2f} times, at most 1", time <= 1),
            verdict(f"Memory per bus grows {memory:.2f} times, at most 1", memory <= 1),
            verdict(f"Iterations grow {iterations:.2f} times, under 3", iterations < 3),
        ]
    )


def by_scenarios(bench: Bench) -> bool:
    print("| scenarios of 300 buses | CPU ms each | MB |\n|---|---|---|")
    memory = []
    for count in SCENARIOS:
        run = bench.solve(300, f"scenarios.count={count}", threads=2)
        print(f"| {count:,} | {1000 * run['cpu'] / count:.2f} | {run['mb']:.0f} |", flush=True)
        memory.append(run["mb"])
    return verdict("Memory is flat, to 10%, once the chunks are full", memory[-1] <= 1.1 * memory[-2])


def by_workers(bench: Bench) -> bool:
    keys = (300, "scenarios.count=16000")
    one = bench.solve(*keys)["seconds"]
    threads = one / bench.solve(*keys, threads=2)["seconds"]
    ranks = one / bench.solve(*keys, launcher=MPIRUN)["seconds"]
    return verdict(
        f"Two threads are {threads:.2f} times one and two ranks {ranks:.2f}, at least 1.8", min(threads, ranks) >= 1.8
    )


def a_long_run(bench: Bench) -> bool:
    run = bench.solve(3000, "scenarios.count=1000", "horizon.steps=24", threads=2)
    claim = f"1,000 scenarios of 24 steps on 3,000 buses ({run['status_counts']}, {run['seconds']:.0f} s)"
    return verdict(f"{claim} take {run['mb']:.0f} MB, under 2 GB", run["mb"] < 2000)


def main() -> int:
    parts = {"buses": by_buses, "scenarios": by_scenarios, "workers": by_workers, "long": a_long_run}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"), help="the folder that `make bench` has filled")
    parser.add_argument("--backend", choices=["cpu", "cuda"], default="cpu")
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.build, Path(scratch), options.backend)
        met = [parts[name](bench) for name in options.parts]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
