"""Solves each circuit in tests/solver/circuits/ in OpenDSS and writes the values that the tests expect beside it."""

from pathlib import Path

import opendss_flow

CIRCUITS = Path(__file__).resolve().parents[1] / "solver" / "circuits"


def rows(circuit: Path) -> list[str]:
    opendss_flow.load(circuit)
    lines = []
    for step, solution in enumerate(opendss_flow.solve_steps()):
        if not solution.converged:
            raise SystemExit(f"{circuit.name}: OpenDSS does not converge at step {step}")
        lines.append(f"{step} source kva {solution.source_kva.real:.4f} {solution.source_kva.imag:.4f}")
        lines += [f"{step} tap {name} {ratio:.6f} 0" for name, ratio in solution.taps.items()]
        lines += [f"{step} capacitor {name} {count} 0" for name, count in solution.steps_on.items()]
        lines += [f"{step} node {name} {v.real:.9f} {v.imag:.9f}" for name, v in solution.voltages.items()]
    return lines


def main() -> None:
    for circuit in sorted(CIRCUITS.glob("*.dss")):
        circuit.with_suffix(".expected").write_text("\n".join(rows(circuit)) + "\n")


if __name__ == "__main__":
    main()
