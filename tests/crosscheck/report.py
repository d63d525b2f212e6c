"""Opens reports of every kind of results file in headless Chromium, and works their controls.

With --picture PAGE.html FILE.png it only takes a picture of the top of a report.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import h5py
from browser.chromium import Tab, headless_tab

DATA = Path(__file__).resolve().parents[2] / "data"
MARKUP = "</script><!--<script>window.hit=1</script><img src=x onerror='window.hit=1'>&lt;\u2028"
BUS = "</script><img src=x onerror='hit=1'>"
CLEAR_DAY = f"horizon.profiles={DATA}/profiles/clear_24.csv"
DRAWS = ("scenarios.load_sigma=0.1", "limits.voltage=0.9,1.1")
SHARED = ("robust.enabled=true", "robust.inverters=held", "scenarios.load_sigma=0.3")

# The title of each card with a canvas, and how many of its pixels have a colour: axes and text are grey.
COLOURED_PIXELS = """[...document.querySelectorAll("canvas")].map((canvas) => {
    const bottom = Chart.getChart(canvas)?.chartArea.bottom ?? canvas.height;
    const copy = new OffscreenCanvas(canvas.width, bottom + 2).getContext("2d", { willReadFrequently: true });
    copy.drawImage(canvas, 0, 0);
    const { data } = copy.getImageData(0, 0, canvas.width, bottom + 2);
    let count = 0;
    for (let k = 0; k < data.length; k += 4) {
        count += data[k + 3] > 100 && Math.abs(data[k] - data[k + 2]) > 50;
    }
    return [canvas.closest(".card").querySelector("h3").textContent, count];
})"""
WORK_CONTROLS = """for (const control of document.querySelectorAll("select, input, button")) {
    if (control.options) control.selectedIndex = control.options.length - 1;
    if (control.max) control.value = control.max;
    for (const type of ["change", "input", "click"]) control.dispatchEvent(new Event(type));
}"""


@dataclass
class Kind:
    name: str
    commands: list[list[str]]
    says: tuple[str, ...]
    draws: tuple[str, ...] = ("Feeder map", "Voltage against distance")


def job(command: str, source: object, *keys: str, output: str = "out.h5", more: tuple[str, ...] = ()) -> list[str]:
    return [command, str(source), "-o", output, "--force", "--quiet", *more, *(f"--set={key}" for key in keys)]


def kinds() -> list[Kind]:
    small, matpower, studies = DATA / "ieee13/pv.dss", DATA / "case33/case33.m", DATA / "studies"
    many = (CLEAR_DAY, *DRAWS, "scenarios.count=40")
    shards = [
        job("flow", small, *many, "results.per_node=false", output=f"{k}.h5", more=(f"--shard={k}/2",)) for k in (0, 1)
    ]
    day = ("Feeder map", "Voltage against distance", "Voltage envelope", "Taps", "Capacitors")
    return [
        Kind(
            "monte_carlo",
            [job("solve", small, *many)],
            ("holds every limit", "Saving against the local controls", "32 of the 40 scenarios"),
            (*day, "Inverters: reactive power", "Objective", "Lowest voltage", "Gap by step", "Gaps of all scenarios"),
        ),
        Kind(
            "replay",
            [
                job("solve", small, CLEAR_DAY, DRAWS[1], output="plan.h5"),
                job("flow", small, *many, more=("--schedule=plan.h5",)),
            ],
            ("Chance of a violation", "of 40 trials"),
            (*day, "Chance of a violation at each step"),
        ),
        Kind(
            "merged",
            [*shards, ["merge", "0.h5", "1.h5", "-o", "out.h5", "--force"]],
            ("lowest and highest voltage",),
            day,
        ),
        Kind("storage", [job("solve", studies / "ieee13_storage.toml")], (), ("Storage: power",)),
        Kind("infeasible", [job("solve", matpower)], ("infeasible", "18: the low end", "diagram of its tree")),
        Kind(
            "no_net_energy",
            [job("solve", matpower, DRAWS[1], 'pv=[{bus="6", kw=3790, kva=4600}]')],
            ("no other saves more than 0.1% of the cost of the losses",),
        ),
        Kind(
            "no_common_schedule",
            [job("solve", small, *SHARED, "scenarios.count=4", "limits.voltage=0.98,1.03")],
            ("All scenarios share one schedule", "No common schedule was found that eases this"),
        ),
        Kind("diverged", [job("flow", matpower, "horizon.profiles=surge.csv")], ("diverged", "A gap is a power flow")),
        Kind("no_nodes", [job("flow", small, "results.per_node=false")], ("no node voltages",), ("Taps",)),
        Kind(
            "topologies",
            [job("flow", studies / "ieee123_topologies.toml", "robust.enabled=false")],
            ("from the tie",),
            day,
        ),
        Kind(
            "names",
            [
                job(
                    "solve",
                    "named.dss",
                    "limits.voltage=1.04,1.05",
                    "scenarios.count=2",
                    f"topology=[{{name={json.dumps(MARKUP)}}}]",
                )
            ],
            (MARKUP, f"{BUS}.1"),
        ),
    ]


def write_inputs(folder: Path) -> None:
    (folder / "surge.csv").write_text("load\n1\n0.5\n20\n1\n")
    feeder = f"""new "circuit.{BUS}" basekv=12.47
