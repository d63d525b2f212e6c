// Colour scales, and the chart of many devices against time.

/** Colours that stay in order under colour blindness: from brown through a neutral to blue, or from light to dark. */
const divergingColours = ["#8c2d04", "#e6821e", "#d8d2c0", "#5ba3d0", "#08458c"];
const risingColours = ["#eef2f6", "#74b3d8", "#08458c"];

class ColourScale {
  constructor(colours, low, high) {
    Object.assign(this, { colours, low, high });
    const parts = colours.map((colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16)));
    this.shades = Array.from({ length: 129 }, (_, k) => {
      const place = (k / 128) * (colours.length - 1);
      const from = Math.min(Math.floor(place), colours.length - 2);
      const mixed = parts[from].map((part, c) => Math.round(part + (place - from) * (parts[from + 1][c] - part)));
      return `rgb(${mixed})`;
    });
  }

  of(value) {
    const share = (value - this.low) / (this.high - this.low || 1);
    return this.shades[Math.round(128 * Math.min(1, Math.max(0, share)))];
  }

  key(format, unit) {
    const ramp = element("i", { className: "ramp" });
    ramp.style.background = `linear-gradient(to right, ${this.colours})`;
    return element("span", {}, format(this.low), ramp, `${format(this.high)} ${unit}`);
  }
}

/** `rows` has, for each name, a value for each of results.steps. */
function addHeatmap(card, names, rows, unit, format) {
  const [low, high] = rangeOf(...rows, [0]);
  const reach = Math.max(-low, high) || 1;
  const scale = low < 0 ? new ColourScale(divergingColours, -reach, reach) : new ColourScale(risingColours, 0, reach);
  const beforeDatasetsDraw = ({ ctx, scales: { x, y } }) => {
    const lefts = [...results.steps, summary.steps].map((step) => Math.round(x.getPixelForValue(step - 0.5)));
    const topOf = (row) => Math.round(y.top + (y.height * row) / rows.length);
    const seam = y.height / rows.length > 8 ? 1 : 0;
    rows.forEach((values, row) =>
      values.forEach((value, k) => {
        if (Number.isFinite(value) && lefts[k + 1] > lefts[k]) {
          ctx.fillStyle = scale.of(value);
          ctx.fillRect(lefts[k], topOf(row), lefts[k + 1] - lefts[k], topOf(row + 1) - topOf(row) - seam);
        }
      }));
  };
  const grid = { display: false };
  const y = { type: "category", labels: names.map((name) => shortened(name)), offset: true, grid };
  const chart = addChart(card, {
    type: "line",
    data: { datasets: [] },
    options: { scales: { x: { ...timeAxis(), grid }, y }, plugins: { legend: { display: false } } },
    plugins: [{ id: "cells", beforeDatasetsDraw }, stepCursor],
  });
  addTips(chart.canvas, (left, top) => {
    const row = Math.floor(((top - chart.scales.y.top) / chart.scales.y.height) * rows.length);
    const k = nearestIndex(results.steps, chart.scales.x.getValueForPixel(left));
    const isInside = rows[row] && left >= chart.chartArea.left;
    return isInside ? `${names[row]}\n${stepName(results.steps[k])}\n${format(rows[row][k])} ${unit}` : null;
  });
  card.append(element("div", { className: "key" }, scale.key(format, unit)));
}
