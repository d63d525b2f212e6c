// The kinds of chart that the sections share, on Chart.js.

// Okabe and Ito's colours, which stay apart under colour blindness.
const blue = "#0072b2";
const orange = "#e69f00";
const green = "#009e73";
const vermilion = "#d55e00";
const ink = "#1c2733";
const grey = "#7c8794";
const palette = [blue, orange, green, "#cc79a7", "#56b4e9", vermilion, ink, grey];
const dashes = [5, 4];

Object.assign(Chart.defaults, { animation: false, maintainAspectRatio: false, color: "#5a6775", locale: "en-US" });
Chart.defaults.borderColor = "#e9edf1";
Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.font.size = 11;
Chart.defaults.plugins.tooltip.backgroundColor = `${ink}ee`;
Chart.defaults.plugins.legend.position = "bottom";
Object.assign(Chart.defaults.plugins.legend.labels, { boxWidth: 18, boxHeight: 2, filter: (item) => item.text });

function font(size) {
  return `${size}px ${Chart.defaults.font.family}`;
}

function axis(title, options = {}) {
  return { type: "linear", title: { display: true, text: title }, ...options };
}

/** Counts in steps, and is marked at round times. */
function timeAxis() {
  const minutes = [1, 5, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080, 43200, 86400];
  const isLong = summary.steps * run.step_minutes > 1440;
  const rough = Math.ceil(summary.steps / (isLong ? 5 : 8));
  const stride = minutes.map((m) => m / run.step_minutes).find((n) => n >= rough && Number.isInteger(n)) ?? rough;
  const marks = Array.from({ length: Math.ceil(summary.steps / stride) }, (_, k) => k * stride);
  const label = (step) => (stride * run.step_minutes < 1440 ? clock(step) : clock(step).replace(/ [\d:]+$/, ""));
  return axis("Time from the start", {
    min: -0.5,
    max: summary.steps - 0.5,
    afterBuildTicks: (scale) => (scale.ticks = marks.map((value) => ({ value }))),
    ticks: { maxRotation: 0, autoSkipPadding: 10, callback: label },
  });
}

function strokeLine(context, x0, y0, x1, y1, colour, width = 1, dash = []) {
  context.save();
  Object.assign(context, { strokeStyle: colour, lineWidth: width, lineCap: dash.length ? "butt" : "round" });
  context.setLineDash(dash);
  context.beginPath();
  context.moveTo(x0, y0);
  context.lineTo(x1, y1);
  context.stroke();
  context.restore();
}

/** A plugin that draws labelled lines across the chart, from [value, label] pairs on the axis "x" or "y". */
function rules(along, marks) {
  const afterDatasetsDraw = ({ ctx, chartArea: { left, right, top, bottom }, scales }) => {
    for (const [value, label] of marks) {
      const at = scales[along].getPixelForValue(value);
      const isInside = along === "y" ? at >= top - 1 && at <= bottom + 1 : at >= left - 1 && at <= right + 1;
      if (!isInside) {
        continue;
      }
      strokeLine(ctx, ...(along === "y" ? [left, at, right, at] : [at, top, at, bottom]), ink, 1, [2, 3]);
      const toLeft = along === "y" || at > (left + right) / 2;
      ctx.save();
      Object.assign(ctx, { fillStyle: ink, font: font(10), textAlign: toLeft ? "right" : "left" });
      const below = at > (top + bottom) / 2 && at + 12 < bottom;
      const place = along === "y" ? [right - 4, below ? at + 12 : at - 4] : [at + (toLeft ? -4 : 4), top + 10];
      ctx.fillText(label, ...place);
      ctx.restore();
    }
  };
  return { id: "rules", afterDatasetsDraw };
}

function limitRules(along) {
  return rules(along, (run.limits ?? []).map((limit) => [limit, `limit ${limit}`]));
}

/** Takes in the values and any limit that is near them, with a margin. */
function voltageAxis(title, ...lists) {
  let [low, high] = rangeOf(...lists);
  [low, high] = rangeOf([low, high], (run.limits ?? []).filter((limit) => limit > low - 0.1 && limit < high + 0.1));
  const margin = Math.max(0.002, 0.06 * (high - low));
  return axis(title, { min: low - margin, max: high + margin, ticks: { includeBounds: false } });
}

/** A plugin that marks the step on show, and picks another at a click. */
const stepCursor = {
  id: "stepCursor",
  afterDatasetsDraw({ ctx, chartArea, scales }) {
    const x = scales.x.getPixelForValue(view.step);
    strokeLine(ctx, x, chartArea.top, x, chartArea.bottom, `${ink}55`);
  },
  afterEvent(chart, { event, inChartArea, replay }) {
    if (event.type === "click" && inChartArea && !replay) {
      view.showStep(chart.scales.x.getValueForPixel(event.x));
    }
  },
};

