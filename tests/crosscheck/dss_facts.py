"""Print what OpenDSS makes of a script, element by element, for the reader's tests.

    python3 tests/crosscheck/dss_facts.py tests/model/dss/lines.dss > tests/model/dss/lines.facts

Each line is a name and its numbers. Impedances come from the primitive admittance matrices.
"""

import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import opendssdirect as dss
from numpy.typing import NDArray

Fact = tuple[str, Sequence[float]]
Matrix = NDArray[np.complex128]

DEVICE = "kv,model,vminpu,vmaxpu"
PROPERTIES = {
    "transformer": ["kvs", "kvas", "taps", "%rs", "xscarray", "%noloadloss,%imag,ppm_antifloat"],
    "load": [DEVICE, "kw,kvar"],
    "generator": [DEVICE, "kw,kvar,kva"],
    "pvsystem": [DEVICE, "pmpp,kva,kvarmax,kvarmaxabs"],
    "storage": [DEVICE, "kva,kvarmax,kwrated,kwhstored,%discharge,%charge"],
}
BRANCHES = ("vsource", "line", "reactor", "fault", "capacitor")


def words_of(element: str, properties: str) -> list[str]:
    """The entries of the comma-separated properties, one after another."""
    words: list[str] = []
    for name in properties.split(","):
        dss.Text.Command(f"? {element}.{name}")
        words += re.findall(r"[^\s,\[\]]+", dss.Text.Result())
    return words


def flat(matrix: Matrix) -> list[float]:
    """Column by column, each real part followed by its imaginary part."""
    return [part for entry in matrix.flatten(order="F") for part in (entry.real, entry.imag)]


def wiring() -> Iterator[Fact]:
    """The buses, nodes and open conductors of the active element."""
    element = dss.CktElement
    count = element.NumConductors()
    for end, bus in enumerate(element.BusNames()):
        yield f"{end + 1}@{bus.split('.')[0]}", element.NodeOrder()[end * count : (end + 1) * count]
        yield f"{end + 1}open", [element.IsOpen(end + 1, k + 1) for k in range(count)]


def impedances(kind: str) -> Iterator[Fact]:
    """What the active element's primitive admittance says of it."""
    count = dss.CktElement.NumConductors()
    order = count * dss.CktElement.NumTerminals()
    y = np.array(dss.CktElement.YPrim()).view(complex).reshape(order, order, order="F")
    if order == count:
        yield "leg", flat(np.array([-y[0, 1]] + [0] * (dss.CktElement.NumPhases() - 1)))
    elif kind not in ("vsource", "line"):
        yield "leg", flat(y[:count, 0])
    else:
        yield "ohms", flat(np.linalg.inv(-y[:count, count:]))
        shunt = 2 * (y[:count, :count] + y[:count, count:])
        # Beside a far larger series admittance, the shunt is lost in rounding.
        if kind == "line" and np.abs(shunt).max() > 1e-8 * np.abs(y).max():
            yield "shunt", flat(shunt)


def element_facts(element: str) -> Iterator[Fact]:
    """All that is compared of one circuit element."""
    kind = element.split(".")[0]
    dss.Circuit.SetActiveElement(element)
    if not dss.CktElement.Enabled():
        yield "enabled", [0]
        return
    connections = list(wiring())
    yield from connections
    if kind in BRANCHES and not any(any(flags) for name, flags in connections if name.endswith("open")):
        yield from impedances(kind)
    for properties in PROPERTIES.get(kind, []):
        yield properties, [float(word) for word in words_of(element, properties)]
    if kind == "transformer":
        yield "deltas", [word == "delta" for word in words_of(element, "conns")]


def facts(script: Path) -> Iterator[Fact]:
    """Run the script and go through its elements and load shapes."""
    dss.Text.Command("clear")
    dss.Text.Command("set defaultbasefrequency=60")
    dss.Text.Command(f'redirect "{script.resolve()}"')
    dss.Text.Command("makebuslist")
    dss.Solution.BuildYMatrix(2, True)
    for element in map(str.lower, dss.Circuit.AllElementNames()):
        if element.split(".")[0] in (*BRANCHES, *PROPERTIES):
            yield from ((f"{element}:{name}", numbers) for name, numbers in element_facts(element))
    for shape in dss.LoadShape.AllNames()[1:]:
        for name in ("mult", "qmult", "interval"):
            yield f"loadshape.{shape}:{name}", [float(word) for word in words_of(f"loadshape.{shape}", name)]


def matches_stored(script: Path) -> bool:
    """Whether OpenDSS still gives the facts that are stored beside the script."""
    stored = [line.split() for line in script.with_suffix(".facts").read_text().splitlines()]
    fresh = list(facts(script))
    return len(stored) == len(fresh) and all(
        words[0] == name and np.allclose(np.array(words[1:], float), numbers, rtol=1e-8, atol=1e-12)
        for words, (name, numbers) in zip(stored, fresh, strict=True)
    )


def main() -> None:
    """Print the facts of the script named on the command line, or without one check all that are stored."""
    if len(sys.argv) > 1:
        for name, numbers in facts(Path(sys.argv[1])):
            print(name, *(f"{number + 0.0:.10g}" for number in numbers))
        return
    scripts = sorted((Path(__file__).resolve().parents[1] / "model" / "dss").glob("*.dss"))
    stale = [script.name for script in scripts if not matches_stored(script)]
    print(f"the stored facts of {len(scripts) - len(stale)} of {len(scripts)} scripts are OpenDSS's", *stale)
    sys.exit(1 if stale else 0)


if __name__ == "__main__":
    main()
