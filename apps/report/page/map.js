// The feeder from above, coloured by voltage.

/** More would hide the colours. */
const mostRings = 50;

const deviceMarks = [
  ["inverter", "◆", "PV"],
  ["storage", "▲", "storage"],
  ["generator", "▼", "generator"],
  ["svc", "★", "SVC"],
].filter(([kind]) => results.devices[kind]?.buses);

/** Each says which nodes count, and which of two voltages is the more telling. */
const colourings = [
  { name: "Farthest from 1 pu", score: (voltage) => Math.abs(voltage - 1) },
  { name: "Lowest phase", score: (voltage) => -voltage },
  { name: "Highest phase", score: (voltage) => voltage },
  ...phases.map((phase) => ({ name: phaseName(phase), score: (voltage) => Math.abs(voltage - 1), phase })),
];

/** Even about 1 pu, and the same in every case. It reaches the run's extremes, and its limits up to 0.05 pu away. */
function voltageColours() {
  const away = (voltage) => Math.abs((voltage ?? 1) - 1);
  const ofLimits = Math.min(0.05, Math.max(0.01, ...(run.limits ?? [0]).map(away)));
  const farthest = Math.max(ofLimits, away(summary.vmin_pu), away(summary.vmax_pu));
  const reach = Math.min(0.2, Math.ceil(100 * farthest - 0.01) / 100);
  return new ColourScale(divergingColours, 1 - reach, 1 + reach);
}

class FeederMap {
  constructor(parent) {
    this.canvas = element("canvas", { className: "map", role: "img", ariaLabel: "Map of the feeder" });
    this.key = element("div", { className: "key" });
    this.note = note();
    this.colouring = colourings[0];
    this.scale = voltageColours();
    const card = addCard(parent, "Feeder map", element("div", { className: "plot" }, this.canvas), this.key, this.note);
    card.firstChild.append(...this.controls());
    this.listen();
    this.fit();
    new ResizeObserver(() => this.draw()).observe(this.canvas);
    view.on("step", () => this.update());
  }

  controls() {
    const button = (text, title, onclick) => element("button", { title, ariaLabel: title, onclick }, text);
    const choice = chooser("Colour by", colourings.map(({ name }) => name), (index) => {
      this.colouring = colourings[index];
      this.update();
    });
    return [
      phases.length > 1 && voltageSources().length ? choice : "",
      button("+", "Zoom in (or Ctrl and the wheel)", () => this.zoomBy(1.6)),
      button("−", "Zoom out", () => this.zoomBy(1 / 1.6)),
      button("Fit", "Show the whole feeder", () => this.fit()),
    ];
  }

