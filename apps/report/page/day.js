// The course of the horizon: the voltage envelope within its limits, and the power drawn and lost.

function bandOf(label, dataset, colour) {
  const [low, high] = results.bands[dataset];
  return hasScenarios || results.steps.length < summary.steps ? band(label, low.values, high.values, colour) : [];
}

function ownControls(label, dataset, tip = label) {
  const values = view.scenario.series[`baseline_${dataset}`]?.values;
  return hasValues(values) ? [line(label, values, grey, { borderDash: dashes, borderWidth: 1.5, tip })] : [];
}

function addEnvelope(grid) {
  const { vmin_pu: lowest, vmax_pu: highest } = view.scenario.series;
  const all = hasScenarios ? "all scenarios" : "all steps";
  const datasets = [
    line("Highest", highest.values, blue),
    line("Lowest", lowest.values, vermilion),
    ...ownControls("Local controls", "vmax_pu", "Highest, local controls"),
    ...ownControls("", "vmin_pu", "Lowest, local controls"),
    ...bandOf(`Highest, ${all}`, "vmax_pu", blue),
    ...bandOf(`Lowest, ${all}`, "vmin_pu", vermilion),
  ];
  const card = addCard(grid, "Voltage envelope");
  const y = voltageAxis("Voltage, pu", ...datasets.map(({ data }) => data.map((point) => point.y)));
  addTimeChart(card, datasets, y, { format: perUnit, plugins: [limitRules("y")] });
  card.append(note("Over the buses that have a load, inverter or generator.",
    lowest.values.some(Number.isNaN) && "A gap is a power flow that diverged."));
}

function addPower(grid, title, dataset) {
  addTimeChart(addCard(grid, title), [
    line(isSolve ? "Optimised" : title, view.scenario.series[dataset].values, blue),
    ...ownControls("Local controls", dataset),
    ...bandOf(hasScenarios ? "All scenarios" : "All steps", dataset, blue),
  ], axis("kW"));
}

function showDay() {
  if (!hasHorizon || !hasValues(results.bands.source_kw[0].values)) {
    return;
  }
  const grid = addGrid(startSection("day", "Through the horizon", scenarioRemark()));
  addEnvelope(grid);
  addPower(grid, "Power from the source", "source_kw");
  addPower(grid, "Losses", "losses_kw");
  const price = results.by_step.step_price?.values;
  if (isSolve && price?.some((value) => value !== price[0])) {
    addTimeChart(addCard(grid, "Price"),
      [line("Price at the source", price, blue, { stepped: "middle" })], axis("Cost per kWh"));
  }
}
