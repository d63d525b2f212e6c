// How the figures spread over all the scenarios of the file.

const spreadFigures = [
  { key: "objective", title: "Objective", unit: "cost" },
  { key: "saving", title: "Saving against the local controls", unit: "cost" },
  { key: "source_kwh", title: "Energy from the source", unit: "kWh" },
  { key: "losses_kwh", title: "Losses", unit: "kWh" },
  { key: "vmin_pu", title: "Lowest voltage", unit: "pu", hasLimits: true },
  { key: "vmax_pu", title: "Highest voltage", unit: "pu", hasLimits: true },
  { key: "curtailed_kwh", title: "Curtailed energy", unit: "kWh", mayBeNone: true },
  { key: "max_violation_pu", title: "Worst violation", unit: "pu", mayBeNone: true },
];

function addDistributions(grid) {
  for (const { key, title, unit, hasLimits, mayBeNone } of spreadFigures) {
    const bins = results.histograms[key];
    if (!bins?.counts.length || (mayBeNone && bins.counts.length === 1 && bins.start === 0)) {
      continue;
    }
    const card = addCard(grid, title);
    const marks = hasLimits ? (run.limits ?? []).map((limit) => [limit, `limit ${limit}`]) : [];
    addHistogram(card, bins, unit, { marks });
    card.append(note(bins.missing > 0 &&
      `Without ${counted(bins.missing, "scenario")} in which a power flow diverged.`));
  }
}

function addQuantiles(grid) {
  const spreads = summary.monte_carlo;
  const levels = [[0, "Least"], [0.05, "5%"], [0.5, "Median"], [0.95, "95%"], [1, "Greatest"]];
  const rows = spreadFigures.filter(({ key }) => spreads[key]).map(({ key, title, unit }) => {
    const { mean, quantiles } = spreads[key];
    const values = [mean, ...levels.map(([level]) => quantiles[spreads.probabilities.indexOf(level)])];
    return [unit === "cost" ? title : `${title}, ${unit}`, ...values.map(unit === "pu" ? perUnit : amount)];
  });
  addCard(grid, "Quantiles", table(["", "Mean", ...levels.map(([, name]) => name)], rows));
}

function addBusyLimits(grid) {
  const rows = summary.monte_carlo.nodes_at_limit.map(({ node, limit, end, cases }) =>
    [node, `${limit}, ${end}`, fixed(cases), percent(cases / (summary.scenarios * summary.steps))]);
  addCard(grid, "Limits most often reached or passed",
    rows.length ? table(["Where", "Limit", "Cases", "Share"], rows) : note("No case reaches a limit."));
}

function addChancesByStep(grid) {
  const shares = (dataset, of = 1) => results.by_step[dataset].values.map((value) => (100 * value) / of);
  const format = (value) => percent(value / 100);
  if (results.by_step.step_violation_chance) {
    const interval = `${percent(summary.validation.confidence)} interval`;
    addTimeChart(addCard(grid, "Chance of a violation at each step"), [
      line("Share of the trials", shares("step_violation_chance"), vermilion),
      ...band(interval, shares("step_violation_chance_low"), shares("step_violation_chance_high"), vermilion),
    ], axis("%", { min: 0 }), { format });
  }
  if (summary.monte_carlo.steps_at_limit.length > 0) {
    addTimeChart(addCard(grid, "Scenarios that reach or pass a limit"),
      [line("Share of the scenarios", shares("step_scenarios_at_limit", summary.scenarios), blue)],
      axis("% of the scenarios", { min: 0 }), { format, type: "bar" });
  }
}

function addDeparture(grid) {
  const { below_stored_pu: below, above_stored_pu: above } = summary.validation;
  addCard(grid, "Against the envelope of the stored run",
    table(null, [["Farthest below it, pu", fixed(below, 5)], ["Farthest above it, pu", fixed(above, 5)]]),
    note("A voltage outside that envelope may still be within its limits."));
}

function showMonteCarlo() {
  if (!summary.monte_carlo) {
    return;
  }
  const section = startSection("monte-carlo", "Across the scenarios", `all ${fixed(summary.scenarios)}`);
  if (hasScenarios) {
    addDistributions(addGrid(section, "narrow"));
  }
  const grid = addGrid(section);
  addQuantiles(grid);
  addBusyLimits(grid);
  if (hasHorizon) {
    addChancesByStep(grid);
  }
  if (Number.isFinite(summary.validation?.below_stored_pu)) {
    addDeparture(grid);
  }
}
