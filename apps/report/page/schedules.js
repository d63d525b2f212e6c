// What each tap, capacitor, inverter and store is set to.

/** Rounded, as packing leaves a whole position a little off. */
function tapPosition(ratio, device) {
  return Math.round((100 * (ratio - 1)) / results.devices.tap_winding.step[device]) / 100;
}

const scheduleCharts = [
  { kind: "tap_winding", dataset: "tap", title: "Taps", unit: "steps from neutral", convert: tapPosition },
  { kind: "capacitor_bank", dataset: "capacitor", title: "Capacitors", unit: "steps closed", asCells: true },
  { kind: "inverter", dataset: "inverter_kvar", title: "Inverters: reactive power", unit: "kvar supplied" },
  { kind: "inverter", dataset: "inverter_kw", title: "Inverters: real power", unit: "kW supplied" },
  { kind: "storage", dataset: "storage_kw", title: "Storage: power", unit: "kW supplied" },
  { kind: "storage", dataset: "storage_kwh", title: "Storage: energy at the end of the step", unit: "kWh" },
  { kind: "storage", dataset: "storage_kvar", title: "Storage: reactive power", unit: "kvar supplied" },
  { kind: "generator", dataset: "generator_kw", title: "Generators: real power", unit: "kW supplied" },
  { kind: "generator", dataset: "generator_kvar", title: "Generators: reactive power", unit: "kvar supplied" },
  { kind: "flexible", dataset: "flexible_kw", title: "Flexible loads", unit: "kW drawn" },
  { kind: "svc", dataset: "svc_kvar", title: "Static var compensators", unit: "kvar supplied" },
];

/** For each device that is shown, its value at each of results.steps. */
function deviceRows({ kind, dataset, convert = (value) => value }) {
  const { names } = results.devices[kind];
  const { values } = view.scenario.schedules[dataset].values;
  return names.map((_, device) => results.steps.map((__, k) => convert(values[k * names.length + device], device)));
}

/** A sentence for what is idle, bars for what never changes, lines for a few devices, and cells for many. */
function addSchedule(grid, chart) {
  const { count, kva } = results.devices[chart.kind];
  const names = results.devices[chart.kind].names.map((name) => name.replace(/^pvsystem\./, ""));
  const rows = deviceRows(chart);
  if (!rows.some(hasValues)) {
    return;
  }
  const isWhole = results.steps.length === summary.steps;
  if (isWhole && names.length === count && rows.every((row) => row.every((value) => value === 0))) {
    grid.after(note(`${chart.title}: 0 ${chart.unit} throughout.`));
    return;
  }
  const card = addCard(grid, chart.title);
  const isHeld = isWhole && rows.every((row) => row.every((value) => value === row[0]));
  if (isHeld) {
    addBarChart(card, names, rows.map(([value]) => value), chart.unit);
  } else if (chart.asCells || names.length > (results.steps.length > 300 ? 1 : palette.length)) {
    addHeatmap(card, names, rows, chart.unit, amount);
  } else {
    const lines = names.map((name, k) =>
      line(shortened(name), rows[k], palette[k], { stepped: "middle", tip: name, borderDash: k < 3 ? [] : [8, 2] }));
    addTimeChart(card, lines, axis(chart.unit, { ticks: { precision: chart.convert ? 0 : undefined } }));
  }
  card.append(note(isHeld && hasHorizon && "The same at every step.",
    names.length < count &&
      `The ${kva ? "largest" : "first"} ${fixed(names.length)} of ${fixed(count)} are shown.`));
}

function addInverterTotals(grid) {
  const total = (dataset) => view.scenario.schedules[dataset].total.values;
  addTimeChart(addCard(grid, `All ${counted(results.devices.inverter.count, "inverter")} together`), [
    line("Available, kW", total("inverter_available_kw"), ink, { stepped: "middle", borderDash: [2, 5] }),
    line("Supplied, kW", total("inverter_kw"), orange, { stepped: "middle" }),
    line("Supplied, kvar", total("inverter_kvar"), blue, { stepped: "middle" }),
  ], axis("kW and kvar"));
}

function addCompensators(grid) {
  const rows = Object.entries(summary.compensators).map(([name, set]) =>
    [name, ...[set.set_point, set.band, set.r, set.x].map((volts) => fixed(volts, 2))]);
  addCard(grid, "Line-drop compensators", table(["RegControl", "Set point, V", "Band, V", "R, V", "X, V"], rows),
    note(hasScenarios && `Those of scenario ${run.first_scenario}.`));
}

function showSchedules() {
  const charts = scheduleCharts.filter(({ dataset }) => view.scenario.schedules[dataset]);
  if (charts.length === 0) {
    return;
  }
  const grid = addGrid(startSection("schedules", hasHorizon ? "Schedules" : "Settings", scenarioRemark()));
  charts.forEach((chart) => addSchedule(grid, chart));
  if (hasHorizon && results.devices.inverter) {
    addInverterTotals(grid);
  }
  if (summary.compensators) {
    addCompensators(grid);
  }
}