  listen() {
    this.canvas.addEventListener("pointermove", (event) => {
      if (event.buttons === 1) {
        this.centre[0] -= event.movementX / this.pixelsPerUnit();
        this.centre[1] += event.movementY / this.pixelsPerUnit();
        this.draw();
      }
    });
    this.canvas.addEventListener("wheel", (event) => {
      if (event.ctrlKey || event.metaKey) {
        event.preventDefault();
        this.zoomBy(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
      }
    }, { passive: false });
    addTips(this.canvas, (x, y) => this.describe(x, y));
  }

  fit() {
    const ranges = [rangeOf(network.x.values), rangeOf(network.y.values)];
    this.extent = ranges.map(([low, high]) => high - low);
    this.centre = ranges.map(([low, high]) => (low + high) / 2);
    this.zoom = 1;
    this.draw();
  }

  pixelsPerUnit() {
    const room = [this.canvas.clientWidth, this.canvas.clientHeight].map((size) => size - 46);
    const fitted = Math.min(room[0] / this.extent[0], room[1] / this.extent[1]);
    return this.zoom * (Number.isFinite(fitted) ? fitted : 1);
  }

  /** Keeps the point at (x, y) in its place. */
  zoomBy(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    const before = this.pixelsPerUnit();
    this.zoom = Math.min(300, Math.max(1, this.zoom * factor));
    const shift = 1 / before - 1 / this.pixelsPerUnit();
    this.centre[0] += (x - this.canvas.clientWidth / 2) * shift;
    this.centre[1] -= (y - this.canvas.clientHeight / 2) * shift;
    this.draw();
  }

  update() {
    const { score, phase } = this.colouring;
    this.voltages = new Float64Array(network.buses.length).fill(NaN);
    const violations = new Float64Array(network.buses.length);
    for (const layer of voltageLayers()) {
      layer.forEach((voltage, node) => {
        const bus = network.node_bus[node];
        if (Number.isFinite(voltage) && (phase === undefined || network.node_phase[node] === phase)) {
          this.voltages[bus] = score(this.voltages[bus]) >= score(voltage) ? this.voltages[bus] : voltage;
          violations[bus] = Math.max(violations[bus], violationAt(node, voltage));
        }
      });
    }
    this.pastLimit = [...violations.keys()].filter((bus) => violations[bus] > 0);
    this.pastLimit.sort((a, b) => violations[b] - violations[a]);
    this.explain();
    this.draw();
  }

  explain() {
    const past = this.pastLimit.length;
    const marks = [
      "■ source",
      ...deviceMarks.map(([, sign, name]) => `${sign} ${name}`),
      past > 0 && `◯ past a limit (${past > mostRings ? `the worst ${mostRings} of ` : ""}${fixed(past)})`,
      view.scenario.open_links?.length > 0 && "┄ open",
    ];
    const ramp = voltageSources().length ? this.scale.key((value) => fixed(value, 2), "pu") : "";
    this.key.replaceChildren(ramp, ...marks.filter(Boolean).map((mark) => element("span", {}, mark)));
    const unplaced = network.buses.length - network.placed;
    const layout = network.placed === 0 ? "The feeder has no coordinates, or too few: this is a diagram of its tree."
      : unplaced > 0 ? `${counted(unplaced, "bus has", "buses have")} no coordinates, and a computed place.` : "";
    this.note.textContent = `${layout} ${voltageCaveats()}`.trim();
  }

  draw() {
    if (!this.voltages) {
      return;
    }
    const { clientWidth: width, clientHeight: height } = this.canvas;
    Object.assign(this.canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const context = this.canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    const pixels = this.pixelsPerUnit();
    this.left = network.x.values.map((x) => width / 2 + (x - this.centre[0]) * pixels);
    this.top = network.y.values.map((y) => height / 2 - (y - this.centre[1]) * pixels);
    const radius = Math.min(5, Math.max(1.1, 42 * Math.sqrt(this.zoom / network.buses.length)));
    this.drawNetwork(context, radius);
    this.drawMarks(context, radius);
  }

  /** One path for each colour, as thousands of small ones would be slow. */
  drawNetwork(context, radius) {
    const paths = new Map();
    const pathOf = (voltage) => {
      const colour = Number.isFinite(voltage) ? this.scale.of(voltage) : "#c3cad2";
      return paths.get(colour) ?? paths.set(colour, { links: new Path2D(), buses: new Path2D() }).get(colour);
    };
    for (const [from, to] of closedLinks()) {
      const { links } = pathOf((this.voltages[from] + this.voltages[to]) / 2);
      links.moveTo(this.left[from], this.top[from]);
      links.lineTo(this.left[to], this.top[to]);
    }
    const hasDots = radius > 1.5;
    this.voltages.forEach((voltage, bus) => hasDots && this.addCircle(pathOf(voltage).buses, bus, radius));
    context.lineWidth = Math.max(1.5, 0.7 * radius);
    paths.forEach(({ links }, colour) => Object.assign(context, { strokeStyle: colour }).stroke(links));
    Object.assign(context, { strokeStyle: `${ink}66`, lineWidth: 0.6 });
    paths.forEach(({ buses }, colour) => {
      Object.assign(context, { fillStyle: colour }).fill(buses);
      context.stroke(buses);
    });
    for (const link of view.scenario.open_links ?? []) {
      const [from, to] = [network.link_from[link], network.link_to[link]];
      strokeLine(context, this.left[from], this.top[from], this.left[to], this.top[to], ink, 1.5, [2, 3]);
    }
  }

  addCircle(path, bus, radius) {
    path.moveTo(this.left[bus] + radius, this.top[bus]);
    path.arc(this.left[bus], this.top[bus], radius, 0, 2 * Math.PI);
  }

  drawMarks(context, radius) {
    const rings = new Path2D();
    this.pastLimit.slice(0, mostRings).forEach((bus) => this.addCircle(rings, bus, radius + 3.5));
    Object.assign(context, { strokeStyle: ink, lineWidth: 1 }).stroke(rings);
    Object.assign(context, { fillStyle: ink, textAlign: "center", textBaseline: "middle", font: font(7 + radius) });
    for (const [kind, sign] of deviceMarks) {
      for (const bus of new Set(results.devices[kind].buses.values)) {
        context.fillText(sign, this.left[bus] + radius + 3, this.top[bus] - radius - 3);
      }
    }
    context.fillRect(this.left[network.source] - 5, this.top[network.source] - 5, 10, 10);
    this.drawNames(Object.assign(context, { fillStyle: "#5a6775", font: font(10) }), radius);
  }

  /** Once few buses are in sight, and only where a name does not run into another. */
  drawNames(context, radius) {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const isInSight = (bus) =>
      this.left[bus] > 0 && this.left[bus] < width && this.top[bus] > 0 && this.top[bus] < height;
    const buses = [...network.buses.keys()].filter(isInSight);
    const written = [];
    for (const bus of buses.length <= 60 ? buses : []) {
      const name = shortened(network.buses[bus]);
      const half = context.measureText(name).width / 2 + 2;
      const [x, y] = [Math.min(Math.max(this.left[bus], half), width - half), this.top[bus] + radius + 11];
      if (written.every((other) => Math.abs(other.x - x) > other.half + half || Math.abs(other.y - y) > 11)) {
        written.push({ x, y, half });
        context.fillText(name, x, y);
      }
    }
  }

  describe(x, y) {
    const away = (bus) => Math.hypot(this.left[bus] - x, this.top[bus] - y);
    const bus = indexOfLeast(network.buses.length, away);
    if (!(away(bus) < 16)) {
      return null;
    }
    const devices = deviceMarks.filter(([kind]) => results.devices[kind].buses.values.includes(bus));
    const heading = [`Bus ${network.buses[bus]}`, ...devices.map(([, , name]) => name)].join(", ");
    return [heading, ...nodesOfBus[bus].map(describeNode)].join("\n");
  }
}