view.on("step", () =>
  Object.values(Chart.instances).forEach((chart) => chart.config.plugins?.includes(stepCursor) && chart.draw()));

function addChart(card, config) {
  const canvas = element("canvas", { role: "img", ariaLabel: card.querySelector("h3").textContent });
  card.append(element("div", { className: "plot" }, canvas));
  return new Chart(canvas, config);
}

/** A dataset of a time chart, from a value for each of results.steps. */
function line(label, values, colour, options = {}) {
  const data = results.steps.map((x, k) => ({ x, y: values[k] }));
  // A value between two that are missing has no line to show it.
  const isAlone = (k) => !Number.isFinite(values[k - 1]) && !Number.isFinite(values[k + 1]);
  const pointRadius = data.map((_, k) => (isAlone(k) ? 2.5 : 0));
  const borderWidth = data.length > 300 ? 1 : 2;
  return { label, data, borderColor: colour, backgroundColor: colour, borderWidth, pointRadius, ...options };
}

/** The two datasets of a shaded band. */
function band(label, low, high, colour) {
  const plain = { borderWidth: 0, pointRadius: 0, pointHoverRadius: 0, order: 1, backgroundColor: `${colour}30` };
  return [
    line("", low, colour, { ...plain, tip: `${label}, least` }),
    line(label, high, colour, { ...plain, tip: `${label}, greatest`, fill: "-1" }),
  ];
}

function addTimeChart(card, datasets, y, { format = amount, plugins = [], type = "line" } = {}) {
  const callbacks = {
    title: ([item]) => item && stepName(item.parsed.x),
    label: ({ dataset, parsed }) => `${dataset.tip ?? dataset.label}: ${format(parsed.y)}`,
  };
  return addChart(card, {
    type,
    data: { datasets },
    options: {
      scales: { x: { ...timeAxis(), offset: false, grid: { offset: false }, stacked: y.stacked }, y },
      interaction: { mode: "index", intersect: false },
      plugins: { tooltip: { callbacks }, legend: { display: datasets.length > 1 || type === "line" } },
    },
    plugins: [stepCursor, ...plugins],
  });
}

function addBarChart(card, names, values, title, format = amount) {
  const x = { grid: { display: false }, ticks: { callback: (k) => shortened(names[k], 16) } };
  const callbacks = { label: (item) => `${title}: ${format(item.parsed.y)}` };
  const bars = { data: [...values], backgroundColor: blue, maxBarThickness: 40, minBarLength: 1 };
  const ticks = values.every(Number.isInteger) ? { precision: 0 } : {};
  return addChart(card, {
    type: "bar",
    data: { labels: names, datasets: [bars] },
    options: {
      scales: { x, y: axis(title, { ticks }) },
      interaction: { mode: "index", intersect: false },
      plugins: { legend: { display: false }, tooltip: { callbacks } },
    },
  });
}

/** `bins` is a Histogram of scan.hpp. With `whole`, its values are whole numbers; `marks` are for rules(). */
function addHistogram(card, bins, title, { of = "Scenarios", format, whole = false, marks = [], ticks = {} } = {}) {
  const { start, width, counts } = bins;
  const edge = format ?? ((value) => fixed(value, Math.max(0, -Math.floor(Math.log10(width) + 1e-9))));
  const first = start - (whole ? 0.5 : 0);
  const margin = width * Math.max(1, (12 - counts.length) / 2);
  const span = (k) => [start + k * width, start + (k + 1) * width - (whole ? 1 : 0)];
  const callbacks = {
    title: ([item]) => item && [...new Set(span(item.dataIndex).map((value) => edge(value)))].join(" to "),
    label: (item) => `${of}: ${fixed(item.parsed.y)}`,
  };
  const data = counts.map((count, k) => ({ x: first + (k + 0.5) * width, y: count || null }));
  const x = axis(title, {
    min: start >= 0 ? Math.max(first - margin, whole ? -0.5 : 0) : first - margin,
    max: first + counts.length * width + margin,
    offset: false,
    grid: { offset: false },
    ticks: { includeBounds: false, maxRotation: 0, maxTicksLimit: 6, ...(whole ? { precision: 0 } : {}), ...ticks },
  });
  // Chart.js takes the width of a bar from its neighbour's place, so each end has an empty one.
  data.push({ x: first + (counts.length + 0.5) * width, y: null });
  return addChart(card, {
    type: "bar",
    data: { datasets: [{ data, backgroundColor: blue, categoryPercentage: 1, barPercentage: 0.9, minBarLength: 2 }] },
    options: {
      scales: { x, y: axis(of, { ticks: { precision: 0 }, grace: "8%" }) },
      interaction: { mode: "index", intersect: false },
      plugins: { legend: { display: false }, tooltip: { callbacks } },
    },
    plugins: [rules("x", marks)],
  });
}
