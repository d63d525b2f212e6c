// The run's figures in full, and where they come from.

const totalRows = [
  ["Objective", "objective", amount],
  ["Energy from the source, kWh", "source_kwh", amount],
  ["Losses, kWh", "losses_kwh", amount],
  ["Load, kWh", "load_kwh", amount],
  ["Curtailed, kWh", "curtailed_kwh", amount],
  ["Tap moves", "tap_changes", amount],
  ["Capacitor moves", "capacitor_changes", amount],
  ["Steps past a limit", "violating_steps", amount],
  ["Lowest voltage, pu", "vmin_pu", perUnit],
  ["Highest voltage, pu", "vmax_pu", perUnit],
  ["Worst violation, pu", "max_violation_pu", perUnit],
  ["Largest unbalance, %", "unbalance_index", amount],
];

function comparisonTable() {
  const ours = { ...summary, ...summary.compared };
  return table(["", "Optimised", "Local controls", "Change"], totalRows.map(([label, key, format]) => {
    const change = (ours[key] - summary.baseline[key]) / Math.abs(summary.baseline[key]);
    const isSum = key in summary.compared && Math.abs(summary.baseline[key]) > 1e-6;
    const signed = Math.abs(change) < 1e-6 ? "0%" : (change > 0 ? "+" : "") + percent(change);
    return [label, format(ours[key]), format(summary.baseline[key]), isSum ? signed : ""];
  }));
}

function addSweep(grid) {
  const rows = summary.sweep.map((point) =>
    [String(point.weight), point.status, perUnit(point.peak_pu),
      amount(point.losses_kwh), amount(point.load_kwh), amount(point.source_kwh)]);
  addCard(grid, "The sweep", table(["Weight", "Status", "Peak, pu", "Losses, kWh", "Load, kWh", "Source, kWh"], rows));
}

function addOperatingLimits(grid) {
  const rows = results.operating_limits.map(({ name, key, units, worst, rating, is_floor: isFloor }) => {
    const unit = { 1: "", percent: "%" }[units] ?? ` ${units}`;
    return [name, key, amount(worst) + unit, `${isFloor ? "≥" : "≤"} ${amount(rating)}${unit}`];
  });
  addCard(grid, "Operating limits nearest their rating", table(["Where", "Limit", "Worst case", "Rating"], rows));
}

function showTotals() {
  const grid = addGrid(startSection("totals", "Totals", hasScenarios && "sums are means per scenario"));
  if (hasBaseline) {
    addCard(grid, "Against the local controls", comparisonTable(), note(
      "The same cases under the feeder's own regulator, capacitor and inverter controls.",
      "These may pass the limits, and move taps that the study holds fixed, so they can cost less than the optimum.",
      summary.baseline.scenarios < summary.scenarios &&
        `The sums are of the ${counted(summary.baseline.scenarios, "scenario")} that converged both ways.`));
  } else {
    const rows =
      totalRows.filter(([, key]) => key in summary).map(([label, key, format]) => [label, format(summary[key])]);
    addCard(grid, "The run", table(null, rows));
  }
  if (summary.sweep) {
    addSweep(grid);
  }
  if (results.operating_limits.length > 0) {
    addOperatingLimits(grid);
  }
  const facts = ["file", "feeder_format", "feeder_checksum", "program_version", "backend"];
  const labels = ["Results file", "Feeder's format", "Feeder's checksum", "Written by Voltcone", "Back end"];
  addCard(grid, "Where this comes from", table(null, facts.map((fact, k) => [labels[k], run[fact]])),
    note("The unit of cost is kWh times the study's weights and prices."),
    element("details", {}, element("summary", {}, "The study, with its defaults"), element("pre", {}, run.study)));
}
