// Voltage against distance from the source, by phase.

const measures = {
  km: { title: "Distance from the source, km", unit: "km" },
  ohms: { title: "Line impedance from the source, Ω", unit: "Ω", why: "The feeder gives no lengths with units." },
  links: { title: "Branches from the source", unit: "branches", why: "The results file has no line lengths." },
};

class VoltageProfile {
  constructor(parent) {
    this.card = addCard(parent, "Voltage against distance");
    this.measure = measures[network.measure];
    // The datasets are empty and serve the legend. A plugin draws the lines, of which there may be thousands.
    const datasets = phases.map((phase, k) => {
      const colour = palette[k % palette.length];
      return { label: phaseName(phase), data: [], borderColor: colour, backgroundColor: colour };
    });
    this.chart = addChart(this.card, {
      type: "line",
      data: { datasets },
      options: { scales: { x: axis(this.measure.title), y: axis("") } },
      plugins: [{ id: "segments", beforeDatasetsDraw: (chart) => this.draw(chart) }, limitRules("y")],
    });
    const unmeasured = network.unmeasured > 0 &&
      `${counted(network.unmeasured, "line")} without a unit of length: counted as 0 km.`;
    this.card.append(note("The limits drawn are those of buses with a load, inverter or generator.",
      this.measure.why, unmeasured));
    addTips(this.chart.canvas, (x, y) => this.describe(x, y));
    view.on("scenario", () => this.update());
    view.on("step", () => this.chart.draw());
  }

  /** The axes cover all the scenario's steps, so that they hold still while the step changes. */
  update() {
    const distance = (view.scenario.distance ?? network.distance).values;
    this.distance = network.node_bus.map((bus) => distance[bus]);
    this.segments = closedLinks().flatMap(([from, to]) => nodesOfBus[to].flatMap((node) => {
      const alike = nodesOfBus[from].filter((other) => network.node_phase[other] === network.node_phase[node]);
      const start = alike.find((other) => network.node_conductor[other] === network.node_conductor[node]) ?? alike[0];
      return start === undefined ? [] : [[start, node]];
    }));
    this.chart.options.scales = {
      x: axis(this.measure.title, { min: 0, suggestedMax: rangeOf(distance)[1] }),
      y: voltageAxis("Voltage, pu", ...voltageSources().map((source) => source.values)),
    };
    this.chart.update();
  }

  draw(chart) {
    const { ctx, scales: { x, y } } = chart;
    const left = this.distance?.map((distance) => x.getPixelForValue(distance));
    const tops = left ? voltageLayers().map((layer) => layer.map((voltage) => y.getPixelForValue(voltage))) : [];
    this.points = { left, tops };
    const radius = nodeCount > 2000 ? 0.7 : nodeCount > 150 ? 1.6 : 2.5;
    ctx.save();
    phases.forEach((phase, k) => {
      const colour = chart.data.datasets[k].borderColor;
      Object.assign(ctx, { strokeStyle: colour, fillStyle: colour, lineWidth: Math.min(1.5, radius) });
      for (const top of chart.isDatasetVisible(k) ? tops : []) {
        const isShown = (node) => network.node_phase[node] === phase && Number.isFinite(top[node]);
        ctx.beginPath();
        for (const [from, to] of this.segments.filter((ends) => ends.every(isShown))) {
          ctx.moveTo(left[from], top[from]);
          ctx.lineTo(left[to], top[to]);
        }
        ctx.stroke();
        top.forEach((at, node) =>
          isShown(node) && ctx.fillRect(left[node] - radius, at - radius, 2 * radius, 2 * radius));
      }
    });
    ctx.restore();
  }

  describe(x, y) {
    const { left, tops } = this.points;
    const isVisible = (node) => this.chart.isDatasetVisible(phases.indexOf(network.node_phase[node]));
    const away = (node) =>
      (isVisible(node) ? Math.min(...tops.map((top) => Math.hypot(left[node] - x, top[node] - y))) : NaN);
    const node = indexOfLeast(nodeCount, away);
    const place =
      `${phaseName(network.node_phase[node])}, ${amount(this.distance[node])} ${this.measure.unit} from the source`;
    return away(node) < 16 ? `${describeNode(node)}\n${place}` : null;
  }
}
