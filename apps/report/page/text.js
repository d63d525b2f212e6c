// Words, numbers and the elements that hold them. Strings only ever become text nodes, so no name can be markup.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat().filter((child) => child || child === 0));
  return made;
}

function byId(id) {
  return document.getElementById(id);
}

function note(...sentences) {
  return element("p", { className: "note" }, sentences.filter(Boolean).join(" "));
}

/** Adds a card to `parent`. Its head holds the title, and has room for controls. */
function addCard(parent, title, ...children) {
  const head = element("div", { className: "head" }, element("h3", {}, title));
  return parent.appendChild(element("figure", { className: "card" }, head, ...children));
}

function addGrid(parent, kind = "") {
  return parent.appendChild(element("div", { className: `grid ${kind}` }));
}

/** Empties a section, and gives it its heading. */
function startSection(id, title, remark) {
  const section = byId(id);
  section.querySelectorAll("canvas").forEach((canvas) => Chart.getChart(canvas)?.destroy());
  section.replaceChildren(element("h2", {}, title, remark && element("small", {}, remark)));
  return section;
}

function table(headings, rows) {
  const line = (tag, cells) => element("tr", {}, cells.map((cell) => element(tag, {}, cell)));
  const lines = [headings && line("th", headings), ...rows.map((cells) => line("td", cells))];
  return element("div", { className: "scroll" }, element("table", {}, lines));
}

function chooser(label, options, onChoice) {
  const select = element("select", { ariaLabel: label }, options.map((text) => element("option", {}, text)));
  select.onchange = () => onChoice(select.selectedIndex);
  return select;
}

/** Without text, it hides the tip. */
function showTip(event, text) {
  const tip = byId("tip");
  tip.hidden = !text;
  tip.textContent = text ?? "";
  const fitsRight = event.clientX + tip.offsetWidth + 30 < innerWidth;
  tip.style.left = `${Math.max(0, fitsRight ? event.clientX + 14 : event.clientX - tip.offsetWidth - 14)}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
}

/** `describe(x, y)` gives the text for a place on the canvas, if there is any. */
function addTips(canvas, describe) {
  canvas.addEventListener("pointermove", (event) => showTip(event, describe(event.offsetX, event.offsetY)));
  canvas.addEventListener("pointerleave", (event) => showTip(event));
}

const numberFormats = [];

function fixed(value, digits = 0) {
  if (!Number.isFinite(value)) {
    return "–";
  }
  numberFormats[digits] ??=
    new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  return numberFormats[digits].format(Number(value.toFixed(digits)) + 0).replace("-", "−");
}

/** With as many decimals as suit its size. */
function amount(value) {
  const size = Math.abs(value);
  return fixed(value, size >= 10000 || Number.isInteger(value) ? 0 : size >= 100 ? 1 : size >= 1 ? 2 : 3);
}

function perUnit(value) {
  return fixed(value, 4);
}

function scientific(value) {
  return !Number.isFinite(value) || value === 0 ? fixed(value) : value.toExponential(1).replaceAll("-", "−");
}

/** With two or three significant digits. */
function percent(share) {
  const size = Math.abs(100 * share);
  if (!Number.isFinite(share) || size < 1e-8) {
    return Number.isFinite(share) ? "0%" : "–";
  }
  const digits = Math.max(0, (size < 1 ? 1 : 2) - Math.floor(Math.log10(size)));
  return `${fixed(100 * share, digits).replace(/(\.\d*?)0+$/, "$1").replace(/\.$/, "")}%`;
}

function counted(count, singular, plural = `${singular}s`) {
  return `${fixed(count)} ${count === 1 ? singular : plural}`;
}

function shortened(name, most = 22) {
  return name.length > most ? `${name.slice(0, most - 1)}…` : name;
}

/** The time from the start of the horizon to that of a step. */
function clock(step) {
  const seconds = Math.round(step * run.step_minutes * 60);
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  const day = summary.steps * run.step_minutes > 1440 ? `day ${Math.floor(seconds / 86400) + 1} ` : "";
  const end = Number.isInteger(run.step_minutes) ? "" : `:${two(seconds % 60)}`;
  return `${day}${two((seconds / 3600) % 24)}:${two((seconds / 60) % 60)}${end}`;
}

function stepName(step) {
  return `step ${step}, ${clock(step)}`;
}

function scenarioRemark() {
  return hasScenarios || run.shard ? `scenario ${view.scenario.number}` : "";
}