new line.a bus1=sourcebus bus2="{BUS}" length=3 units=km
new load.a bus1="{BUS}" kv=12.47 kw=3000
new "capacitor.{BUS}" bus1="{BUS}" kv=12.47 kvar=300
set voltagebases=[12.47]
calcvoltagebases
"""
    (folder / "named.dss").write_text(feeder)


def write_report(program: Path, folder: Path, kind: Kind) -> Path:
    page = folder / f"{kind.name}.html"
    for command in [*kind.commands, ["report", "out.h5", "-o", page.name]]:
        ended = subprocess.run([program, *command], cwd=folder, capture_output=True, text=True)
        if ended.returncode not in (0, 3):
            raise RuntimeError(f"{command}: {ended.stderr}")
    return page


def tip_faults(tab: Tab, results: Path) -> list[str]:
    """Points at the source on the map, whose tip must give the stored voltage of the selected case."""
    pointed = tab.evaluate("""(() => {
        const canvas = document.querySelector(".map"), box = canvas.getBoundingClientRect();
        for (let y = 0; y < box.height; y += 12) for (let x = 0; x < box.width; x += 12) {
            canvas.dispatchEvent(new PointerEvent("pointermove", { clientX: box.x + x, clientY: box.y + y }));
            if (!byId("tip").hidden) return [byId("tip").textContent, view.scenario.number, view.step];
        }
    })()""")
    tip, scenario, step = pointed
    with h5py.File(results) as file:
        if "voltage_pu" not in file:
            return []
        node, shown = tip.split("\n")[1].rsplit(": ", 1)
        stored = file["voltage_pu"][scenario, step, list(file["node"].asstr()).index(node)]
    return [] if abs(float(shown.split()[0]) - stored) < 7e-5 else [f"the map says {tip!r}, and the file {stored}"]


def faults(tab: Tab, page: Path, kind: Kind) -> list[str]:
    text = tab.evaluate("document.querySelector('main').textContent")
    found = [f"it does not say {words!r}" for words in kind.says if words not in text]
    found += [f"it says {word!r}" for word in ("undefined", "NaN", "Infinity", "[object ") if word in text]
    pixels = dict(tab.evaluate(COLOURED_PIXELS))
    found += [f"{title!r} is not drawn" for title in kind.draws if pixels.get(title, 0) < 50]
    tab.evaluate(WORK_CONTROLS)
    found += tip_faults(tab, page.with_name("out.h5"))
    if tab.evaluate("'hit' in window || document.images.length > 0 || document.scripts.length !== 3"):
        found.append("a name became markup")
    requested = {event["request"]["url"] for event in tab.seen("Network.requestWillBeSent")}
    found += [f"it asks for {url}" for url in requested - {page.as_uri()}] + tab.errors()
    if tab.evaluate("fetch('data:,').then(() => true, () => false)"):
        found.append("its policy lets it load")
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/voltcone"))
    parser.add_argument("--screenshots", type=Path, help="a folder for a picture of each whole page")
    parser.add_argument("--picture", type=Path, nargs=2)
    arguments = parser.parse_args()
    failed = False
    with tempfile.TemporaryDirectory() as scratch, headless_tab() as tab:
        if arguments.picture:
            tab.open(arguments.picture[0])
            arguments.picture[1].write_bytes(tab.screenshot("#feeder"))
            return 0
        write_inputs(Path(scratch))
        for kind in kinds():
            page = write_report(arguments.program.resolve(), Path(scratch).resolve(), kind)
            tab.open(page)
            if arguments.screenshots:
                arguments.screenshots.mkdir(parents=True, exist_ok=True)
                (arguments.screenshots / f"{kind.name}.png").write_bytes(tab.screenshot())
            found = faults(tab, page, kind)
            print(f"{kind.name}:", "; ".join(found) or "ok")
            failed = failed or bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
